"""`control.rules`, and scipy's constraints with `keep_feasible`."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from rcesc_ros import create_controller, optimize
from rcesc_ros.core.settings import Settings

SQUARE = {"control.names": ["a", "b"], "control.min": 0, "control.max": 1}
CONVEX = {
    "a + b <= 1": lambda a, b: a + b <= 1,
    "a + 3 * b <= 1.2": lambda a, b: a + 3 * b <= 1.2,
    "-0.1 <= a - b <= 0.1": lambda a, b: abs(a - b) <= 0.1,
    "hypot(a - 0.2, b - 0.8) <= 0.35": lambda a, b: math.hypot(a - 0.2, b - 0.8) <= 0.35,
    "sqrt(a - 0.6) >= b / 2": lambda a, b: a >= 0.6 and math.sqrt(a - 0.6) >= b / 2,
}
DISC = "hypot(a - 0.5, b - 0.5) >= 0.25"
WALL = "max(abs(a - 0.5), abs(b - 0.5)) >= 0.25"
RULES = CONVEX | {
    DISC: lambda a, b: math.hypot(a - 0.5, b - 0.5) >= 0.25,
    WALL: lambda a, b: max(abs(a - 0.5), abs(b - 0.5)) >= 0.25,
}
points = st.lists(st.floats(-0.2, 1.2), min_size=2, max_size=2)
rates = st.sampled_from([0.05, [0.05, 0.2], [0.1, math.inf], math.inf])
steps = st.sampled_from([0, 0, 0.05, [0.05, 0]])


def assert_allowed(controls, rule, settings):
    limits, controls = settings.limits, np.array(controls)
    assert (limits.rules.excess(controls) <= 0).all()
    # The test's own arithmetic rounds in another way.
    nudges = np.array([[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]) * 1e-12
    assert all(any(RULES[rule](*near) for near in control + nudges) for control in controls)
    assert (controls >= limits.low).all() and (controls <= limits.high).all()
    assert (abs(np.diff(controls, axis=0)) <= np.array(limits.stride) + 1e-12).all()
    for column, step in zip(controls.T, limits.step):
        assert not step or column / step == pytest.approx(np.round(column / step))


def with_rule(rule, rate=math.inf, step=0):
    return SQUARE | {"control.rules": [rule], "control.max_rate": rate, "control.step": step}


@pytest.mark.parametrize("rule", RULES)
@given(start=points, goal=points, rate=rates, step=steps)
def test_a_ramp_keeps_the_rule_and_arrives_unless_a_wall_is_in_the_way(
    rule, start, goal, rate, step
):
    settings = Settings(with_rule(rule, rate, step))
    limits = settings.limits
    ramp = [limits.clip(start)]
    for _ in range(limits.steps(ramp[0], [goal])):
        ramp.append(limits.move(ramp[-1], goal))
    assert_allowed(ramp, rule, settings)
    assert ramp[-1] == limits.clip(goal) or rule not in CONVEX
    assert len(ramp) < 60


def test_a_ramp_goes_round_a_disc_that_is_dead_ahead():
    limits = Settings(with_rule(DISC, 0.05)).limits
    control = [0.0, 0.5]
    for _ in range(40):
        control = limits.move(control, [1, 0.5])
    assert control == [1, 0.5]


@pytest.mark.filterwarnings("ignore:.*lost in rounding")
@pytest.mark.parametrize("method", ["rcesc", "esc", "rcesc_auto"])
@given(rule=st.sampled_from(list(RULES)), best=points, rate=rates, step=steps, extra=st.booleans())
def test_no_control_of_a_search_breaks_a_rule(method, rule, best, rate, step, extra):
    more = {"control.backlash": 0.1 * extra} if method == "rcesc_auto" else {"supervise": extra}
    controller = create_controller(with_rule(rule, rate, step) | more | {"method": method})
    controls = [controller.control]
    for _ in range(8):
        controls.append(controller.step(math.dist(controls[-1], best) ** 2))
    while controller.state != "finished":
        controls.append(controller.finish())
        assert len(controls) < 200
    assert_allowed(controls, rule, controller.settings)


def test_the_excess_has_a_column_for_each_rule_and_survives_a_pickle():
    assert not Settings(SQUARE).limits.rules
    rules = Settings(SQUARE | {"control.rules": ["0 <= a - b <= 0.5", "sqrt(a) <= 1"]}).limits.rules
    excess = pickle.loads(pickle.dumps(rules)).excess([[[0.25, 0.5]], [[-1, -1]]])
    assert excess.tolist() == [[[0.25, -0.75, -0.5]], [[0, -0.5, math.inf]]]


@pytest.mark.parametrize(
    "names, rule",
    [
        ({"control.names": ["piezo (V)", "b"]}, "piezo (V) + b <= 0.5"),
        ({"control.names": ["piezo (V)", "b"]}, "piezo + b <= 0.5"),
        ({"control.fields": ["linear.x", "angular.z"]}, "linear.x + angular.z <= 0.5"),
        ({}, "x[0] + input 1 <= 0.5"),
    ],
)
def test_the_default_start_is_the_nearest_allowed_one(names, rule):
    settings = Settings({"control.min": [0, 0], "control.max": 1, "control.rules": rule} | names)
    assert settings["control.initial"] == pytest.approx((0.25, 0.25))


def test_a_small_allowed_part_of_many_inputs_is_found_on_the_grid():
    total = " + ".join(f"x[{index}]" for index in range(32))
    control = {"min": [0] * 32, "max": 10, "step": 1, "rules": f"3 <= {total} <= 7"}
    assert 3 <= sum(Settings({"method": "esc", "control": control})["control.initial"]) <= 7


@pytest.mark.parametrize("step", [0, 0.1])
def test_a_start_on_a_rule_is_taken_despite_rounding(step):
    settings = Settings(with_rule("a + b <= 0.3", step=step) | {"control.initial": [0.1, 0.2]})
    assert settings["control.initial"] == pytest.approx((0.1, 0.2), abs=1e-9)
    strict = Settings(with_rule("a + b < 0.8", step=step)).limits.rules
    assert strict.broken([0.3, 0.5]) and bool(strict.broken([0.1, 0.7])) == bool(step)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"control.initial": [0.6, 0.5]}, r"control.initial: .* breaks the rule a \+ b <= 1"),
        ({"control.safe": [2, 0]}, "control.safe: .* breaks the rule"),
        ({"control.min": 0.6}, "control.rules: no setting"),
        ({"control.rules": "a + c <= 1"}, "control.rules: .*'c' is not a known name"),
        ({"control.rules": "a[0] <= 1"}, "takes no index"),
        ({"control.rules": "0 <= 1"}, "names no input"),
    ],
)
def test_what_cannot_keep_the_rules_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        create_controller(with_rule("a + b <= 1") | changes)


def test_live_changes_keep_the_rules():
    controller = create_controller(with_rule("a + b <= 1") | {"control.initial": [0.5, 0.5]})
    controller.update({"control.min": [0.7, 0]})
    assert controller.control == pytest.approx([0.7, 0.3]) and sum(controller.control) <= 1
    for change in ({"control.min": 0.7}, {"control.safe": 1}, {"control.rules": "a <= 1"}):
        with pytest.raises(ValueError, match="rule"):
            controller.update(change)
    with pytest.raises(ValueError, match="breaks the rule"):
        controller.reset([1, 1])


@pytest.mark.parametrize("method", ["rcesc", "esc", "rcesc_auto"])
@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([[1, 1]], -np.inf, 1, keep_feasible=True),
        NonlinearConstraint(lambda x: [sum(x), x[0]], -np.inf, [1, 9], keep_feasible=[True, False]),
    ],
)
def test_keep_feasible_is_a_rule(method, constraint):
    def run(x0):
        settings = {"method": method}
        cost = lambda x: np.sum((x - 0.8) ** 2)  # noqa: E731
        return optimize(
            cost, [(0, 1)] * 2, x0, budget=40, constraints=constraint, settings=settings
        )

    history = run([0.5, 0.48]).history
    assert 0.999 < history.x.sum(axis=1).max() <= 1 and history.allowed.all()
    assert (history.constraint[:, 0] == history.x.sum(axis=1)).all()
    with pytest.raises(ValueError, match=r"x0 .* breaks the rule constraints\[0\]"):
        run([0.6, 0.5])


def test_check_counts_the_rules_and_suggests_a_name(rcesc, tmp_path):
    text = "/**:\n  ros__parameters:\n    control: {names: [left, right], rules: ['%s <= 1']}\n"
    (tmp_path / "good.yaml").write_text(text % "max(left, right)")
    (tmp_path / "bad.yaml").write_text(text % "rigth")
    code, printed, _ = rcesc("check", "good.yaml", "bad.yaml")
    assert code == 1 and "2 inputs, 1 rule" in printed and "did you mean right?" in printed
