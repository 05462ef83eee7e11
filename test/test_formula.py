"""The parser of rules and formulas."""

import copy
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcesc_ros.formula import (
    FUNCTIONS,
    Call,
    FormulaError,
    Inequality,
    Name,
    Number,
    evaluate,
    parse,
    parse_inequalities,
    parts,
)

VALUES = {"a": 0.75, "b": -2.0, "c": 3.0}


def joined(inner):
    return st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("({})".format, inner),
        st.builds("-{}".format, inner),
        st.builds("({})**{}".format, inner, st.sampled_from(["2", "-1", "c"])),
        st.builds("{}({})".format, st.sampled_from(["abs", "tanh", "atan"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "hypot"]), inner, inner),
    )


texts = st.recursive(st.sampled_from([*VALUES, "2.", ".5", "1e-1", "pi"]), joined, max_leaves=8)


@settings(max_examples=300)
@given(texts)
def test_it_agrees_with_python(text):
    try:
        expected = eval(text, vars(math) | VALUES | {"pow": pow})
    except ZeroDivisionError:
        return
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@given(texts)
def test_a_copy_evaluates_many_points_as_it_does_each(text):
    formula = parse(f"a + b + tanh(c * ({text.replace('/', '*').replace('-1', '1')}))", VALUES)
    assert pickle.loads(pickle.dumps(formula)) == formula == copy.deepcopy(formula)
    a, b = np.array([[0.5], [2.0]]), np.array([-1.0, 0.25, 3.0])
    each = [[evaluate(formula, {"a": x, "b": y, "c": 3}) for y in b] for x in a[:, 0]]
    np.testing.assert_allclose(evaluate(formula, {"a": a, "b": b, "c": 3}), each)


pieces = st.sampled_from([*"ab()[]+-*/^,.`<>= 019e_", "**", "max", "sin", "\n", "\0", "²"])


@settings(max_examples=500)
@given(st.lists(pieces, max_size=12).map("".join) | st.text(max_size=10))
def test_any_text_is_parsed_or_refused_in_one_line(text):
    for read in (parse, parse_inequalities):
        try:
            read(text, VALUES)
        except FormulaError as error:
            assert str(error).isprintable()


@pytest.mark.parametrize(
    "text, value",
    [("-c**2", -9), ("2**-1", 0.5), ("2^c^2", 512), ("c - 1 - 1", 1), ("12 / c / 2", 2)],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert evaluate(parse(text, VALUES), VALUES) == value


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() & vars(math).keys()))
def test_a_function_is_the_one_of_its_name(name):
    arguments = ["a", "c"][: FUNCTIONS[name].arity]
    formula = parse(f"{name}({', '.join(arguments)})", VALUES)
    expected = getattr(math, name)(*map(VALUES.get, arguments))
    assert evaluate(formula, VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    [
        *("piezo (V)", "speed (m/s)", "FollowPath.desired_linear_vel", "position[knee]"),
        *("smoother:max_accel[0]", "input 0", "lambda", "max", "pi", "größe"),
    ],
)
def test_a_name_need_not_be_an_identifier(name):
    names = [name, "piezo", "input 01", "smoother:max_accel"]
    twice = Call("*", (Number(2), Name(name)))
    assert parse(f"2*{name}+max({name},`{name}`)", names) == Call(
        "+", (twice, Call("max", (Name(name), Name(name))))
    )


def test_a_name_that_looks_like_arithmetic_needs_backticks():
    values = {"a": 5, "b": 3, "a-b": 100, "2nd": 1}
    assert evaluate(parse("a-b + `a-b` + `2nd`", values), values) == 103


def test_an_index_chooses_along_the_last_axis():
    formula = parse("v[0] - v[-1] + result.poses[1].x", ["v", "result."])
    assert Name("result.poses[1].x") in parts(formula)
    values = {"v": [[1, 2, 4], [0, 0, 1]], "result.poses[1].x": 10}
    assert list(evaluate(formula, values)) == [7, 9]
    with pytest.raises(FormulaError, match=r"v has 2 elements, and so no \[2\]"):
        evaluate(parse("v[2]", ["v"]), {"v": [1, 2]})


@pytest.mark.filterwarnings("error")
def test_what_is_undefined_is_not_finite():
    for text in ("a / (c - 3)", "sqrt(b)", "b**0.5", "log(c - 3)", "exp(1000 * c)"):
        assert not np.isfinite(evaluate(parse(text, VALUES), VALUES))


def test_a_chain_gives_an_inequality_for_each_link():
    assert parse_inequalities("0 <= a < b", VALUES) == [
        Inequality(Number(0), Name("a"), False),
        Inequality(Name("a"), Name("b"), True),
    ]
    assert parse_inequalities("a ≥ 1", VALUES) == [Inequality(Number(1), Name("a"), False)]


@pytest.mark.parametrize(
    "text, message",
    [
        ("lfet <= 1", "'lfet' is not a known name; did you mean left?"),
        ("z <= 1", "the names are left, right"),
        ("sqr(left) <= 1", "no function sqr; did you mean sqrt?"),
        ("__import__('os') <= 1", "no function __import__"),
        ("left.__class__ <= 1", "not a known name"),
        ("sin(left, 2) <= 1", "takes one argument"),
        ("2 left <= 1", "needs an operator before 'left"),
        ("left <= 0,5", "decimals take a point"),
        ("(left <= 1", "needs an operator or )"),
        ("left <=", "at its end"),
        ("left + right", "must compare"),
        ("left == right", "for an equality"),
        ("left <= 9**9**9", "the limit is 100"),
        ("left <= 1e999", "not a finite number"),
        ("left <= 1 / 0", "not a finite number"),
        pytest.param("(" * 500 + "left" + ")" * 500, "nested too deeply", id="brackets"),
        pytest.param("-" * 500 + "left", "nested too deeply", id="signs"),
        pytest.param("left*" * 500 + "1", "deep; the limit", id="product"),
        pytest.param("left+" * 5000 + "1", "characters; the limit", id="length"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(FormulaError) as caught:
        parse_inequalities(text, ["left", "right"])
    assert message in str(caught.value)
