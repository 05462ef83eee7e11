"""`RcescGenerator`, driven as the gest-api standard describes."""

import copy
import math
import pickle

import numpy as np
import pytest

kinds = pytest.importorskip("gest_api.vocs", reason="needs the gest extra")

from gest_api.generator import Generator  # noqa: E402

from rcesc_ros.gest import RcescGenerator  # noqa: E402


def vocs(**fields):
    return kinds.VOCS(**{"variables": {"x": [-2, 2]}, "objectives": {"f": "MINIMIZE"}} | fields)


def drive(generator, evaluate, batches, size=1):
    """Return all results. Each batch comes back in the opposite order."""
    results = []
    for _ in range(batches):
        batch = [point | evaluate(point) for point in generator.suggest(size)]
        generator.ingest(batch[::-1])
        results += batch
    generator.finalize()
    return results


@pytest.mark.parametrize(
    ("constraint", "best"),
    [(["LESS_THAN", 0.5], 0.5), (["GREATER_THAN", 1.5], 1.5), (["BOUNDS", -1, 0.5], 0.5)],
)
def test_it_maximises_within_each_kind_of_constraint(constraint, best):
    generator = RcescGenerator(vocs(objectives={"f": "MAXIMIZE"}, constraints={"c": constraint}))
    drive(generator, lambda point: {"f": -((point["x"] - 1) ** 2), "c": point["x"]}, 30)
    assert generator.study.result().x == pytest.approx([best], abs=0.02)


def test_batches_are_whole_distinct_and_of_the_declared_types():
    variables = {
        "x": kinds.ContinuousVariable(domain=[-2, 2], default_value=1.5),
        "turns": kinds.ContinuousVariable(domain=[0.5, 9.5], dtype=int),
        "gap": {0.1, 0.2, 0.3, 0.4},
    }
    generator = RcescGenerator(vocs(variables=variables, constants={"mode": "fast"}))
    assert isinstance(generator, Generator) and generator.suggest(0) == []

    def evaluate(point):
        cost = (point["x"] - 1) ** 2 + 0.1 * (point["turns"] - 3) ** 2
        return {"f": cost + 10 * (point["gap"] - 0.3) ** 2, "extra": "ignored"}

    results = drive(generator, evaluate, 4, size=4)
    assert len(results) == 16 and results[0]["x"] == 1.5
    assert len({(one["x"], one["turns"], one["gap"]) for one in results[:4]}) == 4
    for one in results:
        assert type(one["turns"]) is int and 1 <= one["turns"] <= 9
        assert one["gap"] in variables["gap"] and one["mode"] == "fast"


def test_a_discrete_variable_reaches_each_of_its_values_exactly():
    for best in (0.1, 0.3, 0.7):
        generator = RcescGenerator(vocs(variables={"x": {0.1, 0.3, 0.5, 0.7}}))
        results = drive(generator, lambda point, best=best: {"f": (point["x"] - best) ** 2}, 8)
        assert min(results, key=lambda one: one["f"])["x"] == best


def test_it_follows_the_last_value_of_a_contextual_variable():
    generator = RcescGenerator(vocs(variables={"x": [-2, 2], "t": "CONTEXTUAL"}))
    grid = [(x, t) for x in np.linspace(-2, 2, 9) for t in (0.0, 1.0)]
    generator.ingest([{"x": x, "t": t, "f": (x - t) ** 2} for x, t in grid])
    for t in (0.0, 1.0):
        generator.ingest([{"x": t, "t": t, "f": 0.0}])
        assert generator.suggest() == [{"x": pytest.approx(t, abs=0.2)}]


def test_failed_evaluations_are_failed_shots():
    generator = RcescGenerator(vocs(constraints={"c": ["LESS_THAN", 1]}))
    outputs = [{"f": None, "c": 0}, {"f": 1, "c": math.nan}, {"xopt_error": True}, {"f": 1, "c": 0}]
    generator.ingest([{"x": 0.1 * index} | one for index, one in enumerate(outputs)])
    assert generator.study.result().history.failed.tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"x": 0.0}, "result 1 lacks f"),
        ({"x": math.nan, "f": 1.0}, "result 1: x"),
        ({"x": 0.0, "f": [1.0, 2.0]}, "result 1: f must be one number"),
        ("x", "a list of dicts"),
    ],
)
def test_a_malformed_batch_is_refused_whole(bad, cause):
    generator = RcescGenerator(vocs())
    with pytest.raises(ValueError, match=cause):
        generator.ingest([{"x": 1.0, "f": 1.0}, bad])
    assert generator.study.result().nfev == 0


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"objectives": {}}, "one objective, not 0"),
        ({"objectives": {"f": "MINIMIZE", "g": "MAXIMIZE"}}, "one objective, not 2"),
        ({"objectives": {"f": "EXPLORE"}}, "MINIMIZE or MAXIMIZE"),
        ({"variables": {"x": [0, math.inf]}}, "'x' needs finite bounds"),
        ({"variables": {"x": {"red", "blue"}}}, "not categories"),
        ({"variables": {"x": {1, 2, 4}}}, "evenly spaced"),
        ({"variables": {"t": "CONTEXTUAL"}}, "not contextual"),
        (
            {"variables": {"x": kinds.ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}},
            "one real number",
        ),
    ],
)
def test_what_is_not_supported_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        RcescGenerator(vocs(**fields))


def test_settings_apply_but_cannot_contradict_the_vocs():
    generator = RcescGenerator(vocs(), {"control": {"rules": ["x <= 0.5"]}})
    results = drive(generator, lambda point: {"f": (point["x"] - 1) ** 2}, 12)
    assert 0.45 < max(one["x"] for one in results) <= 0.5
    with pytest.raises(ValueError, match="maximize: the VOCS sets that"):
        RcescGenerator(vocs(), {"maximize": True})


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_goes_on_alike_and_apart(copied):
    generator = RcescGenerator(vocs())
    drive(generator, lambda point: {"f": (point["x"] - 1) ** 2}, 4)
    other = copied(generator)
    assert other.vocs == generator.vocs and other.suggest(2) == generator.suggest(2)
    other.ingest([{"x": 0.3, "f": 0.49}])
    assert (other.study.result().nfev, generator.study.result().nfev) == (5, 4)
