"""The whole search: learn the plant's timing, descend, hold, and begin again on a change."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.core.auto.descent import Descent
from rcesc_ros.core.auto.estimate import Estimate
from rcesc_ros.core.auto.meter import Meter, Task
from rcesc_ros.core.auto.probe import Probe
from rcesc_ros.core.auto.scan import Scan
from rcesc_ros.core.auto.space import Space
from rcesc_ros.core.auto.step_test import learn_timing
from rcesc_ros.core.auto.watch import Watch

_FIRST_REST = 200
_LONGEST_REST = 6400


class Search:
    """All that has been learnt. `run` can be dropped and begun anew at any sample."""

    def __init__(self, space: Space, start: list[float]) -> None:
        self.meter = Meter(space, start)
        self.state = "seeking"
        self.knows_timing = False
        #: Samples of holding after which to probe again.
        self.probe_interval = math.inf
        self._watch: Watch | None = None
        self._caution = 1.0
        self._best_level = -math.inf
        self._rest = _FIRST_REST
        self.move_to(space, start)

    def move_to(self, space: Space, control: list[float]) -> None:
        """Go on from `control`, in new coordinates."""
        self.meter.space = space
        self.estimate = Estimate(space.point(control), np.zeros(space.size))
        self._probe = Probe(space)
        self._scan = Scan(space.size)
        self.rest_control = control

    def wake(self) -> None:
        self._watch = None
        self.state = "seeking"

    @property
    def is_resting(self) -> bool:
        return self._watch is not None

    def run(self) -> Task[None]:
        while not self.meter.space.size:
            self.state = "holding"
            yield self.rest_control
        while True:
            if self._watch is None:
                yield from self._seek()
            yield from self._hold()

    def _seek(self) -> Task[None]:
        meter, estimate = self.meter, self.estimate
        while True:
            if not self.knows_timing:
                self.knows_timing = yield from learn_timing(meter, estimate)
            outcome = yield from Descent(meter, self._probe, estimate).run()
            sigma = meter.noise.sigma(outcome.level)
            if (
                not outcome.is_flat
                or outcome.fall > 5 * sigma
                or outcome.level < self._best_level + 3 * sigma
            ):
                self._rest_state, self._rest = "holding", _FIRST_REST
                self._best_level = outcome.level
                break
            self.state = "no_slope"
            if not (yield from self._scan.run(meter, estimate)):
                self._rest_state, self._rest = "no_slope", min(2 * self._rest, _LONGEST_REST)
                break
            self.state = "seeking"
            self._probe = Probe(meter.space)
        self.rest_control = meter.space.control(estimate.point)
        self._resolution = max(
            outcome.resolution, 1.5 * meter.noise.quantum * 0.7, 1e-12 * abs(outcome.level), 1e-290
        )
        self._watch = Watch(outcome.level, sigma, self._resolution, self._caution)
        self._rested = 0

    def _hold(self) -> Task[None]:
        meter, control, watch = self.meter, self.rest_control, self._watch
        assert watch is not None
        settling = meter.timing.delay + 3 * meter.timing.dwell - 2
        unsettled = settling
        is_flat = self._rest_state == "no_slope"
        while self._rested < (
            min(self._rest, self.probe_interval) if is_flat else self.probe_interval
        ):
            self.state = self._rest_state if is_flat or meter.applied == control else "seeking"
            cost = yield control
            self._rested += 1
            if meter.applied != control:
                unsettled = settling
            elif unsettled:
                unsettled -= 1
            elif watch.has_changed(cost):
                self._probe.widen(math.sqrt(0.01 * abs(watch.change) / self._resolution))
                self.wake()
                return
        self._watch = None
        self.state = "no_slope" if is_flat else "seeking"
