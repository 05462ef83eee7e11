import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rcesc_ros import create_controller
from rcesc_ros.core.settings import PARAMETERS

AUTO = {"method": "rcesc_auto", "control.min": 0, "control.max": 1}


@pytest.mark.parametrize(
    "typed, name, value",
    [
        ({"sample_time": 1}, "sample_time", 1.0),
        ({"control.initial": [0, 0]}, "control.initial", (0.0, 0.0)),
        ({"control": {"initial": np.array([1, 2])}}, "control.initial", (1.0, 2.0)),
        ({"control.initial": "[1, 1.5]"}, "control.initial", (1.0, 1.5)),
        ({"control.initial": 3}, "control.initial", (3.0,)),
        ({"control.initial": [0, 0], "control.max": 2}, "control.max", (2.0, 2.0)),
        ({"control.min": [0, 2], "control.max": 4}, "control.initial", (2.0, 3.0)),
        ({"gradient.min_norm": "1e-4"}, "gradient.min_norm", 1e-4),
        ({"method": "RCESC"}, "method", "rcesc"),
        ({"maximize": "True"}, "maximize", True),
        ({"rcac.window": 3.0}, "rcac.window", 3),
        ({"control.fields": ["linear.x", "angular.z"]}, "control.initial", (0.0, 0.0)),
        ({"cost.field": ["effort[0]", "effort[1]"]}, "cost.size", 2),
        ({"sample_time": 3}, "cost.timeout", 15.0),
        ({"constraint.min": 0.5}, "constraint.max", (np.inf,)),
        ({"constraint.min": 0, "constraint.max": [1, 2]}, "constraint.min", (0.0, 0.0)),
        ({"control.initial": 0.33, "control.step": 0.1}, "control.initial", (0.3,)),
        (
            AUTO | {"control.min": 0.01, "control.max": 100, "control.logarithmic": True},
            "control.initial",
            (1.0,),
        ),
        ({"control.safe": "null"}, "control.safe", None),
        ({"control.safe": "None"}, "control.safe", None),
    ],
)
def test_settings_work_as_people_type_them(typed, name, value):
    assert repr(create_controller(typed).settings[name]) == repr(value)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"sample_tme": 1}, "sample_tme: no such parameter; did you mean sample_time?"),
        ({"method": "rcesc_atuo"}, "did you mean rcesc_auto?"),
        ({"control.initial": [0, 0], "control.min": [0, 0, 0]}, "control.min: has length 3"),
        ({"control.min": 2, "control.max": 1}, "control.min: 2 must be below control.max"),
        ({"control.initial": 5, "control.max": 1}, "control.initial: 5 is outside the bounds"),
        ({"control.initial": [0] * 33}, "control.initial: has 33 inputs; the limit is 32"),
        ({"control.initial": [0] * 30}, "the limit is 2500"),
        ({"sample_time": "0,5"}, "decimals take a point"),
        ({"sample_time": 0}, "sample_time: must be at least"),
        ({"rcac.structure": "pix"}, "rcac.structure: must be general"),
        ({"method": "rcesc_auto"}, "control.m"),
        ({"method": "esc", "esc.frequency": 6}, "Nyquist"),
        ({"method": "esc", "esc.frequency": [1, 1]}, "a frequency of its own"),
        ({"cost.settling_time": 1}, "cost.settling_time: 1 leaves no time"),
        ({"cost.topic": "my cost"}, "cost.topic: 'my cost' is not a ROS name"),
        ({"cost.field": "effort[-1]"}, "cost.field: 'effort[-1]' is not a field"),
        ({"control.node": "pid"}, "control.parameters: must name"),
        ({"control.initial": [0], "control.fields": ["x", "y"]}, "control.fields: has length 2"),
        ({"constraint.min": [0] * 9}, "constraint.min: is for 9 signals; the limit is 8"),
        ({"constraint.min": [0, 0], "constraint.max": [1]}, "constraint.max: has length 1"),
        ({"constraint.min": 1, "constraint.max": 1}, "constraint.min: 1 must be below"),
        ({"constraint.max": [1, "inf"]}, "constraint.max: signal 1 needs a finite"),
        (AUTO | {"control.logarithmic": True}, "ratios need a control.min above 0"),
        (AUTO | {"control.backlash": 1}, "control.backlash: 1 cannot be taken up"),
        ({"control.backlash": 0.1}, "control.backlash: does not go with rcesc: its dither"),
        ({"method": "esc", "control.logarithmic": True}, "does not go with esc: its dither"),
        (AUTO | {"control.step": 2}, "control.step: 2 is more than the bounds are apart"),
        ({"control.step": 1, "control.max_rate": 0.5}, "input 0 could never move"),
        ({"control.initial": [0, 0], "control.names": "x"}, "control.names: has length 1"),
        ({"control.names": ["x", "x"]}, "the same name"),
        ({"control.names": ["x\ny"]}, "not one line of text"),
        ({"control": {"template": {"data": 1}}}, "put the whole of it in quotes"),
        ({"trigger": "message", "cost.statistic": "std"}, "needs a cost.window"),
        ({"study_file": "a\0.csv"}, "study_file: 'a\\x00.csv' is not a file name"),
        (AUTO | {"auto.warm_start": "~run.csv"}, "auto.warm_start: ~run.csv: cannot be read"),
    ],
)
def test_a_bad_setting_gets_one_line_that_names_it(settings, message):
    with pytest.raises(ValueError) as caught:
        create_controller(settings)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


anything = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=5))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [parameter.name for parameter in PARAMETERS])
@given(value=anything | st.lists(anything, max_size=3))
def test_any_value_is_taken_or_refused_by_name(name, value, monkeypatch, tmp_path):
    # A file that is made must stay in the scratch folder.
    monkeypatch.setenv("HOME", str(tmp_path))
    assume(not (name.endswith("_file") and "/" in str(value)))
    method = {"esc": "esc", "auto": "rcesc_auto"}.get(name.partition(".")[0], "rcesc")
    try:
        controller = create_controller(
            {"method": method, "control.min": -1, "control.max": 1, name: value}
        )
    except ValueError as error:
        assert str(error).partition(":")[0] in [parameter.name for parameter in PARAMETERS]
    else:
        costs, signals = controller.settings["cost.size"], controller.settings.signals
        if not controller.settings.formulas.names:
            assert np.isfinite(controller.step([1.0] * costs, [0.0] * signals)).all()


def test_a_refused_update_changes_nothing():
    controller = create_controller({"control.initial": [0, 0]})
    before = dict(controller.settings)
    for change in [{"rcac.window": 3}, {"control.max": [1, 1, 1]}, {"esc.gain": 1}]:
        with pytest.raises(ValueError, match=next(iter(change))):
            controller.update({"sample_time": 2} | change)
    assert dict(controller.settings) == before


@pytest.mark.parametrize(
    "name, value", [("esc.gain", 1), ("auto.explore", True), ("auto.warm_start", "run.csv")]
)
def test_another_methods_setting_gets_a_warning(name, value):
    with pytest.warns(UserWarning, match=f"{name}: no effect with method rcesc"):
        create_controller({name: value})


@pytest.mark.parametrize(
    "settings, names",
    [
        ({"control.names": ["tip", "tilt"], "control.fields": ["x", "y"]}, ("tip", "tilt")),
        ({"control.fields": ["linear.x", "angular.z"]}, ("linear.x", "angular.z")),
        ({"control.node": "pid", "control.parameters": "kp"}, ("kp",)),
        ({"control.initial": [0, 0], "control.fields": "effort"}, ("effort[0]", "effort[1]")),
        ({"control.initial": [0, 0]}, ("input 0", "input 1")),
    ],
)
def test_inputs_are_named_by_what_the_user_wrote(settings, names):
    assert create_controller(settings).settings.names == names


def test_an_unnamed_method_gets_a_notice():
    assert "rcesc_auto needs only" in create_controller({}).settings.notices[0]
    assert not create_controller({"method": "rcesc"}).settings.notices


def test_a_dither_that_the_grid_would_swallow_gets_a_warning():
    with pytest.warns(UserWarning, match="esc.amplitude: 0.2 may be lost in rounding"):
        create_controller({"method": "esc", "control.step": 1})


OPTIONAL = {
    "maximize": st.booleans(),
    "sample_time": st.sampled_from([0.5, 2]),
    "control.initial": st.sampled_from([1.33, [0.5, 2]]),
    "control.max_rate": st.sampled_from([1, [1, "inf"]]),
    "control.safe": st.sampled_from([0, [9, 1]]),
    "control.step": st.sampled_from([0.1, [0, 0.25]]),
    "control.names": st.just(["piezo (V)", "b"]),
    "control.fields": st.sampled_from(["data", ["linear.x", "linear.y"]]),
    "control.type": st.just("geometry_msgs/Twist"),
    "constraint.min": st.sampled_from([-9, [-9, -8]]),
    "constraint.max": st.just(9),
    "cost.field": st.sampled_from(["a", ["a", "b"]]),
    "cost.target": st.just(-1),
    "cost.on_invalid": st.just("AVOID"),
    "feedback.topic": st.just("joints"),
    "trigger": st.just("message"),
}
OF_THE_METHOD = {
    "rcesc": {"supervise": True, "gradient.lags": 3, "rcac.structure": "PI"},
    "esc": {"supervise": True, "esc.amplitude": 0.3},
    "rcesc_auto": {"control.logarithmic": [True, False], "control.backlash": 0.1},
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", OF_THE_METHOD)
@given(data=st.data())
def test_a_controllers_settings_can_be_given_back(method, data):
    optional = OPTIONAL | {name: st.just(value) for name, value in OF_THE_METHOD[method].items()}
    settings = data.draw(st.fixed_dictionaries({}, optional=optional))
    settings |= {"method": method, "control.min": [0.5, 0], "control.max": 4}
    first, updated = create_controller(settings), create_controller(settings)
    copied = create_controller(first.settings)
    for values in (dict(first.settings), json.loads(json.dumps(dict(first.settings)))):
        assert create_controller(values).settings == first.settings
    signals = [0.0] * first.settings.signals
    for _ in range(4):
        updated.update(dict(updated.settings))
        cost = [sum(first.control**2)] * first.settings["cost.size"]
        controls = [list(c.step(cost, signals)) for c in (first, copied, updated)]
        assert controls == controls[:1] * 3
    assert first.settings == copied.settings == updated.settings
    updated.update(dict(updated.settings) | {"cost.scale": 2})
    assert create_controller(updated.settings).settings == updated.settings
