"""What the optimiser keeps of two readings at one point."""

import numpy as np
import pytest

from rcesc_ros.core.settings import Settings
from rcesc_ros.search.data import Observation
from rcesc_ros.search.optimiser import Optimiser, Problem
from rcesc_ros.search.requests import Request
from rcesc_ros.search.space import Space

POINT = np.array([0.5])


@pytest.mark.parametrize(("first", "finding", "kept"), [(-1.0, "glitch", 0.04), (0.03, "", 0.035)])
def test_a_test_drops_a_lone_reading_only_if_that_was_far_too_good(first, finding, kept):
    space = Space(Settings({"method": "rcesc_auto", "control.min": 0, "control.max": 1}))
    optimiser = Optimiser(Problem(space), POINT)
    for time, x in enumerate(np.linspace(0, 1, 10)):
        samples = (x - 0.3) ** 2 + np.array([[-0.01], [0.01]])
        optimiser.tell(Observation.of(np.array([x]), samples, time))
    optimiser.tell(Observation.of(POINT, np.array([[first]]), 10))
    second = Observation.of(POINT, np.array([[0.04]]), 11)
    assert optimiser.tell(second, Request(POINT, "test")) == finding
    data = optimiser.knowledge.records.data
    assert data.costs[data.rows_at(POINT)] == pytest.approx([kept])
