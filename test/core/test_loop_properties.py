"""In any order of events, the rig's limits hold and each reading is credited to its control."""

import os

import pytest
from support.world import WIRINGS, World

from rcesc_ros.core.feedback import Feedback
from rcesc_ros.core.limits import Limits
from rcesc_ros.core.loop import STATES
from rcesc_ros.core.loop.cadence import Shots
from rcesc_ros.core.loop.mover import Mover
from rcesc_ros.core.loop.operator import Operator

WALKS, EVENTS_IN_A_WALK = int(os.environ.get("RCESC_TEST_WALKS", 25)), 100
OWN_FAULTS = {"tolerance": {"stalled"}, "parameters": {"write_fault"}}


def walk(wiring, trigger):
    """Return the states that the walks came through."""
    states = set()
    for seed in range(WALKS):
        world = World(wiring, trigger, seed)
        try:
            for _ in range(EVENTS_IN_A_WALK):
                world.let_something_happen()
            states |= world.states
            world.recover()
        except Exception:
            print(f"seed {seed}", world.options, *world.history, sep="\n")
            raise
    return states


@pytest.mark.parametrize(
    "wiring",
    [pytest.param(w, marks=[pytest.mark.slow] * (w in ("feedback", "blind"))) for w in WIRINGS],
)
def test_no_order_of_events_breaks_a_limit_or_misplaces_a_reading(wiring):
    common = {
        "waiting",
        "returning",
        "seeking",
        "blocked",
        "paused",
        "finished",
        "timeout",
        "result",
    }
    states = set().union(*(walk(wiring, trigger) for trigger in ("timer", "message", "trial")))
    assert common | OWN_FAULTS.get(wiring, set()) <= states <= {*STATES, "result"}


@pytest.mark.parametrize(
    "part, name, broken, wiring, trigger, complaint",
    [
        (Limits, "ramp", lambda _, origin, goal, *__: goal, "feedback", "timer", "rate limit"),
        (Mover, "share", 1.0, "blind", "message", "rate limit"),
        (Feedback, "distances", lambda _: [0.0, 0.0], "feedback", "timer", "rate limit|in a pause"),
        (
            Operator,
            "_take_back",
            lambda _: None,
            "parameters",
            "timer",
            "rate limit|wrong control|stranded|measured",
        ),
        (Operator, "update", lambda *_: None, "blind", "timer", "a bound"),
        (Shots, "answer", Shots.clear, "blind", "message", "wrong control"),
        (World, "flush", lambda _: None, "blind", "timer", "wrong control"),
    ],
)
def test_a_broken_loop_is_caught(monkeypatch, part, name, broken, wiring, trigger, complaint):
    monkeypatch.setattr(part, name, broken)
    with pytest.raises(AssertionError, match=complaint):
        walk(wiring, trigger)
