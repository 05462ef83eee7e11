"""What a trial is, when one may run, and who is blamed when it goes wrong."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.trial_robot import LAPS, TICK, Robot

from rcesc_ros.core.settings import Settings

GAIN = {"control.parameters": "servo:speed"}
LIMITED = {"constraint.formula": ["max(error)"], "constraint.max": [5.0]}


def in_a_lap(changes=(), laps=2):
    robot = Robot(changes)
    robot.until(lambda: robot.count("lap") == laps)
    robot.tick()
    return robot


def test_a_trial_sets_resets_settles_and_scores_only_its_own_signals():
    formula = "duration + 10 * max(error) + result.dents"
    robot = Robot({"trial.reset": "home", "cost.settling_time": 3, "cost.formula": formula})
    robot.lap.answer = {"result.dents": [100.0]}
    robot.until(lambda: robot.steps)
    names, times = zip(*robot.events[:3])
    assert names == ("set", "home", "lap") and times[1] - times[0] <= 2 * TICK
    assert times[2] - times[1] == robot.home.seconds + 3
    assert robot.costs == [pytest.approx(2 + 10 * 1.04 + 100)]


@pytest.mark.parametrize(("seconds", "cancels"), [(0, 0), (9, 1)])
def test_a_duration_ends_the_trial_whenever_the_call_does(seconds, cancels):
    robot = Robot({"trial.duration": 3, "cost.formula": "duration + max(error)"})
    robot.lap.seconds, robot.lap.seconds_to_stop = seconds, 2
    robot.sensor = lambda: robot.now - dict(robot.events).get("lap", 0)
    robot.until(lambda: robot.steps)
    assert robot.costs == [3 + 3] and robot.count("cancel") == cancels


def test_a_duration_alone_works_with_a_plain_cost_topic():
    plain = {"trial.action": None, "signals.error.topic": None, "cost.formula": None}
    robot = Robot(plain | {"trial.duration": 1, "cost.settling_time": 2, "cost.statistic": "mean"})
    robot.sensor = lambda: robot.now - dict(robot.events)["set"]
    robot.until(lambda: len(robot.steps) == 2)
    assert robot.costs == [(2.25 + 2.5 + 2.75 + 3) / 4] * 2


def test_a_signal_may_come_just_once_after_a_long_trial():
    robot = Robot({"cost.formula": "error"})
    robot.lap.seconds = 60
    robot.sensor = lambda: 7.0 if robot.now == dict(robot.events).get("lap", 0) + 61 else None
    robot.until(lambda: robot.steps)
    assert robot.costs == [7.0]


@pytest.mark.parametrize(
    ("changes", "how", "reason"),
    [
        ({}, {"fails": lambda: "was aborted"}, "lap was aborted"),
        ({"trial.timeout": 4}, {"seconds": 99}, "it took over 4 s (trial.timeout)"),
        ({"cost.formula": "1 / result.n"}, {"answer": {"result.n": [0.0]}}, "cost.formula is nan"),
    ],
)
def test_a_failed_shot_is_blamed_on_the_setting(changes, how, reason):
    robot = Robot(changes)
    vars(robot.lap).update(how)
    robot.until(lambda: robot.count("lap") == 2)
    assert math.isnan(*robot.costs) and robot.steps[0].is_of_search
    assert robot.told == [f"trial 1 failed: {reason}"] and not robot.loop.fault


@pytest.mark.parametrize(
    "limit",
    [LIMITED, {"constraint.topic": "tilt", "constraint.max": 5.0}],
    ids=["formula", "topic"],
)
def test_a_broken_limit_cancels_at_once_and_the_next_setting_waits_for_the_stop(limit):
    robot = in_a_lap(limit)
    robot.sensor, robot.lap.seconds_to_stop = lambda: 6.0, 1.0
    robot.tick()
    assert robot.events[-1] == ("cancel", broken_at := robot.now)
    robot.until(lambda: robot.events[-1][0] == "set")
    assert robot.now == broken_at + 1 and math.isnan(robot.costs[-1])
    assert "it broke the limit on " in robot.told[0]


def test_a_limit_that_can_still_be_met_does_not_cancel():
    robot = in_a_lap({"constraint.formula": ["mean(error)"], "constraint.max": [5.0]})
    usual, robot.sensor = robot.sensor, lambda: 12.0
    robot.tick()
    robot.sensor = usual
    robot.until(lambda: len(robot.steps) == 2)
    assert not robot.count("cancel") and robot.steps[1].reading.signals[0] < 5


def test_a_trial_that_will_not_stop_is_a_fault_and_then_counts_once():
    robot = Robot({"trial.timeout": 4})
    robot.lap.seconds = robot.lap.seconds_to_stop = 30
    robot.until(lambda: robot.loop.state == "trial_fault")
    assert "lap has not stopped" in robot.explanation.headline() and not robot.steps
    robot.until(lambda: robot.steps)
    assert robot.steps[0].is_of_search and math.isnan(*robot.costs)
    assert robot.count("lap") == robot.loop.cadence.samples == 1


@pytest.mark.parametrize("request_", ["pause", "stop", "finish", "park"])
def test_an_operator_cancels_the_trial_and_it_is_not_scored(request_):
    robot = in_a_lap()
    getattr(robot.operator, request_)()
    assert ("cancel", robot.now) in robot.events
    robot.wait(30)
    assert (len(robot.steps), robot.count("lap"), robot.loop.cadence.samples) == (1, 2, 2)


def test_a_server_that_dies_is_a_fault_and_the_setting_is_tried_again():
    robot = in_a_lap({"control.safe": 0.0})
    tried, robot.lap.is_served = robot.control, False
    robot.wait(30)
    assert robot.explanation.headline().startswith("trial_fault: the server of lap has gone")
    assert robot.control == [0.0] and len(robot.steps) == 1
    robot.lap.is_served = True
    robot.until(lambda: len(robot.steps) == 2)
    assert robot.steps[1].control == tried and not robot.loop.readings.failed_shots


def test_a_run_can_be_finished_without_its_server():
    robot = in_a_lap(laps=3)
    robot.lap.is_served = False
    robot.wait(5)
    robot.operator.finish()
    robot.until(lambda: robot.loop.result)
    assert robot.control == robot.loop.best


@pytest.mark.parametrize("how", [{"fails": lambda: "answered success: false"}, {"seconds": 99}])
def test_a_reset_that_keeps_failing_waits_for_an_operator_and_spends_no_budget(how):
    robot = Robot({"trial.reset": "home", "trial.timeout": 4})
    sound = {name: vars(robot.home)[name] for name in how}
    vars(robot.home).update(how)
    robot.wait(100)
    assert "trial_fault: the reset home " in robot.explanation.headline()
    assert (robot.count("home"), robot.count("lap"), robot.loop.cadence.samples) == (3, 0, 0)
    vars(robot.home).update(sound)
    robot.operator.resume()
    robot.until(lambda: robot.steps)
    assert robot.costs == [pytest.approx(1.04)]


@pytest.mark.parametrize(("times", "laps"), [(1, 2), (99, 0)])
def test_no_trial_runs_on_parameters_that_the_reset_has_changed(times, laps):
    def reload():
        robot.control = [0.9] if robot.count("home") <= times else robot.control

    robot = Robot({"trial.reset": "home", "budget": 2} | GAIN)
    robot.home.fails = reload
    robot.wait(100)
    assert robot.count("lap") == laps and robot.costs[:1] == [pytest.approx(1.04)][:laps]
    assert laps or "does the reset set them?" in robot.explanation.headline()


def test_no_trial_runs_while_a_limited_signal_is_silent():
    robot = in_a_lap(LIMITED | {"cost.timeout": 1})
    usual, robot.sensor = robot.sensor, lambda: None
    robot.wait(60)
    assert "trial_fault: no usable signal error" in robot.explanation.headline()
    assert (robot.count("cancel"), robot.count("lap"), len(robot.steps)) == (1, 2, 1)
    robot.sensor = usual
    robot.until(lambda: len(robot.steps) == 2)


def test_one_leap_of_the_clock_is_no_silence():
    robot = in_a_lap(LIMITED)
    robot.now += 60
    robot.runner.poll()
    robot.until(lambda: len(robot.steps) == 2)
    assert not robot.count("cancel")


def test_trials_that_all_fail_do_not_go_on_for_ever():
    robot = Robot()
    robot.lap.fails = lambda: "rejected the goal"
    robot.wait(200)
    assert "the last 20 trials failed" in robot.explanation.headline()
    assert robot.count("lap") == 20 and robot.loop.faults.needs_operator


@pytest.mark.parametrize("on_hold", ["watch", "finish"])
def test_no_trial_runs_in_a_hold_or_after_the_finish(on_hold):
    robot = Robot({"on_hold": on_hold})
    robot.until(lambda: robot.loop.state in ("holding", "finished"))
    laps = robot.count("lap")
    robot.wait(60)
    if on_hold == "watch":
        robot.operator.finish()
        robot.wait(60)
    assert robot.count("lap") == laps == robot.loop.result.nfev and robot.loop.result.success
    assert robot.control == [pytest.approx(0.3, abs=0.02)]


def test_trials_end_where_no_setting_keeps_the_limit():
    limit = {"constraint.formula": ["result.dents"], "constraint.max": [0.0]}
    robot = Robot(limit | {"on_hold": "finish", "budget": 80})
    while not robot.loop.result:
        robot.lap.answer = {"result.dents": [2 - robot.control[0] if robot.control else 1.0]}
        robot.tick()
    result = robot.loop.result
    assert not result.success and result.nfev < 60 and "keeps the limits" in result.message


@pytest.mark.parametrize("method", ["rcesc_auto", "esc"])
def test_the_answer_is_a_setting_whose_trial_went_well(method):
    robot = Robot({"method": method, "budget": 12})
    robot.lap.fails = lambda: "was aborted" * (robot.control[0] < 0.2)
    while not robot.loop.result:
        robot.tick()
        succeeded = [step.control for step in robot.steps if step.reading.cost]
        assert robot.loop.best in succeeded or not robot.steps


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.sampled_from(["pause", "resume", "die", "abort"]), st.integers(1, 14))),
    st.sampled_from(
        [{}, {"control.max_rate": 0.1}, {"control.safe": 0.0}, {"method": "esc"}, GAIN]
    ),
)
def test_whatever_happens_the_budget_is_the_number_of_trials_started(events, changes):
    robot = Robot({"budget": 5, "trial.reset": "home"} | changes)
    for event, ticks in [*events, ("resume", 1)]:
        robot.lap.is_served = event != "die"
        robot.lap.fails = lambda event=event: "was aborted" * (event == "abort")
        if event in ("pause", "resume"):
            getattr(robot.operator, event)()
        robot.wait(ticks * TICK)
    robot.until(lambda: robot.loop.result)
    robot.wait(10)
    assert robot.count("lap") == robot.loop.result.nfev == 5
    succeeded = [step.control for step in robot.steps if step.reading.cost]
    assert robot.loop.best in succeeded or not succeeded
    for step, cost in zip(robot.steps, robot.costs):
        assert math.isnan(cost) or cost == pytest.approx(1 + (step.control[0] - 0.3) ** 2)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"trial.service": "go"}, "trial.action: cannot go with trial.service"),
        ({"trial.action": None, "trial.reset": "home"}, "trial.reset: needs a trial"),
        ({"trial.action": None, "trial.request": "{}"}, "trial.request: needs a trial.service"),
        ({"trial.duration": 5, "trial.timeout": 5}, "trial.timeout: 5 would fail every trial"),
        ({"trial.action": "follow lap"}, "trial.action: 'follow lap' is not a ROS name"),
        ({"control.parameters": ["kp"]}, "or write NODE:kp"),
        ({"control.parameters": [" "], "control.node": "a"}, "' ' is not a parameter such"),
        ({"control.parameters": [":kp"]}, "'' is not a ROS name"),
        ({"control.parameters": ["a:k[-1]"]}, "'a:k[-1]' is not a parameter such as"),
        ({"control.parameters": ["a:k", "a:k[0]"], "control.names": None}, "both for a number"),
    ],
)
def test_settings_that_cannot_work_are_refused(changes, problem):
    with pytest.raises(ValueError) as error:
        Settings(LAPS | changes)
    assert problem in str(error.value)


def test_trials_imply_their_settings_and_say_what_that_overrides():
    implied = Settings(LAPS | {"auto.lag": "detect"})
    assert (implied["auto.lag"], implied["trigger"]) == ("none", "message")
    assert implied.warnings == ["auto.lag: is always none with trials, so detect has no effect"]


def test_a_rig_that_cannot_run_trials_refuses_them():
    with pytest.raises(ValueError, match="trial: needs the node"):
        type("Bench", (Robot,), {"RUNS_TRIALS": False})()
