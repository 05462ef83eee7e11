"""Where the rig is measured, the rate limit counts from there, and an offset is no move."""

import os
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.recorder import Recorder

from rcesc_ros.core.loop.explanation import Explanation

STRIDE, READINGS_PER_STEP = 0.1, 10
MEASURED = {"feedback.topic": "joints", "control.max_rate": STRIDE, "cost.timeout": 3}
MEASURED |= {"esc.amplitude": 0.05, "esc.gain": 0.05, "esc.high_pass": 0.3}


class Arm(Recorder):
    """It hangs `sag` below its command, and ignores commands while it is switched out."""

    def __init__(self, changes=None, sag=0.0, noise=0.0, lag=0.0):
        self.command, self.at, self.is_active, self.is_heard = 0.2 + sag, 0.2, True, True
        self.sag, self._noise, self._lag, self._random = sag, noise, lag, random.Random(0)
        #: How far each command was from the one that would have kept the arm where it was.
        self.jumps = []
        super().__init__(MEASURED | (changes or {}))

    def send(self, control):
        super().send(control)
        if self.is_active:
            self.jumps.append(abs(control[0] - self.at - self.sag))
            self.command = control[0]

    def run(self, steps, hand_speed=0.0):
        for _ in range(round(steps * READINGS_PER_STEP)):
            loop = self.after(1 / READINGS_PER_STEP)
            if self.is_active:
                self.at += (self.command - self.sag - self.at) / (1 + self._lag * READINGS_PER_STEP)
            else:
                self.at = min(max(self.at + hand_speed / READINGS_PER_STEP, -0.6), 0.6)
                self.command = self.at + self.sag
            if self.is_heard:
                loop.receive(loop.readings.feedback, [self._random.gauss(self.at, self._noise)])
                loop.receive(loop.readings.cost, [(self.at - 0.3) ** 2])
            loop.tick() if round(
                self.clock * READINGS_PER_STEP
            ) % READINGS_PER_STEP == 0 else loop.poll()

    def move_by_hand(self, distance, steps):
        self.is_active = False
        self.run(steps, distance / steps)
        self.run(0.2)
        self.is_active = True


def happen(arm, event, size, steps):
    if event == "hand":
        arm.move_by_hand(size, steps)
        # The same move again, in answer to being taken over, is just what a sag looks like.
        arm.run(1.5)
    elif event == "silence":
        arm.is_heard = False
        arm.run(steps)
        arm.is_heard = True
    elif event == "reconnect":
        arm.loop.connect(False)
        arm.run(steps)
        arm.loop.connect(True)
    elif event != "finish" or arm.loop.start.has_history:
        getattr(arm.operator, event)()
    arm.run(steps)


OF_THE_OPERATOR = ["pause", "resume", "resume", "seek", "finish", "reset", "park"]


def events(*kinds):
    kinds = st.sampled_from([*kinds, "silence", "reconnect", *OF_THE_OPERATOR])
    return st.lists(
        st.tuples(kinds, st.floats(-1, 1), st.sampled_from([0.1, 0.7, 3, 8])), max_size=12
    )


@pytest.mark.parametrize(
    "changes, sag",
    [
        ({}, 0),
        ({}, 0.03),
        ({}, 0.25),
        ({"feedback.tolerance": 0.02}, 0.01),
        ({"control.step": 0.05}, 0),
    ],
)
@settings(max_examples=int(os.environ.get("RCESC_TEST_WALKS", 25)))
@given(history=events("hand", "hand", "hand", "hand"))
def test_no_command_is_more_than_one_move_from_the_arm(changes, sag, history):
    arm = Arm(changes, sag)
    arm.run(3)
    # The first command cannot know of the sag.
    arm.jumps.clear()
    for entry in history:
        happen(arm, *entry)
    # A nudge that comes together with a move of the arm's own passes for a change of its sag.
    is_nudged = any(event == "hand" and abs(size) < STRIDE for event, size, _ in history)
    most = STRIDE * (1 + is_nudged) + 0.1 * changes.get("control.step", 0)
    assert max(arm.jumps, default=0) <= most + 1e-9
    steps = arm.loop.steps
    for request in ("seek", "resume"):
        happen(arm, request, 0, 15)
    assert arm.loop.steps > steps and arm.loop.state == "seeking"


@pytest.mark.parametrize("sag", [0.03, -0.08, 0.25])
@pytest.mark.parametrize("noise, lag", [(0, 0), (0.01, 0), (0, 1.5)])
@settings(max_examples=10)
@given(history=events())
def test_a_sag_does_not_make_the_control_creep(sag, noise, lag, history):
    arm = Arm({"esc.amplitude": 1e-6, "esc.gain": 0}, sag, noise, lag)
    arm.run(12)
    for entry in history:
        happen(arm, *entry)
    assert max(arm.controls) - min(arm.controls) < 1e-3


def test_a_load_that_is_added_later_costs_one_dip_and_no_creep():
    arm = Arm({"esc.amplitude": 1e-6, "esc.gain": 0})
    arm.run(5)
    arm.sag = 0.3
    arm.run(30)
    assert min(arm.controls) > -0.11 and arm.controls[-1] == pytest.approx(0.2, abs=1e-3)
    assert arm.loop.state == "seeking"


@pytest.mark.parametrize("sag, noise, lag", [(0.25, 0, 0), (0, 0.2, 0), (0.05, 0, 3)])
def test_an_offset_a_noise_or_a_lag_beyond_one_move_does_not_stop_the_travel(sag, noise, lag):
    arm = Arm({"control.initial": -0.7, "start_paused": True}, sag, noise, lag)
    arm.run(60)
    assert arm.command == -0.7


def test_a_rig_that_does_not_follow_is_not_run_away_from_and_is_reported():
    arm = Arm({"control.initial": 0.9})
    arm.run(2)
    arm.is_active = False
    arm.run(20)
    assert arm.controls[-1] == pytest.approx(arm.at + STRIDE)
    assert "control.max_rate counts from there" in Explanation(arm.loop).hold_up()


@pytest.mark.parametrize("request_name", ["finish", "resume"])
def test_a_knob_that_was_turned_in_a_pause_is_seen_without_any_limit(request_name):
    arm = Arm({"control.max_rate": "inf"})
    arm.run(10)
    arm.operator.pause()
    best = arm.loop.best[0]
    arm.move_by_hand(-0.7, 1)
    left_at = arm.at
    getattr(arm.operator, request_name)()
    arm.run(2)
    expected = best if request_name == "finish" else pytest.approx(left_at, abs=0.06)
    assert arm.at == expected


def test_a_drivers_own_ramp_back_is_no_timeout():
    arm = Arm({"control.safe": -1})
    arm.run(5)
    arm.is_heard, held = False, arm.at
    for share in range(101):
        arm.loop.receive(arm.loop.readings.feedback, [held - 1 + share / 100])
        arm.run(0.1)
    arm.is_heard = True
    arm.run(3)
    assert arm.states == ["seeking"] and min(arm.controls) > 0


def test_the_ramp_to_safe_starts_where_the_hand_left_the_rig():
    arm = Arm({"control.safe": 1, "control.safe_rate": 0.05})
    arm.run(5)
    arm.operator.pause()
    arm.move_by_hand(-0.7, 1)
    arm.jumps.clear()
    arm.operator.stop()
    arm.run(40)
    assert arm.at == 1 and max(arm.jumps) <= 0.05 + 1e-9
