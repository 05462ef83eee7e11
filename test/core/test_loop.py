"""The loop's timing and faults, on a clock that the test turns."""

import itertools
import math

import pytest
from support.recorder import Recorder, SlowThinker

from rcesc_ros.methods.catalogue import METHODS
from rcesc_ros.methods.esc import Esc

WRITES = {"control.node": "servo", "control.parameters": "kp"}


def test_a_cost_is_used_once_and_a_late_one_at_once():
    run = Recorder()
    run.period(1.0, 2.0)
    run.period()
    assert (run.used, run.moves[-2][1]) == ([2.0], run.moves[-1][1])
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
    assert [control for _, control in run.moves[-10:]] == pytest.approx(ramp)
    assert (run.used, run.states) == ([1.0, 1.0], ["seeking", "timeout", "returning", "seeking"])


def test_a_pause_is_no_timeout():
    run = Recorder({"control.safe": -1})
    run.period(1.0)
    run.operator.pause()
    for _ in range(20):
        run.period()
    run.operator.resume()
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
    run.operator.resume()
    loop.read_back([0.0])
    run.period()
    run.accept()
    assert loop.state == "seeking"


def test_messages_that_come_early_do_not_beat_the_rate_limit():
    run = Recorder({"trigger": "message", "control.max_rate": 0.1, "esc.amplitude": 1})
    for _ in range(50):
        run.cost(0.01, 1.0)
    moves = [abs(b - a) for (_, a), (_, b) in itertools.pairwise(run.moves)]
    assert max(moves) == pytest.approx(0.001)


def test_a_bound_that_was_yet_to_be_followed_does_not_overwrite_an_operators_gain():
    run = Recorder(WRITES | {"control.max_rate": 0.1})
    run.loop.read_back([0.0])
    run.accept()
    run.operator.update({"control.max": -0.07})
    run.operator.pause()
    run.period()
    assert run.moves == [(0, 0)]


def test_a_slow_shot_after_a_lost_one_is_still_in_flight():
    run = Recorder({"trigger": "message", "cost.timeout": 3})
    shots = run.loop.cadence
    shots.fire()
    shots.answer()
    shots.fire()
    assert shots.in_flight == 2
    run.after(3.5).poll()
    assert shots.in_flight == 1


SHOTS = {"trigger": "message"}


@pytest.mark.parametrize("event", ["nothing", "pause", "fault", "stop"])
def test_the_loop_goes_on_while_the_search_thinks(event):
    run = Recorder({"control.safe": -1, "cost.timeout": 3}, thinker := SlowThinker())
    run.period(1.0)
    run.period(1.0)
    assert run.controls == [0, 0] and not thinker.thought.done(), "the held control is repeated"
    if event == "pause":
        run.operator.pause()
    elif event == "stop":
        run.operator.stop()
        assert run.operator.has_stopped
    elif event == "fault":
        for _ in range(3):
            run.period()
        assert run.controls[-1] == -1
    states = {"pause": "paused", "fault": "timeout"}
    assert not thinker.thought.done() and run.loop.state == states.get(event, "seeking")
    thinker.thought.finish()
    run.loop.poll()
    assert run.used == [1.0] and (max(run.controls) > 0) == (event == "nothing")


def test_no_shot_is_fired_at_a_paused_start():
    run = Recorder(SHOTS | {"start_paused": True, "control.initial": 0.5})
    run.after(10).poll()
    assert not run.moves
    run.operator.resume()
    assert run.controls == [0.5]


@pytest.mark.parametrize("rate, way", [(math.inf, [0.8]), (0.5, [-0.2, 0.3, 0.8])])
def test_a_restart_takes_the_fewest_shots_and_each_counts(rate, way):
    limits = {"control.max_rate": rate, "cost.on_invalid": "avoid"}
    run = Recorder(SHOTS | limits, saved=([0.8], [-0.2]))
    for _ in way:
        run.shoot(lambda u: math.nan if u < 0 else u)
    assert run.controls[:-1] == pytest.approx(way)
    assert run.used == pytest.approx([None if u < 0 else u for u in way])


@pytest.mark.parametrize("trigger", ["timer", "message"])
def test_the_safe_rate_holds_in_a_fault_and_at_the_end(trigger):
    slow = {"control.initial": 0.9, "control.safe": 0, "control.safe_rate": 0.2, "trigger": trigger}
    for is_fault in (True, False):
        run = Recorder(slow | {"cost.timeout": 3})
        if not is_fault:
            run.after(1)
            run.operator.stop()
        for _ in range(12):
            assert is_fault or run.operator.has_stopped == (run.controls[-1] == 0)
            run.after(1).tick() if trigger == "timer" else run.after(1).poll()
        assert list(dict.fromkeys(run.controls)) == pytest.approx([0.9, 0.7, 0.5, 0.3, 0.1, 0])


def test_a_ramp_that_is_cut_short_does_not_jump():
    run = Recorder({"control.initial": 0.9, "control.safe": 0, "control.safe_rate": 0.2})
    run.after(1)
    run.operator.stop()
    is_well, outcome = run.operator.close()
    assert not is_well and "stopped at [0.7]" in outcome and run.controls == [0.9, 0.7]


class Wanderer(Esc):
    """Tries a new control after each failed shot, as a search that scans does."""

    PLANS_AHEAD = GUARDS_ITSELF = True
    shots = 0

    def step(self, sample):
        self.shots += 1
        return [math.sin(self.shots)]


@pytest.mark.parametrize("has_worked, shots", [(False, 400), (True, 20)])
def test_failed_shots_are_a_fault_unless_the_search_is_still_looking_for_a_reading(
    monkeypatch, has_worked, shots
):
    monkeypatch.setitem(METHODS, "esc", Wanderer)
    run = Recorder(SHOTS | {"cost.on_invalid": "avoid", "cost.timeout": 3})
    if has_worked:
        run.shoot(abs)
    while run.loop.state != "timeout":
        run.shoot(lambda _: math.nan)
        assert len(run.used) < 1000
    assert shots < run.used.count(None) < shots + 30
