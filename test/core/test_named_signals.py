"""Named signals in a running loop, and what a method is told of them."""

import math
from random import Random

import numpy as np
import pytest
from support.recorder import Recorder

from rcesc_ros import create_controller, optimize
from rcesc_ros.core.loop.cadence import Trials
from rcesc_ros.core.loop.explanation import Explanation
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import EarlierSample, Stepper
from rcesc_ros.methods.catalogue import METHODS, create_method

RATIO = {"cost.formula": "a / b", "cost.timeout": 3}
SHOTS = {"trigger": "message"}
AUTO = {"method": "rcesc_auto", "control.min": -1, "control.max": 1}


class Meters(Recorder):
    def __init__(self, changes):
        self.readings = []
        super().__init__({f"signals.{n}.topic": n for n in changes.pop("names", "ab")} | changes)

    def stepped(self, step):
        super().stepped(step)
        self.readings.append(step.reading)

    def say(self, seconds=0.0, age=0.0, **signals):
        loop = self.after(seconds)
        for name, value in signals.items():
            loop.receive(loop.readings.named.sources[name], np.ravel(value).tolist(), age=age)
            loop.poll()

    def step(self, **signals):
        self.say(0.5, **signals)
        self.after(0.5).tick()


@pytest.fixture
def told(monkeypatch):
    """What the search is told, in order: samples, lists of them to recall, conditions to come."""
    calls = []

    def step(sample):
        calls.append(sample)
        return [0.01 * len(calls)] * len(sample.sent)

    def create(settings, start):
        method = create_method(settings, start)
        method.step, method.foresee, method.recall = step, calls.append, calls.append
        return method

    monkeypatch.setattr("rcesc_ros.core.stepper.create_method", create)
    return calls


def test_a_step_waits_for_every_signal_and_uses_none_twice():
    rig = Meters(RATIO | {})
    rig.step(a=6, b=2)
    rig.step(a=8)
    assert rig.used == [3]
    rig.say(0.1, b=4)
    assert rig.used == [3, 2]


def test_readings_from_before_the_rig_has_settled_do_not_count():
    rig = Meters({"cost.formula": "max(a) + mean(b)", "cost.settling_time": 0.4})
    rig.say(0.3, a=100, b=100)
    rig.say(0.2, age=0.15, a=100, b=100)
    rig.say(0.1, a=2, b=10)
    rig.say(0.1, a=1, b=20)
    rig.after(0.3).tick()
    assert rig.used == [17]


def test_an_integral_does_not_shrink_when_its_readings_begin_late():
    rig = Meters({"cost.formula": "integral(a)", "names": "a"})
    for pauses in ([0.1] * 9, [0.4, 0.3, 0.25], [0.8, 0.1]):
        for pause in pauses:
            rig.say(pause, a=5)
        rig.after(1 - sum(pauses)).tick()
    assert rig.used == pytest.approx([5, 5])
    rig.say(0.4, a=5)
    assert rig.used == pytest.approx([5, 5, 5])


@pytest.mark.parametrize("mode", [{}, SHOTS], ids=["timer", "message"])
@pytest.mark.parametrize(
    "bad, cause",
    [
        ({"a": 1}, "signal b"),
        ({"a": 1, "b": math.nan}, "b has nan"),
        ({"a": 1, "b": 0}, "cost.formula is nan"),
        ({"a": [1, 2], "b": 1}, "has 2 elements"),
    ],
)
def test_a_lasting_lack_of_a_usable_cost_is_a_fault_that_ends_with_it(mode, bad, cause):
    rig = Meters(RATIO | mode | {"control.safe": -1})

    def run(seconds, signals):
        for _ in range(seconds):
            rig.say(0.5, **signals)
            (rig.after(0.5).poll if mode else rig.after(0.5).tick)()

    run(2, {"a": 1, "b": 2})
    run(8, bad)
    assert (rig.loop.state, rig.controls[-1]) == ("timeout", -1)
    assert cause in Explanation(rig.loop).headline()
    run(40, {"a": 1, "b": 4})
    assert rig.loop.state == "seeking"
    assert set(rig.used) - {None} == {0.5, 0.25}


@pytest.mark.parametrize("mode", [{}, SHOTS], ids=["timer", "message"])
@pytest.mark.parametrize("b", [0, math.nan])
def test_an_unusable_cost_can_be_a_failed_shot(mode, b):
    rig = Meters(RATIO | mode | AUTO | {"cost.on_invalid": "avoid"})
    for value in (2, b, 4):
        rig.say(0.5, b=value, a=1)
        (rig.after(0.5).poll if mode else rig.after(0.5).tick)()
    assert (rig.used, rig.loop.state) == ([0.5, None, 0.25], "seeking")


def test_a_shot_is_answered_once_each_signal_is_and_an_unusable_one_is_fired_again():
    rig = Meters(RATIO | SHOTS)
    rig.say(1, a=6)
    assert (len(rig.moves), rig.used) == (1, [])
    rig.say(0.1, b=2)
    assert (len(rig.moves), rig.used) == (2, [3])
    rig.say(1, a=6, b=0)
    assert rig.controls[2:] == rig.controls[1:2]
    rig.say(1, b=2)
    rig.say(0.1, a=8)
    assert (len(rig.moves), rig.used[-1]) == (4, 4)


@pytest.mark.parametrize("on_invalid", ["drop", "avoid"])
@pytest.mark.parametrize("seed", range(2))
def test_faulty_meters_never_credit_a_cost_to_another_control_or_stop_the_search(seed, on_invalid):
    faults = {"cost.on_invalid": on_invalid, "cost.settling_time": 0.3, "control.safe": -1}
    rig, random = Meters(faults | {"cost.formula": "mean(a) / b", "cost.timeout": 3}), Random(seed)
    steps = []
    rig.stepped = steps.append

    def run(seconds, divisors):
        for _ in range(seconds):
            for _ in range(4):
                signals = {"a": rig.controls[-1], "b": random.choice(divisors)}
                rig.say(0.2, **{n: value for n, value in signals.items() if value is not None})
            rig.after(0.2).tick()

    rig.after(1).tick()
    for _ in range(12):
        run(random.choice([1, 3, 30]), random.sample([1, 1, 0, math.nan, None, [1, 1]], 2))
    rig.operator.resume()
    run(60, [1])
    assert rig.loop.time - steps[-1].time < 1
    for step in steps:
        assert step.reading.cost in ([], pytest.approx(step.control))


def test_a_limits_formula_goes_with_a_cost_that_is_measured_whole():
    rig = Meters({"constraint.formula": "max(abs(a))", "constraint.max": 5, "names": "a"})
    for value in (1, -7):
        rig.say(0.2, a=value)
        rig.say(0.2, a=0)
        rig.cost(0.1, 1.0)
        rig.after(0.5).tick()
    assert [reading.signals for reading in rig.readings] == [[1], [7]]
    assert "max(abs(a)) rose above its maximum of 5" in rig.loop.outlook.warning


def test_a_rig_that_must_be_asked_is_asked_though_a_limit_has_a_signal_of_its_own(monkeypatch):
    monkeypatch.setattr(Meters, "SHOTS", Trials)
    rig = Meters(SHOTS | {"cost.formula": "a", "constraint.formula": "b", "constraint.max": 5})
    for shots in (1, 2):
        rig.after(0.1).poll()
        rig.after(0.1).poll()
        assert rig.loop.cadence.samples == shots
        rig.say(1, b=2, a=3)
    assert rig.used == [3, 3]


def test_arrays_as_long_as_the_signal_time_are_traces():
    rig = Meters({"cost.formula": "integral(a * b)", "names": ["a", "b", "time"]})
    rig.step(time=[0, 1e-3, 2e-3], a=[1, 2, 3], b=10)
    assert rig.used == pytest.approx([0.04])


def test_a_condition_that_changes_after_the_cost_belongs_to_the_next_control(told):
    rig = Meters(AUTO | {"context.names": ["a"], "names": "a"})
    rig.say(0.2, a=40)
    rig.cost(0.2, 1.0)
    rig.say(0.2, a=160)
    rig.after(0.4).tick()
    assert (told[0].context, told[1]) == ((40,), (160,))


def test_step_files_a_cost_under_the_conditions_that_its_control_was_chosen_for(told):
    controller = create_controller(AUTO | {"context.names": "load"})
    with pytest.raises(ValueError, match="needs context=, with load"):
        controller.step(1.0)
    controller.step(1.0, context=40)
    controller.step(2.0, context={"load": 160})
    controller.step({"cost": 3.0, "load": 150})
    controller.fail(context=[50])
    for context, message in ((math.nan, "no reading"), ([1, 2], "one value"), ({}, "no signal")):
        with pytest.raises(ValueError, match=message):
            controller.step(1.0, context=context)
    assert [sample.context for sample in told[::2]] == [(40,), (40,), (150,), (150,)]
    assert told[1::2] == [(40,), (160,), (150,), (50,)]


def test_the_search_is_told_the_terms_and_how_they_make_its_cost(told):
    aim = {"maximize": True, "cost.target": 10, "cost.scale": 2, "control.names": ["u"]}
    stepper = Stepper(Settings(AUTO | aim | {"cost.formula": "sum(r**2) / b + u"}))
    reading = stepper.settings.formulas.read({"r": [1, 3], "b": 2}, [0.5])
    stepper.fail()
    stepper.recall([EarlierSample([0.5], reading.cost, (), reading.terms, error=1.0)])
    failure, [sample] = told
    assert (failure.cost, sample.cost, sample.terms, sample.error) == ((), [2.25], [1, 3, 2], 0.5)
    assert stepper.method_settings.composition(sample.terms, [0.5]) == 2.25


@pytest.mark.parametrize("method", METHODS)
def test_a_formula_steers_each_method_as_its_value_would(method):
    plain = {"method": method, "control.min": -1, "control.max": 1, "constraint.max": 0.9}
    named = create_controller(plain | {"cost.formula": "a / b", "constraint.formula": "abs(u)"})
    whole = create_controller(plain)
    for _ in range(3 if method == "rcesc_auto" else 30):
        (u,) = named.control
        named.step({"a": (u - 0.4) ** 2, "b": 2, "u": u})
        assert whole.step((u - 0.4) ** 2 / 2, abs(u)) == named.control
    before = named.control
    for signals in ({"a": 1, "b": 0, "u": 0}, {"a": 1, "u": 0}, 1.0):
        with pytest.raises(ValueError, match=r"is nan|no signal 'b'|needs a dict with a, b, u"):
            named.step(signals)
    assert named.control == before


def test_optimize_takes_a_dict_and_keeps_to_a_formulas_limit():
    def rig(x):
        return {"error": x - [0.5, -0.2], "scale": float(x[1] < 0.8), "heat": 10 * x[0]}

    settings = {"cost.formula": "sum(error**2) / scale", "constraint.formula": "heat"}
    result = optimize(rig, [(-1, 1)] * 2, [0, 0.9], constraints=[(None, 3)], settings=settings)
    assert result.history.failed[0] and result.success
    assert result.x == pytest.approx([0.3, -0.2], abs=0.03)
    with pytest.raises(ValueError, match="must return a dict with error"):
        optimize(sum, [(-1, 1)], settings={"cost.formula": "error"})
