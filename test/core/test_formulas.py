"""What formulas make of named signals, without a clock."""

import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcesc_ros import create_controller
from rcesc_ros.core.composition import FormulaComposition
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.signal_settings import check_wiring
from rcesc_ros.core.signals import Series, SignalError
from rcesc_ros.formula import FormulaError, parse, text_of

BOX = {"control.min": [-1, -1], "control.max": 1, "control.names": ["kp", "kd"]}
CONTROL = [0.5, -0.25]
TIMES = np.linspace(0, 2, 2001)
TRACE = {"time": TIMES, "x": TIMES - 0.5, "pair": np.column_stack([TIMES, 2 * TIMES]), "k": 3}


def formulas(cost, **more):
    return Settings(BOX | {"cost.formula": cost} | more).formulas


def cost_of(text, signals, **more):
    return formulas(text, **more).read(signals, CONTROL).cost[0]


def series(times, values):
    return Series(np.array(times, float), np.array(values, float))


@pytest.mark.parametrize(
    "text, value",
    [
        ("mean(x)", 0.5),
        ("median(x**3)", 0.125),
        ("rms(x)", math.sqrt(7 / 12)),
        ("std(x)", math.sqrt(1 / 3)),
        ("min(x) + 10 * max(x)", 14.5),
        ("max(x, k) + min(max(x), kp)", 3.5),
        ("integral(k * x**2)", 3.5),
        ("last(x) + x", 3),
        ("rms(x - mean(x))", math.sqrt(1 / 3)),
        ("integral(abs(x - last(x)))", 2),
        ("sum(integral(pair)) + integral(sum(pair))", 12),
        ("max(pair) + mean(pair[0]) + pair[-1]", 9),
        ("mean(x - kp) + kd", -0.25),
    ],
)
def test_each_reduction_has_its_value(text, value):
    assert cost_of(text, TRACE) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(
    "statistic, value", [("last", 9), ("mean", 4), ("median", 2), ("std", math.sqrt(38 / 3))]
)
def test_a_signal_outside_a_reduction_takes_the_statistic(statistic, value):
    signals = {"x": series([0, 1, 2], [1, 2, 9])}
    assert cost_of("x", signals, **{"cost.statistic": statistic}) == pytest.approx(value)


def test_signals_at_different_rates_are_compared_at_the_same_times():
    fast, slow = np.linspace(0, 2, 401), np.linspace(0, 2, 23)
    signals = {"a": series(fast, np.sin(3 * fast)), "b": series(slow, np.sin(3 * slow))}
    assert cost_of("max(abs(a - b))", signals) < 0.01
    assert cost_of("integral(a * b)", signals) == pytest.approx(1 - math.sin(12) / 12, rel=0.01)


@pytest.mark.parametrize("times", [[0, 1], [0, 0.5, 1, 1.5, 2]])
def test_a_step_of_a_slow_setpoint_does_not_become_a_ramp(times):
    signals = {"goal": series(times, np.array(times) >= 1), "angle": series(TIMES, TIMES >= 1)}
    assert cost_of("max(abs(goal - angle))", signals) == 0


@pytest.mark.parametrize(
    "text, b",
    [
        ("a / b", 0),
        ("exp(-a / b)", 0),
        ("a / b", 9.9e37),
        ("a * b", None),
        ("sqrt(b)", -1),
        ("min(a, b)", math.inf),
        ("max(b)", [1, math.nan]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_is_undefined_is_an_unusable_cost(text, b):
    reading = formulas(text).read({"a": 1.0, "b": b}, CONTROL)
    assert math.isnan(reading.cost[0])
    assert "is nan" in formulas(text).complaint(reading)


@pytest.mark.parametrize(
    "text, message",
    [
        ("powr", "there is no signal 'powr'; did you mean power?"),
        ("three", "three has 3 elements, and must be one number"),
        ("three[3]", "no [3]"),
        ("sum(three * two)", "arrays of 2 and 3 elements"),
        ("integral(three)", "needs readings in time"),
        ("word", "must be numeric"),
        ("sum(none)", "is empty"),
    ],
)
def test_signals_that_do_not_fit_are_named(text, message):
    signals = {"power": 1, "two": [1, 2], "three": [1, 2, 3], "word": "1", "none": []}
    with pytest.raises(SignalError) as caught:
        cost_of(text, signals)
    assert message in str(caught.value)


def test_terms_have_fixed_names_and_serve_other_weights():
    signals = TRACE | {"r": [1, 2, 3], "long": np.ones(500)}
    text = "integral( (k-x)^2 ) + .5*x + {} * sum(r**2) + kp * rms(long)"
    terms = formulas(text.format(1)).read(signals, CONTROL).terms
    assert list(terms) == ["integral((k - x)**2)", "last(x)", "r[0]", "r[1]", "r[2]", "rms(long)"]
    other = formulas(text.format(7))
    assert other.from_terms(terms, CONTROL).cost == other.read(signals, CONTROL).cost
    table = {name: np.full(4, value) for name, value in terms.items()}
    costs, _ = other.from_table(table, np.tile(CONTROL, (4, 1)))
    assert costs.tolist() == [other.read(signals, CONTROL).cost] * 4
    with pytest.raises(SignalError, match="no reading of x"):
        formulas("max(x)").from_terms(terms, CONTROL)


def joined(inner):
    return st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner),
        st.builds("{}({})".format, st.sampled_from(["", "-", "abs", "max", "rms", "sum"]), inner),
        st.builds("{}({})".format, st.sampled_from(["integral", "last", "std"]), inner),
        st.builds("min({}, {})".format, inner, inner),
    )


atoms = st.sampled_from(["x", "k", "pair", "pair[1]", "r", "r[0]", "kd", "2", "-0.5", "1e-7"])
texts = st.recursive(atoms, joined, max_leaves=6)


@settings(max_examples=200)
@given(texts)
def test_a_formulas_text_parses_to_the_same_formula(text):
    try:
        formula = parse(text, [], reductions=True, any_name=True)
    except FormulaError:
        return
    assert parse(text_of(formula), [], reductions=True, any_name=True) == formula


@settings(max_examples=200)
@given(texts)
def test_the_searchs_composition_of_the_terms_is_the_cost(text):
    times = np.array([0.0, 0.5, 2.0])
    signals = {"time": times, "x": times + 1, "pair": np.outer(times + 1, [1, 3]), "r": [2, 5]}
    try:
        own = formulas(text)
        reading = own.read(signals | {"k": 3}, CONTROL)
    except ValueError:
        return
    if own.complaint(reading):
        return
    composition = FormulaComposition(own)
    terms = composition.as_list(reading.terms, CONTROL)
    assert len(terms) == composition.size > 0
    costs = composition(np.tile(terms, (3, 1, 1)), np.tile(CONTROL, (2, 1)))
    assert costs == pytest.approx(np.full((3, 2), reading.cost[0]))


@pytest.mark.parametrize(
    "text, low, high, is_broken",
    [
        ("max(abs(x))", None, 1, True),
        ("max(abs(x))", 2, None, False),
        ("min(x)", 0, None, True),
        ("-2 * min(x)", None, 0.5, True),
        ("integral(x**2) + duration", None, 2, True),
        ("integral(x)", None, 0.5, False),
        ("mean(x)", None, 0, False),
        ("last(x)", None, 0, False),
        ("max(x) - duration", None, -1, False),
        ("x", None, 1, True),
        ("result.error", None, 1, False),
    ],
)
def test_only_a_limit_that_cannot_recover_is_broken_early(text, low, high, is_broken):
    limit = {"constraint.formula": text, "constraint.min": low, "constraint.max": high}
    index = formulas("x", **limit).broken_so_far(TRACE | {"duration": 2}, CONTROL)
    assert index == (0 if is_broken else None)


POWER = {"signals.power.topic": "meter", "cost.formula": "power"}


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"cost.formula": "powr / 2"}, "cost.formula: 'powr' is not a known name; did you mean po"),
        ({"cost.formula": "duration"}, "'duration' is not a known name"),
        ({"cost.formula": "men(power)"}, "did you mean mean?"),
        ({"cost.formula": "rms(power, 2)"}, "rms takes one argument"),
        ({"cost.formula": "kp**2"}, "uses no signal"),
        ({"cost.field": "data"}, "replaces cost.topic"),
        ({"cost.size": 2}, "cost.size must be 1"),
        ({"constraint.formula": "power"}, "constraint.formula: has length 1"),
        ({"constraint.formula": ["max(power", "2)"], "constraint.max": 1}, "needs quotes"),
        ({"constraint.formula": "kp", "constraint.max": 1}, "control.rules"),
        ({"signals.power.topc": "a"}, "did you mean signals.power.topic?"),
        ({"signals.speed": "odom"}, "did you mean signals.speed."),
        ({"signals.speed.field": "a"}, "signals.speed.topic: must name the topic"),
        ({"signals.power.field": "a..b"}, "signals.power.field: 'a..b' is not a field"),
        ({"signals.a-b.topic": "a"}, "letters, digits and _"),
        ({"signals.kp.topic": "a"}, "an input's"),
        ({"context.names": "power"}, "rcesc cannot learn from conditions"),
        ({"context.names": "power", "method": "esc"}, "esc cannot learn from conditions"),
        ({"context.names": "pwer", "method": "rcesc_auto"}, "did you mean power?"),
    ],
)
def test_a_mistake_in_the_settings_is_named(changes, message):
    with pytest.raises(ValueError) as caught:
        Settings(BOX | POWER | changes)
    assert message in str(caught.value)


def test_a_signal_that_nothing_uses_or_that_nothing_gives_is_pointed_out():
    assert (
        "signals.spare: in no" in Settings(BOX | POWER | {"signals.spare.topic": "a"}).warnings[0]
    )
    unwired = Settings(Settings(BOX | POWER).unwired())
    with pytest.raises(ValueError, match=r"set signals\.power\.topic"):
        check_wiring(unwired, unwired.formulas)


def test_formulas_in_one_text_are_split_between_their_brackets():
    limits = {"constraint.formula": "[max(a, b), c]", "constraint.max": 1}
    assert Settings(limits).signal_names == ("max(a, b)", "c")


def test_a_table_of_traces_serves_as_a_dict():
    controller = create_controller({"cost.formula": "integral(x)"})
    twin = copy.copy(controller)
    for _ in range(5):
        table = pd.DataFrame({"time": [0, 1, 2], "x": controller.control[0] + np.arange(3)})
        assert controller.step(table) == twin.step(table.to_dict("list"))


def test_a_copy_of_a_controller_with_a_formula_goes_on_alike():
    controller = create_controller(BOX | {"method": "rcesc_auto", "cost.formula": "sum(r**2)"})
    controller.step({"r": controller.control - 0.3})
    twins = [controller, copy.copy(controller), pickle.loads(pickle.dumps(controller))]
    for _ in range(5):
        assert len({tuple(twin.step({"r": twin.control - 0.3})) for twin in twins}) == 1
