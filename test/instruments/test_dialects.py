"""Instruments that are not plain SCPI, through PyVISA and pyvisa-py."""

import itertools
import termios
import time

import pytest
import yaml
from support.processes import wait_for

from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.session import InstrumentError, Refusal, Session
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.status import status_of
from rcesc_ros.instruments.visa import resource_manager

FIRST, SECOND = Reader(Query("SOUR1:VOLT?")), Reader(Query("SOUR2:VOLT?"))
BEST = [46.0, 31.0]


def settings_of(lab, changes=None, **options):
    own = {f"instruments.piezo.{name}": value for name, value in options.items()}
    settings = driver_settings(lab.values(own | (changes or {})))
    assert driver_settings(settings.given).values == settings.values
    return settings


def piezo_session(lab, **options):
    session = Session(resource_manager(), settings_of(lab, **options).instruments[1])
    lab.cleanup.callback(session.close)
    return session


def start(lab, settings):
    settings.controller_timeout = float("inf")
    driver = Driver(settings, resource_manager())
    driver.heard = []
    driver.listeners.append(
        lambda kind, got: kind != "feedback" and driver.heard.append((kind, got))
    )
    lab.cleanup.callback(driver.close, None)
    driver.start()
    return driver


@pytest.mark.parametrize("identify", ["*IDN?", "none"])
@pytest.mark.parametrize(
    "form",
    ["{reply}\r\nOK", "{message}\r\n{reply}\r\nOK", "OK\r\n{reply}", "{reply}"],
    ids=["after replies", "with an echo", "before replies", "for commands only"],
)
def test_acknowledgements_are_no_readings_and_another_line_is_a_refusal(lab, form, identify):
    def quirk(message, reply):
        if lab.piezo.instrument.errors:
            return f"ERROR {lab.piezo.instrument.errors.pop()}\r\nOK"
        return form.format(message=message, reply=reply) if reply else "OK"

    lab.piezo.quirk = quirk
    session = piezo_session(lab, acknowledge="OK", identify=identify, error_query=None, timeout=0.7)
    for volts in (5, 6):
        session.send([f"SOUR1:VOLT {volts}", "SOUR2:VOLT 7"])
        assert [session.read(FIRST), session.read(SECOND)] == [volts, 7]
    with pytest.raises(Refusal, match=r"SOUR1:VOLT 500 met with .*out of range"):
        session.send(["SOUR1:VOLT 500"])
    assert session.read(SECOND) == 7


def test_a_command_without_its_acknowledgement_is_not_confirmed(lab):
    session = piezo_session(lab, acknowledge="OK", error_query=None, timeout=0.5)
    lab.piezo.quirk = lambda message, reply: f"{reply}\r\nOK" if reply else None
    with pytest.raises(InstrumentError, match="no reply to SOUR1:VOLT 5"):
        session.send(["SOUR1:VOLT 5"])
    lab.piezo.quirk = lambda message, reply: f"{reply}\r\nOK" if reply else "?7"
    with pytest.raises(Refusal, match=r"met with '\?7'"):
        session.send(["SOUR1:VOLT 5"])


@pytest.mark.parametrize(
    ("ending", "quirk"),
    [
        (">", lambda message, reply: f"{message}\r{reply or ''}\r"),
        (";FF", lambda message, reply: reply),
        ("\x03", lambda message, reply: reply),
        ("\r\n>>", lambda message, reply: reply or ""),
    ],
    ids=["echo and prompt", "a repeated letter", "a control character", "a line and a prompt"],
)
def test_any_text_can_be_a_terminator(lab, ending, quirk):
    lab.move_to_serial_port("piezo", ending.encode())
    lab.piezo.instrument.identity, lab.piezo.quirk = "Fine;Fast piezo", quirk
    session = piezo_session(lab, read_termination=ending, write_termination=ending)
    session.send(["SOUR1:VOLT 5"])
    assert [session.read(FIRST), session.read(SECOND)] == [5, 40]
    assert session.identity == "Fine;Fast piezo"


def test_a_serial_port_gets_its_framing(lab, monkeypatch):
    lab.move_to_serial_port("piezo")
    asked, set_attributes = [], termios.tcsetattr

    def note(port, when, attributes):
        """A pseudo-terminal has neither parity nor short bytes, so it keeps only the rest."""
        asked.append(attributes[2])
        flags = attributes[2] & ~(termios.CSIZE | termios.PARENB) | termios.CS8
        set_attributes(port, when, [*attributes[:2], flags, *attributes[3:]])

    monkeypatch.setattr(termios, "tcsetattr", note)
    session = piezo_session(lab, data_bits=7, parity="odd", stop_bits=2, flow_control="RTS/CTS")
    assert session.read(FIRST) == 30
    flags = termios.PARENB | termios.PARODD | termios.CSTOPB | termios.CRTSCTS
    assert asked[-1] & (flags | termios.CSIZE) == flags | termios.CS7


@pytest.mark.parametrize("identify", ["*IDN?", "none"])
def test_any_two_commands_are_a_delay_apart(lab, monkeypatch, identify):
    from pyvisa.resources import MessageBasedResource

    writes, write = [], MessageBasedResource.write_raw

    def note(resource, data):
        writes.append((time.monotonic(), data))
        return write(resource, data)

    monkeypatch.setattr(MessageBasedResource, "write_raw", note)
    session = piezo_session(lab, delay=0.03, identify=identify, setup="SOUR2:VOLT 9")
    session.send(["SOUR1:VOLT 5", "SOUR2:VOLT 6"])
    assert session.read(SECOND) == 6 and len(writes) == len(lab.piezo.heard)
    assert min(b[0] - a[0] for a, b in itertools.pairwise(writes)) > 0.029


def test_a_zero_code_in_another_spelling_is_no_refusal(lab):
    empty = "0.00000e+00\tQueue Is Empty"
    lab.piezo.quirk = lambda message, reply: empty if reply == '+0,"No error"' else reply
    piezo_session(lab).send(["SOUR1:VOLT 5"])
    assert lab.piezo.heard.count("SYST:ERR?") == 2


class Stage:
    """Makes the piezo a stage that is moving from each command until it is let arrive."""

    def __init__(self, lab):
        self.is_done, self.polls, lab.piezo.quirk = True, 0, self._quirk

    def _quirk(self, message, reply):
        self.is_done &= not message.startswith("SOUR1:VOLT ")
        self.polls += message == "1MD?"
        return str(int(self.is_done)) if message == "1MD?" else reply

    def wait_for_polls(self):
        polls = self.polls
        wait_for(lambda: self.polls > polls + 5)


def test_neither_a_reading_nor_the_next_move_comes_before_the_stage_has_stopped(lab):
    stage, options = Stage(lab), {"wait_until": "1MD? == 1", "error_query": None}
    driver = start(lab, settings_of(lab, wait_timeout=100, **options))
    driver.take_control([45.0, 31.0])
    stage.wait_for_polls()
    driver.take_control(BEST)
    stage.wait_for_polls()
    assert lab.settings_heard() == [45] and not driver.heard
    stage.is_done = True
    wait_for(lambda: lab.volts == BEST)
    stage.wait_for_polls()
    assert lab.settings_heard() == [45, 46] and not driver.heard
    stage.is_done = True
    wait_for(lambda: driver.heard)


def test_a_stage_that_never_stops_is_a_fault_and_control_safe_does_not_wait(lab):
    stage, options = Stage(lab), {"wait_until": "1MD?", "error_query": None}
    settings = settings_of(lab, wait_timeout=0.2, **options)
    assert settings.controller["cost.timeout"] == 2.2 and not settings.warnings
    driver = start(lab, settings)
    driver.take_control(BEST)
    wait_for(lambda: "still waiting for 1MD? after 0.2 s" in status_of(driver, settings).message)
    stage.wait_for_polls()
    assert lab.settings_heard() == [46] and not driver.heard
    with pytest.raises(InstrumentError, match="still waiting"):
        driver.close([0.0, 0.0])
    assert lab.volts == [0, 0]


SIGNALS = {"cost.formula": "coupled / reference", "instruments.meter.cost": None}
SIGNALS |= {"instruments.meter.read.coupled": "MEAS:ALL?[0]", "instruments.meter.read.spare": "X?"}
SIGNALS |= {"instruments.meter.read.reference": "MEAS:ALL?[1]"}


def test_one_query_feeds_several_signals_and_an_unused_one_is_not_read(lab):
    driver = start(lab, settings_of(lab, SIGNALS | {"trigger": "message", "cost.statistic": None}))
    driver.take_control([30.0, 40.0])
    wait_for(lambda: len(driver.heard) == 3)
    heard = dict(driver.heard)
    assert heard["signals.coupled"] == pytest.approx([0.86e-3], rel=0.05)
    assert heard["signals.reference"] == pytest.approx([2e-3], rel=0.05)
    assert lab.meter.heard.count("MEAS:ALL?") == 1 and "X?" not in lab.meter.heard


def test_a_signal_may_be_a_long_trace(lab):
    trace = [n / 7 for n in range(3000)]
    lab.meter.quirk = lambda message, reply: str(trace)[1:-1] if message == "TRACE?" else reply
    changes = {"instruments.meter.cost": None, "instruments.meter.read.v": "TRACE?[:]"}
    driver = start(lab, settings_of(lab, changes | {"cost.formula": "sum(v)"}))
    driver.take_control(BEST)
    assert wait_for(lambda: dict(driver.heard).get("signals.v")) == trace


def check(lab, rcesc, folder, changes):
    (folder / "bench.yaml").write_text(
        yaml.safe_dump({"/**": {"ros__parameters": lab.values(changes)}})
    )
    return rcesc("check", "--connect", folder / "bench.yaml")[:2]


def test_check_sends_each_query_once_and_sets_nothing(lab, rcesc, tmp_path):
    lab.meter.quirk = lambda message, reply: "1.5 mW,900 uW" if message == "MEAS:ALL?" else reply
    code, printed = check(lab, rcesc, tmp_path, SIGNALS | {"instruments.meter.read.spare": None})
    rows = [" ".join(line.split()) for line in printed.splitlines()]
    assert code == 0 and "read.reference MEAS:ALL?[1] '1.5 mW,900 uW' 0.0009" in rows
    assert "read_back SOUR2:VOLT? '+4.000000E+01' 40" in rows
    assert lab.meter.heard == ["*IDN?", "MEAS:ALL?"]
    assert lab.piezo.heard == ["*IDN?", "SOUR1:VOLT?", "SOUR2:VOLT?", "MEAS:TEMP?", "SYST:ERR?"]


def test_check_shows_a_reply_that_is_refused_and_an_instrument_that_is_absent(lab, rcesc, tmp_path):
    lab.meter.quirk = lambda message, reply: "R+1.3\x1b[2J" if message == "MEAS:POW?" else reply
    lab.switch_off("piezo")
    code, printed = check(lab, rcesc, tmp_path, {})
    assert code == 1 and "cannot connect" in printed and "see `pattern`" in printed
    assert "R+1.3" in printed and "\x1b" not in printed
    lab.meter.quirk = lambda message, reply: "R+1.3" if message == "MEAS:POW?" else reply
    assert "'R+1.3'  " in (
        printed := check(lab, rcesc, tmp_path, {"instruments.meter.pattern": "R{}"})[1]
    )
    assert " 1.3\n" in printed
