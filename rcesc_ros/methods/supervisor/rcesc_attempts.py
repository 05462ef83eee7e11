"""Attempts of `rcesc`: when one has stalled or run away, and what the next should do about it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rcesc_ros.methods.method import MethodSettings, Sample
from rcesc_ros.methods.rcesc.method import Rcesc
from rcesc_ros.methods.supervisor import tuning
from rcesc_ros.methods.supervisor.attempts import Attempts, Base
from rcesc_ros.methods.supervisor.reach import Reach
from rcesc_ros.methods.supervisor.restart import Restart


class RcescAttempts(Attempts):
    _wanted: list[float]
    _last: tuple[float, list[float]]
    _steps: int
    _wait: int
    _waited: int

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        self._settings = settings
        self._reach = Reach(settings)
        self._restart: Restart | None = None
        self._restarts = 0
        self._failures = 0.0
        # The size of costs that are no surprise: the largest fall so far, or rise after a change.
        self._usual = 0.0
        self.method = Rcesc(settings, start)
        self._clear(start, wait=0)

    def begin(self, base: Base) -> None:
        self._restarts += 1
        self._restart = Restart(self._settings, base, self._reach.units(), self._restarts)
        self.method = self._restart.method
        self._clear(base.control, min(base.delay, tuning.LONGEST_WAIT))

    def step(self, sample: Sample, cost: float, base: Base) -> list[float]:
        if cost - base.level > tuning.RUNAWAY * self._stake(base):
            self.is_over = self._has_run_away = True
            return sample.sent
        if self._steps and self._waited < self._wait:
            self._waited += 1
            return self._wanted
        self._waited = 0
        restart = self._restart
        self._wanted = restart.step(sample, cost) if restart else self.method.step(sample)
        self._note(sample.sent, base.level - cost, base)
        self._has_run_away = not math.isfinite(sum(self._wanted))
        self.is_over = self._has_run_away or self._has_stalled() or self._has_done_its_part(base)
        return self._wanted

    def review(self, before: Base, after: Base, has_helped: bool) -> bool:
        restart, gain = self._restart, before.level - after.level
        self._usual = max(self._usual, gain)
        if has_helped:
            self._failures = 0.0
            move = [now - was for now, was in zip(after.control, before.control)]
            is_short = gain < before.excess / 2
            if restart is None:
                self._reach.follow(
                    move, gain, least=1.0 if is_short else 1 / tuning.UNIT_FACTOR, most=math.inf
                )
                return True
            is_timid = is_short or restart.response <= tuning.FAINT * after.doubt
            least = tuning.GROWTH if is_timid else 1 / tuning.UNIT_FACTOR
            self._reach.follow(move, gain, least, most=tuning.UNIT_FACTOR)
            return True
        if restart is None:
            return True
        if not restart.aim:
            self._failures += tuning.FALSE_START
            self._reach.narrow()
        elif after.is_at_target and self._fall <= 3 * after.doubt:
            return False
        else:
            self._failures += 1
            if restart.response <= tuning.FAINT * after.doubt:
                self._reach.widen()
            else:
                self._reach.narrow()
        return self._failures < tuning.RCESC_FAILURES

    def renew(self, rise: float) -> None:
        self._failures = 0.0
        self._usual = max(self._usual, abs(rise))
        self._reach.renew(rise)

    def retune(self, settings: MethodSettings) -> None:
        self._settings = settings
        self._reach.retune(settings)
        (self._restart or self.method).retune(settings)

    @property
    def candidate(self) -> list[float] | None:
        return self._best if self._fall > 0 else None

    @property
    def dither(self) -> Sequence[float]:
        return (self._restart or self.method).dither

    @property
    def gradient(self) -> Sequence[float]:
        return (self._restart or self.method).gradient

    def _clear(self, start: list[float], wait: int) -> None:
        self._wanted = self._best = start
        # The largest fall of the cost so far, and the last one that counted as progress.
        self._fall = self._record = 0.0
        self._steps = self._idle_steps = 0
        self._last = 0.0, start
        self._wait, self._waited = wait, 0
        self.is_over = self._has_run_away = False

    def _stake(self, base: Base) -> float:
        """Return the size of the fall that this attempt can hope for."""
        if self._restart and self._restart.aim:
            return self._restart.aim
        # Before anything has been gained, `cost.scale` is all that tells the size of a cost.
        return max(self._usual or max(abs(base.level), 1.0), 3 * base.doubt)

    def _note(self, control: list[float], fall: float, base: Base) -> None:
        self._steps += 1
        self._idle_steps += 1
        last, self._last = self._last, (fall, control)
        # A lone cheap sample may be luck, or the work of the control before it.
        if self._steps > 2 and (fall + last[0]) / 2 > self._fall:
            self._fall = (fall + last[0]) / 2
            self._best = [(now + was) / 2 for now, was in zip(control, last[1])]
        if fall > self._record + max(tuning.PROGRESS * self._record, base.doubt):
            self._record, self._idle_steps = fall, 0

    def _has_stalled(self) -> bool:
        steps_with_gradient = self._steps - self._settings["gradient.lags"][-1] - 1
        return min(self._idle_steps, steps_with_gradient) >= tuning.PATIENCE + 2 * len(self._best)

    def _has_done_its_part(self, base: Base) -> bool:
        """Tell whether a restart has outgrown its units, or confirmed that the target is met."""
        restart = self._restart
        if restart is None or not restart.aim:
            return False
        if base.is_at_target and self._fall <= 3 * base.doubt:
            return True
        # With no slope to steer by, as behind a frozen sensor, the method would only wander.
        if restart.response <= base.resolution and self._fall <= base.resolution:
            return True
        way = [(u - best) / unit for u, best, unit in zip(self._wanted, self._best, restart.units)]
        return self._fall > tuning.ARRIVAL * restart.aim or math.hypot(*way) > tuning.LEASH
