"""The loop's timing and faults, on a clock that the test turns."""

import itertools
import math

import pytest

from rcesc_ros.core.loop import Loop, Start
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper

WRITES = {"control.node": "servo", "control.parameters": "kp"}


class Recorder:
    def __init__(self, changes=None):
        stepper = Stepper(
            Settings({"method": "esc", "control.min": -1, "control.max": 1} | (changes or {}))
        )
        self.clock, self.sent, self.used, self.states = 0.0, [], [], []
        self.loop = Loop(stepper, self, Start(stepper))
        self.loop.connect(True)

    def flush(self):
        pass

    def send(self, control):
        self.sent.append((self.loop.time, control[0]))

    def stepped(self, reading):
        self.used.append(reading.cost[0] if reading.cost else None)

    def changed(self, is_new_state):
        self.states += [self.loop.state] * is_new_state

    def after(self, seconds):
        self.clock += seconds
        self.loop.set_clock(round(self.clock * 1e9))
        return self.loop

    def cost(self, seconds, value):
        self.after(seconds).receive(self.loop.readings.cost, [value])
        self.loop.poll()

    def period(self, *costs):
        """Let one sample time pass, with these costs spread over it."""
        for cost in costs:
            self.cost(1 / (len(costs) + 1), cost)
        self.after(1 / (len(costs) + 1)).tick()

    def accept(self):
        self.loop.accept()
        self.loop.read_back([self.sent[-1][1]])


def test_a_cost_is_used_once_and_a_late_one_at_once():
    run = Recorder()
    run.period(1.0, 2.0)
    run.period()
    assert (run.used, run.sent[-2][1]) == ([2.0], run.sent[-1][1])
    run.cost(0.1, 3.0)
    run.cost(0.1, 4.0)
    assert (run.used, run.loop.late_costs) == ([2.0, 3.0], 1)


@pytest.mark.parametrize(
    "statistic, expected", [("last", 6), ("mean", 3), ("median", 2), ("std", math.sqrt(14 / 3))]
)
def test_the_statistic_covers_the_samples_after_the_settling_time(statistic, expected):
    run = Recorder({"cost.statistic": statistic, "cost.settling_time": 0.3})
    run.period(50.0, 9.0, 9.0, 8.0)
    run.period(50.0, 1.0, 2.0, 6.0)
    assert run.used[1] == pytest.approx(expected)


@pytest.mark.parametrize("window", [{}, {"cost.window": 1.0}])
def test_an_oscillation_is_not_judged_by_its_first_few_samples(window):
    run = Recorder({"cost.statistic": "std"} | window)
    run.period()
    for n in range(60):
        run.cost(0.01, math.sin(math.tau * n / 50))
    assert run.used == [pytest.approx(math.sqrt(0.5), rel=0.05)]


def test_a_window_may_span_several_steps():
    run = Recorder({"cost.statistic": "mean", "cost.window": 2.5})
    for cost in (1.0, 2.0, 3.0, 7.0):
        run.period(cost)
    assert run.used == [1, 1.5, 2, 4]


def test_a_window_leaves_out_the_costs_from_before_a_write_was_confirmed():
    run = Recorder(WRITES | {"cost.statistic": "mean", "cost.window": 10})
    run.loop.read_back([0.0])
    run.accept()
    run.period(1.0)
    run.cost(0.1, 99.0)
    run.accept()
    run.period(3.0)
    assert run.used == [1, 2]


def test_the_way_back_from_the_safe_control_takes_ten_steps_without_learning():
    run = Recorder({"control.safe": -1, "cost.timeout": 3})
    run.period(1.0)
    operating_point = run.loop.output[0]
    run.period(1.0)
    for _ in range(4):
        run.period()
    assert run.loop.output == [-1]
    for _ in range(10):
        run.period(99.0)
    ramp = [-1 + (operating_point + 1) * n / 10 for n in range(1, 11)]
    assert [control for _, control in run.sent[-10:]] == pytest.approx(ramp)
    assert (run.used, run.states) == ([1.0, 1.0], ["seeking", "timeout", "returning", "seeking"])


def test_a_pause_is_no_timeout():
    run = Recorder({"control.safe": -1})
    run.period(1.0)
    run.loop.operator.pause()
    for _ in range(20):
        run.period()
    run.loop.operator.resume()
    run.period(2.0)
    assert (run.used, run.states) == ([1.0, 2.0], ["seeking", "paused", "seeking"])


def test_a_cost_from_before_a_write_was_confirmed_is_not_used():
    run = Recorder(WRITES)
    run.loop.read_back([0.0])
    run.period(1.0)
    run.accept()
    run.cost(0.1, 2.0)
    assert run.used == [2.0]


def test_three_refused_controls_in_a_row_wait_for_the_operator():
    run = Recorder(WRITES)
    loop = run.loop
    loop.read_back([0.0])
    run.accept()
    for _ in range(3):
        run.period(1.0)
        assert loop.output != [0.0]
        loop.refuse("out of range", answered=True)
        assert loop.output == list(loop.stepper.control) == [0.0]
        loop.read_back([0.0])
        run.period()
        loop.accept()
        loop.read_back([0.0])
    assert (loop.state, loop.faults.needs_operator) == ("write_fault", True)
    loop.operator.resume()
    loop.read_back([0.0])
    run.period()
    run.accept()
    assert loop.state == "seeking"


def test_messages_that_come_early_do_not_beat_the_rate_limit():
    run = Recorder({"trigger": "message", "control.max_rate": 0.1, "esc.amplitude": 1})
    for _ in range(50):
        run.cost(0.01, 1.0)
    moves = [abs(b - a) for (_, a), (_, b) in itertools.pairwise(run.sent)]
    assert max(moves) == pytest.approx(0.001)


def test_a_bound_that_was_yet_to_be_followed_does_not_overwrite_an_operators_gain():
    run = Recorder(WRITES | {"control.max_rate": 0.1})
    run.loop.read_back([0.0])
    run.accept()
    run.loop.operator.update({"control.max": -0.07})
    run.loop.operator.pause()
    run.period()
    assert run.sent == [(0, 0)]


def test_a_slow_shot_after_a_lost_one_is_still_in_flight():
    run = Recorder({"trigger": "message", "cost.timeout": 3})
    shots = run.loop.shots
    shots.fire()
    shots.answer()
    shots.fire()
    assert shots.in_flight == 2
    run.after(3.5).poll()
    assert shots.in_flight == 1
