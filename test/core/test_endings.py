"""How a run ends: `budget`, `on_hold`, `on_exit`, and the one result."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.recorder import Recorder

from rcesc_ros import optimize
from rcesc_ros.methods.esc import Esc
from rcesc_ros.methods.method import Forecast

ESC = {"method": "esc", "esc.gain": 0.05, "esc.high_pass": 0.3, "control.initial": -0.5}
every_trigger = pytest.mark.parametrize("trigger", ["timer", "message"])


def bowl(u):
    return (u - 0.4) ** 2


def step(run, cost=bowl):
    if run.loop.cadence.IS_TIMED:
        run.period(cost(run.controls[-1]))
    else:
        run.shoot(cost)


def run_to_the_end(settings, cost=bowl):
    run = Recorder(settings)
    for _ in range(2000):
        step(run, cost)
        if run.loop.result:
            return run
    raise AssertionError(f"no result in the state {run.loop.state}")


@every_trigger
@given(budget=st.integers(1, 30), rate=st.sampled_from([0.03, math.inf]))
def test_a_budget_ends_it_at_the_best_setting(trigger, budget, rate):
    run = run_to_the_end(ESC | {"trigger": trigger, "budget": budget, "control.max_rate": rate})
    result = run.loop.result
    assert result.nfev == len(run.used) <= budget and not result.success
    assert run.loop.state == "finished" and result.x == {"input 0": run.controls[-1]}
    assert run.used[-1] == bowl(run.controls[-1]), "the rig was read where it was left"


@pytest.mark.parametrize(
    "cost, more",
    [
        (bowl, {}),
        (bowl, {"budget": 9, "control.max_rate": 0.1, "control.backlash": 0.05}),
        (lambda u: bowl(u) if u > 0.3 else math.nan, {"control.initial": -0.9}),
        (lambda u: 1.0, {}),
    ],
    ids=["bowl", "way back", "failing start", "flat"],
)
def test_a_rig_of_shots_runs_as_optimize_does(cost, more):
    settings = {"method": "rcesc_auto", "cost.on_invalid": "avoid", "budget": 400} | more
    run = run_to_the_end(settings | {"trigger": "message", "on_hold": "finish"}, cost)
    expected = optimize(lambda x: cost(x[0]), [(-1, 1)], settings=settings)
    assert run.controls == list(expected.history.x[:, 0]) and "timeout" not in run.states
    assert run.loop.result[3:6] == (expected.success, expected.message, expected.nfev)


@every_trigger
def test_a_hold_finishes_with_success_only_if_asked_to(trigger):
    settings = {"method": "rcesc_auto", "trigger": trigger}
    result = run_to_the_end(settings | {"on_hold": "finish"}).loop.result
    assert result.success and result.x["input 0"] == pytest.approx(0.4, abs=0.02)
    assert json.loads(result.as_json())["x"] == result.x
    watching = run_to_the_end(settings | {"budget": result.nfev + 20}).loop.result
    assert watching.success and watching.nfev == result.nfev + 20


@every_trigger
def test_a_best_setting_that_fails_gives_way_to_one_that_worked(trigger):
    run = Recorder(ESC | {"trigger": trigger, "cost.on_invalid": "avoid"})
    for _ in range(20):
        step(run)
    run.operator.finish()
    best, worked = run.loop.best[0], min(run.used)
    for _ in range(5):
        step(run, lambda u: math.nan if u == best else bowl(u))
    assert bowl(run.loop.result.x["input 0"]) == bowl(run.controls[-1]) <= worked
    assert run.controls[-1] != best


def test_a_finish_without_readings_still_gives_a_result():
    run = Recorder(ESC)
    step(run)
    run.operator.finish()
    for _ in range(8):
        run.period()
    assert run.loop.state == "finished" and not run.loop.result.success


@every_trigger
@pytest.mark.parametrize("on_exit", ["stay", "best", "start"])
def test_on_exit_chooses_where_the_rig_is_left(trigger, on_exit):
    run = Recorder(ESC | {"trigger": trigger, "on_exit": on_exit, "control.max_rate": 0.1})
    for _ in range(60):
        step(run)
    places = {"stay": run.controls[-1], "best": run.loop.best[0], "start": -0.5}
    run.operator.stop()
    while not run.operator.has_stopped:
        step(run)
    assert run.operator.close()[0] and len(set(places.values())) == 3
    assert (run.controls[-1], run.loop.result.x["input 0"]) == (places[on_exit], places["best"])
    assert max(abs(b - a) for a, b in zip(run.controls, run.controls[1:])) <= 0.1 + 1e-12


def test_the_start_can_be_compared_with_the_best():
    run = run_to_the_end(ESC | {"budget": 30})
    best = run.controls[-1]
    for request, place, state in (("park", -0.5, "paused"), ("finish", best, "finished")):
        getattr(run.operator, request)()
        step(run)
        assert (run.controls[-1], run.loop.state) == (place, state)


@pytest.mark.parametrize("maximize, expected", [(False, 16), (True, 4)])
def test_the_forecast_is_given_in_the_users_units(monkeypatch, maximize, expected):
    units = {"cost.target": 10, "cost.scale": 2, "maximize": maximize, "budget": 5}
    assert run_to_the_end(ESC | units).loop.result.expected is None
    monkeypatch.setattr(Esc, "forecast", lambda _: Forecast(3.0, 0.25, 0.0))
    assert run_to_the_end(ESC | units).loop.result[1:3] == (expected, 0.5)


@every_trigger
def test_a_hold_is_still_a_success_after_the_ramp_to_safe(trigger):
    slow = {"control.safe": -1, "control.safe_rate": 0.5, "trigger": trigger}
    run = Recorder({"method": "rcesc_auto"} | slow)
    while run.states[-1:] != ["holding"] or run.controls[-3:] != run.controls[-1:] * 3:
        step(run)
        assert len(run.used) < 1000
    run.operator.stop()
    while not run.operator.has_stopped:
        step(run)
    assert run.operator.close()[0] and run.loop.result.success and run.controls[-1] == -1
