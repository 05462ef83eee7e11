"""What a person can ask of the loop: services, keys, live changes and Ctrl-C."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcesc_ros.core.loop.ending import Ending
from rcesc_ros.core.loop.machine import Loop


class Operator:
    """Only `pause`, `resume` and a `stop` for `control.safe` never wait for a step under way."""

    def __init__(self, loop: Loop) -> None:
        self._loop, self._stepper, self._start = loop, loop.stepper, loop.start
        self._route, self._position, self._mover = loop.route, loop.position, loop.mover
        self._output_at_stop: list[float] | None = None

    def pause(self) -> None:
        self._loop.catch_up()
        self._route.is_paused, self._route.is_ordered, self._route.way = True, False, []
        self._loop.settle()

    def resume(self) -> None:
        """Go on, with what was learnt."""
        loop, route = self._loop, self._route
        loop.catch_up()
        if route.is_paused:
            if loop.outlook.state == "finished":
                route.order(route.way_to(loop.best))
            for source in loop.readings.sources:
                source.silence = 0.0
        route.is_paused = False
        self._take_back()
        loop.settle()

    def seek(self) -> None:
        """Forget what was learnt, and search again from here."""
        loop, position = self._loop, self._position
        with loop.editing():
            is_away = position.is_ours and loop.output != self._stepper.control
            is_stopped = position.is_at_safe and self._route.wants_safe
            self._forget(self._stepper.estimate if is_away or is_stopped else loop.output)
        self._start.is_open = not position.is_ours and position.is_readable
        self._route.order([], is_ordered=False)
        loop.settle()

    def reset(self) -> None:
        """Forget what was learnt, and go back to the start."""
        loop, home = self._loop, self._start.home
        with loop.editing():
            self._forget(home)
        self._start.is_open = home is None and self._position.is_readable
        # Nobody has asked for the middle of the bounds while the loop has only been paused.
        self._order([], bool(home or loop.steps or not self._route.is_paused))

    def park(self) -> None:
        """Go back to the start and pause there, with what was learnt."""
        self._loop.catch_up()
        way = self._route.way_home() if self._position.was_commanded else []
        self._route.is_paused = True
        self._start.is_open &= not way
        self._take_back()
        self._order(way, bool(way))

    def finish(self, ending: Ending | None = None) -> None:
        """End the search at the best control known, or raise ValueError if none is."""
        loop = self._loop
        with loop.editing():
            if ending is None and not self._start.has_history:
                raise ValueError("no cost has been measured yet, so no setting is the best")
            loop.tally.end(loop.outlook, self._stepper, ending, Ending.REQUEST)
            way = loop.way_to_best()
            self._stepper.end_at(way[-1])
        self._start.is_open = self._route.is_paused = False
        self._take_back()
        self._order(way, True)

    def update(self, changes: Mapping[str, Any]) -> None:
        """Apply live changes, or raise ValueError and change nothing."""
        loop, position, stepper, mover = self._loop, self._position, self._stepper, self._mover
        with loop.editing():
            loop.rig.retune(stepper.check_update(changes))
            was_inside = stepper.limits.clip(loop.output) == loop.output
            stepper.update(changes)
        loop.retune()
        is_in_our_hands = position.has(loop.output) and not position.is_unwatched
        if was_inside and is_in_our_hands and not position.is_at_safe:
            mover.is_confining = stepper.limits.clip(loop.output) != loop.output
        loop.settle(has_moved=mover.confine())

    def stop(self) -> None:
        """Begin to leave: ramp to `control.safe`, or go where `on_exit` says."""
        loop, route, position = self._loop, self._route, self._position
        limits, on_exit = self._stepper.limits, self._stepper.settings["on_exit"]
        loop.catch_up()
        route.is_stopping, self._start.is_open, way = True, False, []
        if not limits.safe and position.was_commanded and on_exit != "stay":
            with loop.editing():
                best = loop.way_to_best(within_budget=False) if self._start.has_history else []
                way = best if on_exit == "best" else route.way_home()
            if loop.state == "finished" and way == [loop.output] and position.has(loop.output):
                way = []
        is_ramp = bool(limits.safe) and limits.has_safe_rate and position.origin is not None
        self._output_at_stop = position.origin if position.has(loop.output) else None
        if position.is_unwatched:
            position.doubt()
        route.order(way, is_ramp or bool(way))
        loop.settle()

    @property
    def has_stopped(self) -> bool:
        """Whether the move that `stop` began is over, or cannot be made."""
        is_under_way = self._route.is_ordered and self._position.is_connected
        return not is_under_way or self._route.is_refused or self._loop.is_out_of_patience

    def close(self) -> tuple[bool, str]:
        """After `stop`, make sure of the last control. Return if all is well, and what to say."""
        loop, position, safe = self._loop, self._position, self._stepper.limits.safe
        last, outcome = safe or loop.output, (True, "")
        is_sent = position.has(last) and last != self._output_at_stop
        if self._route.is_ordered:
            outcome = False, f"stopped at {loop.output}, on the way to {self._route.goal}"
        elif is_sent or (safe and position.was_read):
            outcome = loop.rig.deliver(
                last, "control.safe" if safe else "the last control", is_sent
            )
            if outcome[0]:
                position.give(last)
        loop.rig.close()
        with loop.editing():
            if loop.result is None and loop.tally.has_reading:
                loop.tally.end(loop.outlook, self._stepper, None, Ending.INTERRUPTED)
                loop.announce_result()
        return outcome

    def _take_back(self) -> None:
        self._loop.faults.pardon()
        if self._position.is_lent:
            self._position.doubt()

    def _forget(self, start: list[float] | None) -> None:
        self._stepper.reset(start)
        self._start.forget()
        self._loop.begin_anew()
        self._take_back()

    def _order(self, way: list[list[float]], is_wanted: bool) -> None:
        loop = self._loop
        if loop.fault == "stalled":
            self._position.lose_track()
        if loop.fault != "write_fault":
            loop.faults.end()
            loop.readings.forgive()
        self._route.order(way, is_wanted)
        loop.settle()
