"""Sets the inputs and takes the readings, each on a thread of its own.

A meter that does not answer can then hold up neither ROS nor `control.safe`.
"""

from __future__ import annotations

import contextlib
import copy
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from rcesc_ros.core.settings import Settings
from rcesc_ros.instruments.actuators import Actuators
from rcesc_ros.instruments.conversation import Conversation, InstrumentError, Refusal, read_each
from rcesc_ros.instruments.orders import Orders
from rcesc_ros.instruments.session import Session
from rcesc_ros.instruments.settings import DriverSettings

# The longest that a ramp, the watch on the controller or the feedback waits for its next turn.
_LONGEST_TURN = 0.2
# Between two readings, the other thread must get its turn with an instrument that they share.
_SHORTEST_REST = 0.001
_LAST_ATTEMPTS = 2


def create_sessions(
    settings: DriverSettings, manager: Any, is_passive: bool = False
) -> dict[str, Conversation]:
    """Return one for each instrument, by name. None is connected yet."""
    sessions: dict[str, Conversation] = {}
    for instrument in settings.instruments:
        if instrument.is_epics:
            # This loads the EPICS libraries, which are optional.
            from rcesc_ros.instruments.epics import EpicsSession

            sessions[instrument.name] = EpicsSession(settings, instrument, is_passive)
        else:
            sessions[instrument.name] = Session(manager, instrument, is_passive)
    return sessions


class Driver:
    """Its threads call each of `listeners` with feedback, constraint, cost or signals.NAME and the
    values, and `complain` with whatever goes wrong.
    """

    def __init__(
        self, settings: DriverSettings, manager: Any, complain: Callable[[str], object] = str
    ) -> None:
        self.listeners: list[Callable[[str, list[float]], object]] = []
        self.sessions = create_sessions(settings, manager)
        self.orders = Orders(settings)
        #: What is wrong now, by task, and how many problems there have been.
        self.problems = {"set": "", "feedback": "", "cost": ""}
        self.failures = 0
        #: A shot waits while this is False, as its reading would be lost.
        self.has_listener = True
        #: What ended a thread, if anything has.
        self.crash: Exception | None = None
        self._settings, self._complain = settings, complain
        self._announced = dict.fromkeys(self.sessions, 0)
        self._actuators = Actuators(settings, self.sessions)
        sensors = {"constraint": settings.signals}
        sensors |= {f"signals.{name}": [source] for name, source in settings.named.items()}
        sensors["cost"] = settings.costs
        #: What each message is read from, in the order in which they go out.
        self._sensors = {
            kind: [(self.sessions[i.name], i.reader(query)) for i, query in sources]
            for kind, sources in sensors.items()
            if sources
        }
        self._meters = list({s: None for each in self._sensors.values() for s, _ in each})
        self._of_cost = {"cost", *(f"signals.{n}" for n in settings.controller.formulas.cost_names)}
        # Guards `orders` and the members below.
        self._changed = threading.Condition()
        self._is_closing = self._is_refused = False
        self._moves_begun = self._moves_done = self._doubts_seen = self._shots_done = 0
        #: Since when the rig has had the target, or None while it may not have it.
        self._set_at: float | None = None
        self._threads = [
            threading.Thread(target=self._run, args=(task,), daemon=True)
            for task, is_needed in (
                (self._keep_setting, settings.inputs),
                (self._keep_reading, self._sensors),
            )
            if is_needed
        ]

    @property
    def is_in_place(self) -> bool:
        """Whether the instruments have confirmed the target."""
        with self._changed:
            return self._is_answered() and not self._is_refused

    def start(self) -> None:
        """Start the threads, unless that was done."""
        for thread in self._threads:
            if thread.ident is None:
                thread.start()

    def take_control(self, values: Sequence[float], is_shot: bool = True) -> None:
        """Raise ValueError, and change nothing, if `values` are no control."""
        with self._changed:
            before = (self.orders.moves, self.orders.shots)
            self.orders.take_control(values, time.monotonic(), is_shot)
            if (self.orders.moves, self.orders.shots) != before:
                self._changed.notify_all()

    def take_state(self, state: str) -> None:
        with self._changed:
            self.orders.take_state(state, time.monotonic())

    def fire(self) -> None:
        """With `trigger: message`, take one reading as soon as the inputs have settled."""
        with self._changed:
            self.orders.shots += 1
            self._changed.notify_all()

    def cancel(self) -> None:
        """Drop the reading that was asked for, even if it is being taken."""
        with self._changed:
            self._shots_done = self.orders.shots = self.orders.shots + 1

    def retune(self, controller: Settings) -> None:
        """Take up live changes, or raise SettingError and change nothing."""
        for session in self.sessions.values():
            session.check_bounds(controller)
        self._settings.controller = controller
        self._actuators.feedback.retune(controller)

    def news(self) -> Iterator[str]:
        """Yield a line for each connection that was made since the last call."""
        for name, session in self.sessions.items():
            if session.connections != self._announced[name]:
                self._announced[name] = session.connections
                identity = f", which is {session.identity!r:.100}" if session.identity else ""
                yield f"connected to {name}{identity}"

    def close(self, last: list[float] | None, is_hurried: Callable[[], bool] = bool) -> bool:
        """End at `last` if any input was ever set, and tell if so. Raises InstrumentError."""
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        running = [thread for thread in self._threads if thread.is_alive()]
        try:
            if last and self.orders.target is not None:
                for thread in set(running) & {self._threads[0]}:
                    thread.join()
                self._leave_at(last, is_hurried)
                return True
            return False
        finally:
            for thread in running:
                thread.join()
            for session in self.sessions.values():
                session.close()

    def _leave_at(self, last: list[float], is_hurried: Callable[[], bool]) -> None:
        actuators, failures = self._actuators, 0
        # A confirmation from before the last turn may be from an instrument that has gone since.
        actuators.doubt()
        while True:
            try:
                if last == self.orders.safe:
                    actuators.make_safe(last)
                elif not actuators.have(last) and self._may_move_on():
                    actuators.approach(last, self._has_skipped(self.orders))
                if actuators.have(last) and actuators.has_stopped():
                    return
            except InstrumentError:
                if (failures := failures + 1) >= _LAST_ATTEMPTS:
                    raise
                continue
            if is_hurried():
                raise InstrumentError("a second Ctrl-C stopped the ramp to it")
            time.sleep(min(self._settings.period, _LONGEST_TURN))

    def _publish(self, kind: str, values: list[float]) -> None:
        for listener in self.listeners:
            listener(kind, values)

    def _run(self, task: Callable[[], None]) -> None:
        try:
            task()
        except Exception as error:
            self.crash = error

    def _attempt(self, name: str, task: Callable[[], None]) -> bool:
        try:
            task()
        except InstrumentError as error:
            self.failures += self.problems[name] != str(error)
            self.problems[name] = str(error)
            self._complain(str(error))
            return False
        self.problems[name] = ""
        return True

    def _is_answered(self) -> bool:
        return self._set_at is not None and self._moves_done == self.orders.moves

    # The inputs

    def _keep_setting(self) -> None:
        period, read_at = self._settings.period, -math.inf
        while not self._is_closing:
            with self._changed:
                self.orders.watch(time.monotonic())
                order = copy.copy(self.orders)
            if not self._is_refused or order.moves != self._moves_done or order.wants_safe:
                self._attempt("set", partial(self._set, order))
            is_due = time.monotonic() - read_at >= period or self._set_at is None
            if is_due and order.moves == self.orders.moves and not self._is_closing:
                read_at = time.monotonic()
                is_heard = self._attempt("feedback", self._read_back)
                if is_heard and self._has_reached(order.target):
                    self._note_answer(order.moves, is_refused=False)
                elif not self._is_refused:
                    self._withdraw_answer()
            with self._changed:
                if order.moves == self.orders.moves and not self._is_closing:
                    self._changed.wait(min(period, _LONGEST_TURN))

    def _set(self, order: Orders) -> None:
        actuators, is_new = self._actuators, order.moves != self._moves_done
        if order.doubts != self._doubts_seen:
            self._doubts_seen = order.doubts
            actuators.doubt()
        if order.target is None or (self._has_reached(order.target) and not is_new):
            return
        self._withdraw_answer()
        try:
            if actuators.is_moving and actuators.have(order.target):
                actuators.has_stopped()
                return
            if order.wants_safe:
                self._moves_begun = order.moves
                actuators.make_safe(order.target)
            # An instrument that comes back in a pause may have been set by hand.
            elif (is_new or not (order.is_resting or order.is_silent)) and self._may_move_on():
                has_skipped, self._moves_begun = self._has_skipped(order), order.moves
                actuators.approach(order.target, has_skipped)
            if actuators.have(order.target):
                actuators.has_stopped()
        except Refusal:
            self._note_answer(order.moves, is_refused=True)
            raise

    def _has_skipped(self, order: Orders) -> bool:
        """Tell whether a control came and went without a move towards it."""
        return order.moves > self._moves_begun + 1

    def _has_reached(self, target: list[float] | None) -> bool:
        return bool(target and self._actuators.have(target)) and not self._actuators.is_moving

    def _may_move_on(self) -> bool:
        """Tell whether the last move is over, or has failed. Some stages refuse one in mid-move."""
        with contextlib.suppress(InstrumentError):
            return self._actuators.has_stopped()
        return True

    def _withdraw_answer(self) -> None:
        with self._changed:
            self._set_at, self._is_refused = None, False

    def _note_answer(self, moves: int, is_refused: bool) -> None:
        with self._changed:
            if self._set_at is None:
                self._set_at = time.monotonic()
                self._moves_done, self._is_refused = moves, is_refused
                self._changed.notify_all()

    def _read_back(self) -> None:
        orders = self.orders
        if position := self._actuators.read(is_held=not (orders.is_resting or orders.is_silent)):
            self._publish("feedback", position)

    # The cost and the limited signals

    def _keep_reading(self) -> None:
        due = 0.0
        self._attempt("cost", self._connect_sensors)
        while not self._is_closing:
            with self._changed:
                wait = max(due, self._settled_at()) - time.monotonic()
                if wait > 0:
                    self._changed.wait(min(wait, _LONGEST_TURN))
            if wait == math.inf and self.problems["cost"]:
                if not all(session.is_connected for session in self._meters):
                    self._attempt("cost", self._connect_sensors)
            elif wait <= 0:
                began = time.monotonic()
                is_shot = self._attempt("cost", self._read) and self.orders.per_message
                due = max(began + self._settings.period * (not is_shot), time.monotonic())
                due += _SHORTEST_REST

    def _connect_sensors(self) -> None:
        for session in self._meters:
            session.check()

    def _settled_at(self) -> float:
        """Return from when a reading would belong to the target."""
        orders = self.orders
        if not self._settings.inputs:
            return 0.0
        if orders.per_message and (orders.shots == self._shots_done or not self.has_listener):
            return math.inf
        if orders.target is None:
            return 0.0 if orders.is_resting else math.inf
        # A controller that comes back would take the cost of control.safe for its own control's.
        is_away = orders.is_silent and orders.safe and not orders.is_resting
        if self._set_at is None or not self._is_answered() or is_away:
            return math.inf
        # The controller would ignore an early shot, also at a control that it only repeated.
        since = max(self._set_at, orders.shot_at)
        return float(since + self._settings.controller["cost.settling_time"])

    def _read(self) -> None:
        with self._changed:
            if self._settled_at() > time.monotonic():
                return
            began, is_refused = self._occasion(), self._is_refused
        # A setting that was refused has no cost, as one that gives no reading has none.
        asked = {k: v for k, v in self._sensors.items() if not (is_refused and k in self._of_cost)}
        questions = [question for each in asked.values() for question in each]
        answers = dict(zip(questions, read_each(questions)))
        with self._changed:
            target = self.orders.target if self._settings.inputs and not is_refused else None
            # The reading itself may have reconnected to an actuator, and found it reset.
            if target and not self._actuators.have(target):
                return
            if began == self._occasion() and not self._is_closing:
                self._shots_done = self.orders.shots
                for kind, each in self._sensors.items():
                    self._publish(kind, [v for one in each for v in answers.get(one, [math.nan])])

    def _occasion(self) -> tuple[int, int, float | None]:
        return self.orders.moves, self.orders.shots, self._set_at
