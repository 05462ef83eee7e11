"""Puts the loop's state into words. It claims only what the loop knows."""

from __future__ import annotations

from rcesc_ros.core.loop.cadence import LongTrials
from rcesc_ros.core.loop.ending import by_name
from rcesc_ros.core.loop.machine import Loop
from rcesc_ros.core.loop.readings import Source
from rcesc_ros.core.loop.table import Act

# Seconds between two trials that need no explanation.
_TRIAL_GAP = 10.0
_MEANINGS = {
    "seeking": "searching for the best control",
    "holding": "keeping still at {best}, and watching for a change",
    "no_slope": "the cost does not respond to the control here",
    "blocked": "the search cannot go on from here",
    "paused": "{to_resume} to go on",
    "returning": "on the way to the operating point",
    "finished": "staying at {best}; {to_seek} to search again",
}


class Explanation:
    """`to_resume` and `to_seek` say how an operator does that."""

    def __init__(
        self, loop: Loop, to_resume: str = "call ~/resume", to_seek: str = "call ~/seek or ~/reset"
    ) -> None:
        self._loop, self._rig, self._to_resume, self._to_seek = loop, loop.rig, to_resume, to_seek

    @property
    def best(self) -> str:
        return by_name(self._loop.stepper.settings.names, self._loop.best)

    def headline(self) -> str:
        loop = self._loop
        if loop.state == "waiting":
            return f"waiting for {' and '.join(self._awaited())}"
        if loop.state == "diverged":
            action = self._safe_action() or "going back to the best control seen"
            return f"diverged: the search made the cost far worse; {action}; {self._to_seek}"
        if loop.state == "finished" and not loop.route.is_in_place:
            return "finished: the search has ended, and the rig may have been moved since"
        if loop.route.is_stopping:
            return f"{loop.state}: on the way to {loop.route.goal}; Ctrl-C again stops where it is"
        if loop.state == "holding" and not loop.cadence.WATCHES:
            return f"holding: at {self.best}; no more trials run; call ~/finish for the result"
        if not loop.faults.current:
            words = {"best": self.best, "to_resume": self._to_resume, "to_seek": self._to_seek}
            return (
                f"{loop.state}: {_MEANINGS.get(loop.state, 'the search goes on').format(**words)}"
            )
        cause = {"timeout": self._silence, "stalled": lambda: loop.faults.stall}.get(loop.state)
        is_of_trial = loop.state == "trial_fault"
        problem = loop.faults.trial_problem if is_of_trial else loop.faults.write_problem
        parts = [cause() if cause else problem, self._fault_action()]
        if loop.faults.needs_operator:
            parts.append(f"this keeps happening, so {self._to_resume} to go on")
        return f"{loop.state}: {'; '.join(parts)}"

    def hold_up(self) -> str:
        """Say why no step or move has been made for long, or return ''."""
        loop = self._loop
        if not loop.is_held_up or loop.state == "waiting":
            return ""
        if isinstance(loop.cadence, LongTrials) and loop.cadence.seconds_idle < _TRIAL_GAP:
            # A trial takes its time, and has timeouts of its own.
            return ""
        missing = loop.readings.missing
        if gap := loop.position.describe_gap():
            return f"the rig does not follow: {gap}"
        if loop.time - loop.progress_at < loop.stepper.settings["sample_time"]:
            return ""
        if loop.thinker.is_busy:
            reason = "the search is still thinking"
        elif not loop.position.is_known:
            reason = f"waiting to read the inputs of {self._rig.target}"
        elif loop.cadence.in_flight:
            reason = f"no cost has answered the last control{self._detail(loop.readings.cost)}"
        elif loop.act is Act.TRAVEL or missing is None:
            reason = "control.max_rate allows no move yet"
        else:
            reason = self._shortage(missing)
        return f"no step for {loop.time - loop.progress_at:.0f} s: {reason}"

    def _awaited(self) -> list[str]:
        loop, position = self._loop, self._loop.position
        if needs := self._rig.lacking:
            return [f"what a trial needs: {'; '.join(needs)}"]
        awaited = [
            f"{'' if s.kind == 'feedback' else 'a '}{self._name(s)}{self._detail(s)}"
            for s in reversed(loop.readings.sources)
            if s in loop.readings.unheard or (s.kind == "feedback" and position.awaits_feedback)
        ]
        if position.awaits_parameters:
            awaited.append(f"the parameters of {self._rig.absent_target}")
        elif not position.is_connected:
            awaited.append(f"a receiver of the control on {self._rig.target}")
        return awaited or ["the rig"]

    def _name(self, source: Source) -> str:
        return f"{source.noun} {self._rig.origin_of(source)}"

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
                f"cost.statistic std needs more samples than come {self._rig.origin_of(source)} in "
                "its window; lengthen cost.window or sample_time"
            )
        return f"no new {self._name(source)}{self._detail(source)}"

    def _safe_action(self) -> str:
        position, limits = self._loop.position, self._loop.stepper.limits
        if not limits.safe:
            return ""
        if not position.has(limits.safe):
            return "ramping to control.safe" if limits.has_safe_rate else "control.safe is not set"
        return "writing control.safe" if position.is_writing else "control.safe was sent"

    def _fault_action(self) -> str:
        if self._loop.faults.refuge and not self._loop.stepper.settings["control.safe"]:
            return "going back to the last control that gave a cost"
        return self._safe_action() or "holding the control"
