"""`context.names`: the search learns the best setting as a function of measured conditions."""

import copy
import math

import numpy as np
import pytest

from benchmarks.context.cases import CASES, run
from rcesc_ros import Study, create_controller
from rcesc_ros.search.conditions import constants as c
from rcesc_ros.search.conditions.scale import Scale, thinned

SETTINGS = {
    "method": "rcesc_auto",
    "sample_time": 1.0,
    "control.min": 0.0,
    "control.max": 1.0,
    "control.initial": [0.2],
    "context.names": ["load"],
}


def best(load):
    return 0.4 + 0.3 * load


def bowl(x, load, _):
    return load + 2 * float(np.sum((x - best(load)) ** 2))


def switching(step):
    return float(step // 10 % 2)


class Run:
    """A rig with noise of 0.01. `cost` may return None, or a cost and a limited signal."""

    def __init__(self, cost=bowl, loads=switching, settings=None, unit=1.0):
        self.controller = create_controller(SETTINGS | (settings or {}))
        self._cost, self._loads, self._unit = cost, loads, unit
        self._random, self._rows = np.random.default_rng(0), []
        self._x, self._load = np.array(self.controller.settings["control.initial"]), loads(0)

    def go(self, count):
        """Return the controls, the loads and the states of `count` more samples."""
        for step in range(len(self._rows), len(self._rows) + count):
            x, load, self._load = self._x, self._load, self._loads(step + 1)
            self._rows.append((x, load, self.controller.state))
            result, coming = self._cost(x, load, step), {"load": self._unit * self._load}
            if result is None:
                self._x = self.controller.fail(context=coming)
                continue
            cost, *signals = np.atleast_1d(result)
            told = {"cost": cost + 0.01 * self._random.normal(), "load": self._unit * load}
            self._x = self.controller.step(told, signals or None, context=coming)
        return [np.array(column) for column in zip(*self._rows[-count:])]


def assert_holds_the_best(run, count=20, best=best):
    x, loads, states = run.go(count)
    assert np.mean(states == "holding") > 0.7
    assert abs(x[:, 0] - best(loads))[states == "holding"].max() < 0.06


@pytest.mark.parametrize(("case", "most"), [("switch-10", 1), ("drawn", 2), ("idle", 0.5)])
def test_the_vehicle_soon_wastes_little_and_seldom_probes(case, most):
    runs = np.array([run(CASES[case], seed, 120, is_told=True) for seed in range(7)])
    waste, holding = np.median(runs[:, :, 60:].mean(axis=2), axis=0)
    assert waste < most and holding > 0.6


@pytest.mark.parametrize("unit", [1e-15, -1e9])
def test_it_goes_straight_to_the_known_best_whatever_the_units(unit):
    run = Run(unit=unit)
    run.go(80)
    x, loads, states = run.go(20)
    assert set(states) == {"holding"}
    assert len(np.unique(x)) == 2
    assert x[:, 0] == pytest.approx(best(loads), abs=0.05)


def test_it_does_not_hold_under_new_conditions_until_it_has_probed_there():
    # The old best costs the same under the new load, so only a probe can show the difference.
    def cost(x, load, _):
        return 2 * (x[0] - best(load)) ** 2 - 0.18 * load

    run = Run(cost, lambda step: float(step >= 50))
    assert run.go(50)[2][-1] == "holding"
    x, _, states = run.go(50)
    assert states[-1] == "holding"
    assert x[states == "holding", 0] == pytest.approx(0.7, abs=0.06)


def test_a_far_higher_cost_under_other_conditions_is_no_penalty():
    run = Run(lambda x, load, step: bowl(x, load, step) + 1000 * load)
    run.go(80)
    assert_holds_the_best(run)


def test_a_cost_that_only_the_condition_moves_is_no_optimum():
    states = Run(lambda x, load, _: load).go(70)[2]
    assert "holding" not in states
    assert np.mean(states[40:] == "no_slope") > 0.5


def test_it_scans_where_a_condition_has_left_it_in_the_dark():
    def cost(x, load, _):
        return -math.exp(-(((x[0] - 0.2 - 0.6 * load) / 0.1) ** 2))

    run = Run(cost, lambda step: float(step >= 30))
    run.go(110)
    assert_holds_the_best(run, best=lambda load: 0.8)


@pytest.mark.parametrize("moment", [14, 60])
def test_it_learns_anew_when_the_rig_changes(moment):
    run = Run(lambda x, load, step: bowl(x + 0.25 * (step > moment), load, step))
    run.go(moment + 90)
    assert_holds_the_best(run, best=lambda load: best(load) - 0.25)


def test_glitches_and_chance_failures_do_not_move_the_hold():
    def cost(x, load, step):
        glitch = {7: 5.0, 63: 5.0, 64: -1.0, 85: -3.0}.get(step, 0.0)
        return None if step in (72, 91, 92) else bowl(x, load, step) + glitch

    run = Run(cost)
    run.go(60)
    assert_holds_the_best(run, 60)


def test_a_glitch_of_the_condition_does_not_make_the_others_alike():
    loads = np.array([0.0, 1.0] * 6 + [1e12])[:, None]
    scale = Scale.of(loads, None)
    assert scale.is_near(loads, loads[0]).tolist() == [True, False] * 6 + [False]


def test_bounds_grid_rules_and_rate_are_kept():
    settings = {"control.initial": [0.2, 0.2], "control.names": ["a", "b"]}
    settings |= {"control.step": [0.05, 0.0], "control.max_rate": 0.1}
    run = Run(settings=settings | {"control.rules": ["a + b <= 1.2"]})
    x, loads, states = run.go(120)
    assert x.min() >= 0 and x.sum(axis=1).max() <= 1.2 + 1e-9
    assert x[:, 0] / 0.05 == pytest.approx(np.round(x[:, 0] / 0.05))
    assert abs(np.diff(x, axis=0)).max() <= 0.1 + 1e-9
    is_held = states == "holding"
    assert is_held[loads == 0].any() and is_held[loads == 1].any()
    assert abs(x - np.minimum(best(loads), 0.6)[:, None])[is_held].max() < 0.08


def test_a_limit_that_moves_with_the_condition_is_kept():
    run = Run(
        lambda x, load, step: (bowl(x, load, step), x[0] + 0.4 * load),
        settings={"constraint.max": [1.0]},
    )
    run.go(60)
    x, loads, _ = run.go(30)
    assert (x[:, 0] + 0.4 * loads).max() <= 1
    assert_holds_the_best(run, best=lambda load: np.minimum(best(load), 0.6))


def test_it_is_blocked_only_under_the_conditions_that_allow_nothing():
    run = Run(
        lambda x, load, step: (bowl(x, load, step), x[0] + 2 * load),
        settings={"constraint.max": [1.0]},
    )
    run.go(80)
    _, loads, states = run.go(20)
    assert set(states[loads == 1]) == {"blocked"}
    assert set(states[loads == 0]) == {"holding"}


@pytest.mark.parametrize("beyond", [None, 1e6])
def test_it_keeps_clear_of_failed_shots_and_penalties(beyond):
    run = Run(lambda x, load, step: beyond if x[0] > 0.6 else bowl(x, load, step))
    run.go(100)
    x, loads, _ = run.go(40)
    assert np.mean(x > 0.6) < 0.1
    assert np.median(x[loads == 1]) > 0.52
    assert np.median(x[loads == 0]) == pytest.approx(0.4, abs=0.06)


def test_a_tolerance_saves_probes():
    two = {"control.initial": [0.2, 0.2]}
    probes = [
        np.sum(Run(settings=two | more).go(70)[2] != "holding")
        for more in ({"auto.tolerance": 0.05}, {"auto.tolerance": 1e-5})
    ]
    assert probes[0] < probes[1] / 1.5


def test_a_probe_interval_ends_a_hold():
    run = Run(loads=lambda step: 0.0, settings={"auto.probe_interval": 10.0})
    states = "".join(state[0] for state in run.go(80)[2])
    assert "h" * 10 + "s" in states and "h" * 12 not in states


def test_live_changes_and_copies_keep_what_was_learnt():
    run = Run()
    run.go(80)
    run.controller = copy.deepcopy(run.controller)
    run.controller.update({"control.max": 2.0, "cost.scale": 10.0, "cost.target": 3.0})
    x, loads, states = run.go(20)
    assert x[:, 0] == pytest.approx(best(loads), abs=0.12)
    assert np.mean(states == "holding") > 0.5


@pytest.mark.parametrize(("name", "value"), [("auto.explore", True), ("control.backlash", 0.1)])
def test_what_it_cannot_do_is_refused(name, value):
    with pytest.raises(ValueError, match=f"{name}.*context.names"):
        create_controller(SETTINGS | {name: value})


def test_a_study_keeps_the_schedule_in_bounded_memory(tmp_path):
    random, path, settings = np.random.default_rng(0), tmp_path / "s.csv", {"context.names": "load"}
    rows = [{"x": x, "load": load} for x, load in random.random((200, 2))]
    rows = [row | {"cost": bowl(*row.values(), 0) + 0.01 * random.normal()} for row in rows]
    with Study(path, {"x": (0, 1)}, settings=settings) as study:
        study.add(rows)
    with Study(path, {"x": (0, 1)}, settings=settings) as study:
        for load in (0.1, 0.5, 0.9):
            assert study.ask({"load": load})["x"] == pytest.approx(best(load), abs=0.03)
            result = study.result({"load": load})
            assert result.expected == pytest.approx(load, abs=0.01)
            assert result.success and 0.03 < result.widths[0] < 0.2
        assert study._search._search.optimiser.knowledge.data.size <= c.MOST_ROWS


def test_asks_before_a_tell_differ():
    study = Study(None, {"x": (0, 1), "y": (0, 1)}, settings={"context.names": "load"})
    for _ in range(4):
        batch = [study.ask({"load": 1.0}) for _ in range(3)]
        assert len({tuple(one.values()) for one in batch}) == 3
        for one in batch:
            study.tell(one, bowl(np.array(list(one.values())), 1.0, 0))


def test_a_long_history_keeps_its_probes_and_its_end():
    points = np.full((20 * c.MOST_RECALLED, 1), 0.5)
    points[:10, 0] = np.linspace(0, 0.45, 10)
    rows = thinned(points, np.zeros_like(points))
    assert len(rows) == c.MOST_RECALLED
    assert {*range(10), len(points) - 1} <= set(rows)
