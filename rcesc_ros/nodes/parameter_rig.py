"""A rig whose inputs are other nodes' parameters, which are written and read back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from typing import Any

from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.node import Node

from rcesc_ros.core.loop.ending import by_name
from rcesc_ros.core.loop.position import ConfirmedPosition
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.targets import Target, ambiguous_entries
from rcesc_ros.nodes.parameter_owner import Owner, create_owners, find_targets
from rcesc_ros.nodes.ros_rig import RosRig
from rcesc_ros.parameters import SettingError, did_you_mean

# ros2 launch kills what has not ended 5 s after Ctrl-C.
_LONGEST_DELIVERY = 2.0

#: Yields a node with a request, is sent the response, and returns the loop's event.
Exchange = Generator[tuple[Owner, Any], Any, Callable[[], None]]


class ParameterRig(RosRig):
    """One exchange is under way at a time; a new control takes its place.

    `poll` raises ValueError if the parameters are not there, or cannot take the controls.
    """

    POSITION = ConfirmedPosition

    def __init__(self, node: Node, settings: Settings) -> None:
        super().__init__(node, settings)
        self._owners: list[Owner] = []
        self._aim_at(find_targets(node, settings))
        #: Whether `control.node` has yet to show what entries such as `a:b` and `a[0]` mean.
        self._is_undecided = "control.node" in settings.given and bool(ambiguous_entries(settings))
        self._exchange: Exchange | None = None
        self._call: tuple[Owner, Any, Any] | None = None
        self._started = 0.0
        #: The writes that take back the part of a control that has been applied so far.
        self._undo: list[tuple[Owner, Any]] = []
        self._was_read = False
        self._unfit_since = math.inf
        self._fatal: SettingError | None = None
        self.retune(settings)

    @property
    def is_connected(self) -> bool:
        return all(owner.is_there for owner in self._owners)

    @property
    def absent_target(self) -> str:
        return " and ".join(o.name for o in self._owners if not o.is_there) or self.target

    def retune(self, settings: Settings) -> None:
        for owner in self._owners:
            owner.check_integers(settings, owner.integers)
        self._timeout = settings["control.write_timeout"]

    def send(self, control: list[float]) -> None:
        self._begin(self._write(control))

    def poll(self) -> None:
        """Read the parameters if the loop waits for them, or give up on an answer."""
        if self._fatal:
            raise self._fatal
        super().poll()
        if not self.loop.position.is_connected:
            self._give_up()
            self._unfit_since = math.inf
        elif self._call is None:
            self._read_if_awaited()
        elif time.monotonic() - self._started > self._timeout:
            problem = f"{self._call[0].name} did not answer within {self._timeout:g} s"
            self._give_up()
            self._notify(lambda: self.loop.refuse(problem, answered=False))

    def deliver(self, control: list[float], name: str, is_sent: bool) -> tuple[bool, str]:
        self._abandon()
        self._is_closing = True
        # A node that is gone or silent must not keep the others from control.safe.
        present = [owner for owner in self._owners if owner.is_there]
        arrays = {o: GetParameters.Request(names=o.names) for o in present if o.has_arrays}
        for owner, answer in self._ask_all(arrays, _LONGEST_DELIVERY / 4).items():
            owner.take(answer.values)
        writes = {owner: owner.request(control) for owner in present if owner.values}
        answers = self._ask_all(writes, _LONGEST_DELIVERY)
        doubted = [
            o.name for o in self._owners if not (o in answers and answers[o].result.successful)
        ]
        if doubted:
            return False, f"{' and '.join(doubted)} did not confirm {name}"
        return True, f"{self.target} accepted {name} {control}"

    def close(self) -> None:
        self._abandon()
        super().close()

    def as_parameters(self, control: list[float]) -> dict[str, dict[str, Any]]:
        return {owner.name: owner.typed(control) for owner in self._owners if owner.values}

    def _ask_all(self, requests: dict[Owner, Any], seconds: float) -> dict[Owner, Any]:
        """Return the responses that come in time."""
        calls = {owner: owner.call(request) for owner, request in requests.items()}
        self._spin_until(lambda: all(call.done() for call in calls.values()), seconds)
        return {owner: call.result() for owner, call in calls.items() if call.done()}

    def _notify(self, event: Callable[[], None]) -> None:
        self._check_connection()
        if self.loop.position.is_writing and self.cadence.IS_TIMED:
            self.flush()
        event()
        self.loop.poll()

    def _write(self, control: list[float]) -> Exchange:
        limits, known, owners = self.loop.stepper.limits, self.loop.position.in_force, self._owners
        is_safe = control == limits.safe
        # The rate limit counts from the values in force, whoever has set them.
        is_limited = limits.has_safe_rate or (limits.has_rate and not is_safe)
        if is_limited or (owners[1:] and not is_safe):
            is_fit = []
            for owner in owners:
                is_fit.append((yield from self._fetch(owner)))
            if is_limited and all(is_fit) and (values := self._in_force()) != known:
                return lambda: self.loop.withdraw(values)
        refusals = []
        for owner in owners:
            # The other elements of an array are not ours, and may have changed.
            if (owner.has_arrays or not owner.values) and not (yield from self._fetch(owner)):
                refusals.append(f"{owner.name} does not have the parameters as it should")
            elif (result := (yield owner, owner.request(control)).result).successful:
                self._undo += [] if is_safe else [(owner, owner.request())]
            else:
                names, values = [str(t) for t in owner.targets.values()], owner.part_of(control)
                reason = result.reason or "no reason"
                refusals.append(f"{owner.name} refused {by_name(names, values)}: {reason}")
            if refusals and not is_safe:
                break
        while refusals and self._undo:
            yield self._undo.pop()
        self._undo = []
        if refusals:
            return lambda: self.loop.refuse("; ".join(refusals), answered=True)
        return self.loop.accept

    def _fetch(self, owner: Owner) -> Generator[tuple[Owner, Any], Any, bool]:
        """Read one node's values, and tell whether they can take the inputs."""
        return owner.take((yield owner, GetParameters.Request(names=owner.names)).values)

    def _aim_at(self, targets: list[Target]) -> None:
        for owner in self._owners:
            owner.close(self._node)
        self._owners = create_owners(self._node, targets)
        self.target = " and ".join(owner.name for owner in self._owners)

    def _decide(self) -> Exchange:
        """Split the entries that `control.node` does not have as whole names."""
        [owner], settings = self._owners, self.loop.stepper.settings
        known = (yield owner, ListParameters.Request()).result.names
        try:
            targets = find_targets(self._node, settings, known)
        except SettingError as error:
            return self._complain(error)
        services = dict(self._node.get_service_names_and_types())

        def is_there(target: Target) -> bool:
            is_own = target.node == owner.name
            return target.name in known if is_own else f"{target.node}/get_parameters" in services

        pairs = zip(owner.names, targets)
        unfound = [(text, t) for text, t in pairs if t.name != text and not is_there(t)]
        if unfound and self._may_yet_declare():
            return lambda: None
        for text, target in unfound:
            if target.node != owner.name:
                self._node.get_logger().warning(
                    f"waiting for {target.node}, as {owner.name} has no parameter {text}"
                    f"{did_you_mean(text, known)}"
                )
        self._is_undecided, self._unfit_since = False, math.inf
        if targets != list(owner.targets.values()):
            self._aim_at(targets)
            # The new clients have yet to be discovered.
            self._disconnect()
        return lambda: None

    def _read(self) -> Exchange:
        loop = self.loop
        doubts = loop.position.doubts
        for owner in self._owners:
            if not (yield from self._fetch(owner)):
                known = (yield owner, ListParameters.Request()).result.names
                return self._complain(owner.misfit(known))
            integers = owner.holding_integers()
            if integers and integers != owner.integers:
                request = DescribeParameters.Request(names=owner.names)
                descriptors = zip(owner.names, (yield owner, request).descriptors)
                retypable = [name for name, described in descriptors if described.dynamic_typing]
                is_whole = loop.stepper.limits.is_whole
                integers = [
                    i for i in integers if is_whole(i) or owner.targets[i].name not in retypable
                ]
                try:
                    owner.check_integers(loop.stepper.settings, integers)
                except SettingError as error:
                    return self._complain(error)
            owner.integers = integers
        self._was_read, self._unfit_since, values = True, math.inf, self._in_force()
        # Values from before an operator's request may miss what the operator set.
        is_current = doubts == loop.position.doubts
        return lambda: loop.read_back(values) if is_current else None

    def _in_force(self) -> list[float]:
        values = {index: u for owner in self._owners for index, u in owner.inputs().items()}
        return [values[index] for index in sorted(values)]

    def _may_yet_declare(self) -> bool:
        """A node may answer before it has declared its parameters."""
        self._unfit_since = min(self._unfit_since, time.monotonic())
        return time.monotonic() - self._unfit_since < self._timeout

    def _complain(self, error: SettingError) -> Callable[[], None]:
        if self._may_yet_declare():
            return lambda: None
        if not self._was_read:
            self._fatal = error
            return lambda: None
        return lambda: self.loop.refuse(str(error), answered=False)

    def _read_if_awaited(self) -> None:
        position = self.loop.position
        if position.is_connected and position.awaits_parameters and not position.is_writing:
            self._begin(self._decide() if self._is_undecided else self._read())

    def _begin(self, exchange: Exchange) -> None:
        self._abandon()
        self._exchange = exchange
        self._go_on(exchange, None)

    def _go_on(self, exchange: Exchange, response: Any) -> None:
        try:
            owner, request = exchange.send(response)
        except StopIteration as end:
            self._exchange = self._call = None
            self._notify(end.value)
            if self._exchange is None and self._unfit_since == math.inf:
                self._read_if_awaited()
        else:
            answer = owner.call(request)
            self._call, self._started = (owner, request, answer), time.monotonic()
            answer.add_done_callback(self._on_answer)

    def _on_answer(self, answer: Any) -> None:
        if self._exchange and self._call and answer is self._call[2]:
            self._go_on(self._exchange, answer.result())

    def _give_up(self) -> None:
        """End the exchange, and leave no node with a part of a control that another lacks."""
        for owner, request in self._undo:
            owner.forget(request, owner.call(request))
        self._abandon()

    def _abandon(self) -> None:
        if self._call:
            owner, request, answer = self._call
            owner.forget(request, answer)
        self._exchange, self._call, self._undo = None, None, []
