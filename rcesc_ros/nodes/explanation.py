"""Puts the loop's state into words. It claims only what the loop knows."""

from __future__ import annotations

from collections.abc import Callable

from rcesc_ros.core.loop import Loop
from rcesc_ros.core.loop.readings import Source
from rcesc_ros.core.loop.table import Act

_MEANINGS = {
    "seeking": "searching for the best control",
    "holding": "keeping still, and watching for a change",
    "no_slope": "the cost does not respond to the control here",
    "blocked": "the search cannot go on from here",
    "paused": "call ~/resume to go on",
    "returning": "on the way to the operating point",
    "finished": "staying at the best control found; call ~/seek or ~/reset to search again",
}
_NOUNS = {"cost": "cost", "constraint": "limited signal", "feedback": "feedback"}


class Explanation:
    """`resolve` gives a topic's full name, and `target` is where the control goes."""

    def __init__(self, loop: Loop, resolve: Callable[[str], str], target: str) -> None:
        self._loop, self._target = loop, target
        self.topics = {source: resolve(source.topic) for source in loop.readings.sources}

    def headline(self) -> str:
        loop = self._loop
        if loop.state == "waiting":
            return f"waiting for {' and '.join(self._awaited())}"
        if loop.state == "diverged":
            action = self._safe_action() or "going back to the best control seen"
            return f"diverged: the search made the cost far worse; {action}; call ~/reset or ~/seek"
        if loop.state == "finished" and not loop.is_in_place:
            return "finished: the search has ended, and the rig may have been moved since"
        if not loop.faults.current:
            return f"{loop.state}: {_MEANINGS.get(loop.state, 'the search goes on')}"
        cause = {"timeout": self._silence, "stalled": lambda: loop.faults.stall}.get(loop.state)
        parts = [cause() if cause else loop.faults.write_problem, self._fault_action()]
        if loop.faults.needs_operator:
            parts.append("this keeps happening, so call ~/resume, ~/seek or ~/reset to go on")
        return f"{loop.state}: {'; '.join(parts)}"

    def hold_up(self) -> str:
        """Say why no step or move has been made for long, or return ''."""
        loop = self._loop
        if not loop.is_held_up or loop.state == "waiting":
            return ""
        missing = loop.readings.missing
        if loop.rig.astray:
            reason = loop.rig.describe_gap()
        elif not loop.rig.is_known:
            reason = f"waiting to read the inputs of {self._target}"
        elif loop.shots.in_flight:
            reason = f"no cost has answered the last control{self._detail(loop.readings.cost)}"
        elif loop.act is Act.TRAVEL or missing is None:
            reason = "control.max_rate allows no move yet"
        else:
            reason = self._shortage(missing)
        return f"no step for {loop.time - loop.progress_at:.0f} s: {reason}"

    def _awaited(self) -> list[str]:
        loop, rig = self._loop, self._loop.rig
        awaited = [
            f"{'' if s.kind == 'feedback' else 'a '}{self._name(s)}{self._detail(s)}"
            for s in reversed(loop.readings.sources)
            if s in loop.readings.unheard or (s.kind == "feedback" and rig.awaits_feedback)
        ]
        if rig.takes_writes and (rig.awaits_parameters or not rig.is_connected):
            awaited.append(f"the parameters of {self._target}")
        elif not rig.is_connected:
            awaited.append(f"a receiver of the control on {self._target}")
        return awaited or ["the rig"]

    def _name(self, source: Source) -> str:
        return f"{_NOUNS[source.kind]} on {self.topics[source]}"

    def _detail(self, source: Source) -> str:
        detail = source.complaint or source.remark
        return f" ({detail})" if detail else ""

    def _silence(self) -> str:
        lost = [s for s in reversed(self._loop.readings.sources) if s.is_lost]
        if not lost:
            return "the readings are back"
        timeout = self._loop.stepper.settings["cost.timeout"]
        return "; ".join(
            f"no usable {self._name(s)} for {timeout:g} s (cost.timeout){self._detail(s)}"
            for s in lost
        )

    def _shortage(self, source: Source) -> str:
        if source.window.is_fresh and not source.complaint:
            return (
                f"cost.statistic std needs more samples than {self.topics[source]} gives in its "
                "window; lengthen cost.window or sample_time"
            )
        return f"no new {self._name(source)}{self._detail(source)}"

    def _safe_action(self) -> str:
        loop = self._loop
        if not loop.stepper.settings["control.safe"]:
            return ""
        if not (loop.rig.is_at_safe and loop.rig.is_delivered):
            return f"control.safe has not been {'accepted' if loop.rig.takes_writes else 'sent'}"
        if not loop.rig.takes_writes:
            return "publishing control.safe"
        return "writing control.safe" if loop.rig.is_writing else "control.safe was accepted"

    def _fault_action(self) -> str:
        if self._loop.faults.refuge and not self._loop.stepper.settings["control.safe"]:
            return "going back to the last control that gave a cost"
        return self._safe_action() or "holding the control"
