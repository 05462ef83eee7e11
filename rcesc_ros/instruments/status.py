"""How the driver is doing, in words."""

from __future__ import annotations

from typing import NamedTuple

from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.settings import DriverSettings


class Status(NamedTuple):
    #: waiting, running, setting, controller_silent or fault.
    state: str
    message: str


def status_of(driver: Driver, settings: DriverSettings) -> Status:
    orders = driver.orders
    problems = list(dict.fromkeys(filter(None, driver.problems.values())))
    if orders.is_silent:
        action = "the inputs stay as they are, as there is no control.safe"
        if orders.safe:
            action = f"control.safe is {'set' if driver.is_in_place else 'not confirmed yet'}"
        silence = f"no sign of the controller for {settings.controller_timeout:g} s; {action}"
        return Status("fault" if problems else "controller_silent", "; ".join([silence, *problems]))
    if problems:
        return Status("fault", "; ".join(problems))
    if absent := [name for name, session in driver.sessions.items() if not session.is_connected]:
        return Status("waiting", f"connecting to {', '.join(absent)}")
    if not settings.inputs:
        return Status("running", "the instruments answer")
    if orders.target is None:
        return Status("waiting", "no control has come, so no input has been set")
    if not driver.is_in_place:
        return Status("setting", "the inputs are not at the last control yet")
    return Status("running", "the instruments answer")
