import pandas as pd
import pytest
from support import DATA

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files import log_table
from rcesc_ros.files.warm_start import read_history, warm_start

BOX = {"method": "rcesc_auto", "control.min": [-1, -1], "control.max": [1, 1]}
V1 = DATA / "log_v1.csv"


def history(path, settings=None):
    return read_history(path, Settings(BOX | (settings or {})))[0]


def test_a_log_of_the_first_release_gives_its_steps():
    steps = pd.read_csv(V1).dropna(subset=["cost_0"]).to_numpy()
    assert history(V1) == [(list(row[2:4]), [row[1]], []) for row in steps]


def test_it_starts_at_the_last_estimate_unless_a_start_is_given():
    last = pd.read_csv(V1)[["estimate_0", "estimate_1"]].to_numpy()[-1].tolist()
    for given, start in [({}, last), ({"control.initial": [0, 0]}, [0, 0])]:
        stepper = Stepper(Settings(BOX | given | {"auto.warm_start": V1}))
        assert "log_v1.csv" in warm_start(stepper)
        assert stepper.control == start


def test_the_end_of_a_run_that_diverged_is_no_start(write_log):
    path = write_log([([0.0, 0.0], [1.0], "seeking"), ([1.0, 1.0], [99.0], "diverged")])
    assert read_history(path, Settings(BOX))[1] is None


def test_a_long_hold_does_not_crowd_out_the_search(write_log, monkeypatch):
    monkeypatch.setattr(log_table, "_PART", 20_000)
    search = [([i / 100, 0.0], [float(i)], "seeking") for i in range(50)]
    hold = [([0.5, 0.5], [float(i)], "holding") for i in range(50, 2550)]
    costs = [cost[0] for _, cost, _ in history(write_log(search + hold))]
    assert costs == [*range(58), *range(2542, 2550)]


def test_failed_shots_signals_and_measured_inputs_are_handed_on(write_log):
    rows = [([0.0, 0.0], [1.0], "seeking", [7.0], [0.125, 0.0]), ([0.5, 0.0], [], "seeking")]
    path = write_log(rows, {"constraint.max": 9}, has_feedback=True)
    assert history(path, {"constraint.max": 8}) == [([0.125, 0], [1], [7]), ([0.5, 0], [], [])]
    assert history(path)[0] == ([0.125, 0], [1], [])


def test_samples_outside_todays_bounds_are_left_out(write_log):
    path = write_log([([0.9, 0.0], [1.0], "seeking"), ([0.5, 0.0], [2.0], "seeking")])
    assert history(path, {"control.max": [0.5, 1]}) == [([0.5, 0], [2], [])]


@pytest.mark.parametrize(
    "changes, problem",
    [
        ({"control.min": 0, "control.max": 1, "control.names": None}, "inputs is 2 there, but 1"),
        ({"cost.size": 2}, "costs is 1 there, but 2"),
        ({"constraint.max": [1, 2]}, "limited signals is 1 there, but 2"),
        ({"control.names": ["tilt", "pan"]}, "in another order: pan, tilt"),
        ({"auto.warm_start": "nothing.csv"}, "cannot be read"),
    ],
)
def test_a_log_that_does_not_fit_is_refused(write_log, changes, problem):
    rig = {"control.names": ["pan", "tilt"], "constraint.max": 9}
    path = write_log([([0.5, 0.5], [1.0], "seeking", [7.0])], rig)
    with pytest.raises(ValueError, match=f"^auto.warm_start: .*{problem}"):
        warm_start(Stepper(Settings(BOX | rig | {"auto.warm_start": path} | changes)))
