"""The whole search: learn the plant's timing, descend, hold, and begin again on a change."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto.descent import Descent
from rcesc_ros.methods.auto.estimate import Estimate
from rcesc_ros.methods.auto.finish import Finish, Outcome
from rcesc_ros.methods.auto.meter import Meter, Task
from rcesc_ros.methods.auto.probe import Probe
from rcesc_ros.methods.auto.scan import Scan
from rcesc_ros.methods.auto.space import Space
from rcesc_ros.methods.auto.step_test import learn_timing
from rcesc_ros.methods.noise import typical_size
from rcesc_ros.methods.watch import Watch

# Samples of stillness between searches of a flat cost. It doubles each time.
_FIRST_REST, _LONGEST_REST = 200, 6400
# After a jump, the first dither may cost this share of it.
_RISE_PER_JUMP = 0.02


class Search:
    """All that has been learnt. `run` can be dropped and begun anew at any sample."""

    def __init__(self, space: Space, start: list[float]) -> None:
        self.meter = Meter(space, start)
        self.knows_timing = False
        #: Samples of holding after which to probe again.
        self.probe_interval = math.inf
        self._watch = Watch()
        self._was_alarmed = False
        self._still_noise = math.inf
        self._held_level = -math.inf
        self._rise = math.inf
        self._rest, self._rested = _FIRST_REST // 2, 0
        self.estimate = Estimate(np.zeros(0), np.zeros(0))
        self.is_resting = False
        self.move_to(space, start)

    def move_to(self, space: Space, control: list[float]) -> None:
        """Go on from `control`, in new coordinates."""
        self.meter.space = space
        self.estimate.point, self.estimate.gradient = space.point(control), np.zeros(space.size)
        self._probe, self._scan = Probe(space), Scan(space.size)
        #: The control to keep while resting.
        self.rest_control = control

    @property
    def state(self) -> str:
        if self.estimate.is_lost:
            return "no_slope"
        is_still = self.is_resting and self.meter.applied == self.rest_control
        return "holding" if is_still else "seeking"

    def run(self) -> Task[None]:
        while not self.meter.space.size:
            self.is_resting, self.estimate.is_lost = True, False
            yield self.rest_control
        while True:
            if not self.is_resting:
                yield from self._seek()
            yield from self._hold()

    def _seek(self) -> Task[None]:
        meter, estimate = self.meter, self.estimate
        estimate.fall = 0.0
        outcome = yield from self._descend(hasty=True)
        while not self._is_optimum(outcome):
            estimate.is_lost = True
            elsewhere = yield from self._scan.run(meter, estimate, self.knows_timing)
            estimate.is_lost = elsewhere == "same"
            if elsewhere == "better":
                self._probe = Probe(meter.space)
            outcome = yield from self._descend(hasty=elsewhere == "better")
            if elsewhere != "better":
                estimate.is_lost = elsewhere == "same" and not self._is_optimum(outcome)
                break
        else:
            estimate.is_lost = False
        self._begin_rest(outcome)

    def _descend(self, hasty: bool) -> Task[Outcome]:
        meter, estimate = self.meter, self.estimate
        may_doubt_timing = True
        while True:
            if not self.knows_timing:
                self.knows_timing = yield from learn_timing(meter, estimate)
                self._still_noise = meter.noise.sigma(0.0)
            still_noise = self._still_noise if may_doubt_timing else math.inf
            finish = Finish(meter, estimate, hasty, still_noise)
            outcome = yield from Descent(meter, self._probe, estimate, finish).run()
            if not outcome.is_garbled:
                return outcome
            self.knows_timing = may_doubt_timing = False
            self._probe = Probe(meter.space)

    def _is_optimum(self, outcome: Outcome) -> bool:
        """Tell whether a descent ended at an optimum, or on a plateau as good as the last one."""
        margin = 3 * self.meter.noise.sigma(outcome.level)
        return outcome.is_optimum or abs(outcome.level - self._held_level) < margin

    def _begin_rest(self, outcome: Outcome) -> None:
        meter, estimate = self.meter, self.estimate
        sigma = meter.noise.sigma(outcome.level)
        if self._was_alarmed:
            self._watch.review(was_worthwhile=estimate.fall > 0.5 * sigma)
        # A coarse sensor may flicker by one step.
        resolution = max(outcome.resolution, 1.1 * meter.noise.quantum, 0.1 * sigma)
        self._watch.begin(outcome.level, sigma, resolution)
        self._rise = max(outcome.rise, sigma)
        if estimate.is_lost:
            self._rest = min(2 * self._rest, _LONGEST_REST)
        else:
            self._rest, self._held_level = _FIRST_REST // 2, outcome.level
        self.rest_control = meter.space.control(estimate.point)
        self.is_resting, self._was_alarmed, self._rested = True, False, 0

    def _hold(self) -> Task[None]:
        meter, watch, control = self.meter, self._watch, self.rest_control
        longest = self._rest if self.estimate.is_lost else math.inf
        unsettled = settling = meter.timing.delay + 3 * meter.timing.dwell - 2
        while self._rested < self.probe_interval and self._rested < longest:
            cost = yield control
            self._rested += 1
            if meter.applied != control:
                unsettled = settling
            elif unsettled:
                unsettled -= 1
            elif watch.has_changed(cost):
                self._was_alarmed, self.estimate.is_lost = True, False
                self._probe.widen(math.sqrt(_RISE_PER_JUMP * watch.change / self._rise))
                break
        if len(sizes := watch.scatter) > 4:
            self._still_noise = typical_size(sizes)
        self.is_resting = False
