"""A user's own function: how it is found, and what it may return."""

import sys

import pytest

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.catalogue import read_plant_settings
from rcesc_ros.sim.offline import simulate
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.simulator import Simulator


def run(path, source, settings=None, steps=1):
    """Return the stepper, and the cost and the signals of each step."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(source)
    stepper = Stepper(Settings({"method": "esc"} | (settings or {})))
    rig = Simulator(read_plant_settings({"plant.model": f"{path}:cost", "plant.duration": steps}))
    return stepper, [(cost, rig.signals) for _, cost in simulate(stepper, rig)]


def test_files_of_one_name_and_their_neighbours_are_told_apart(tmp_path):
    for number, folder in enumerate("ABA"):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "figures.py").write_text(f"FLOOR = {ord(folder)}")
        source = f"import figures\ndef cost(u): return figures.FLOOR + {1000 * number}"
        _, readings = run(tmp_path / folder / "plant.py", source)
        assert readings == [([ord(folder) + 1000 * number], [])]


@pytest.mark.parametrize("name", ["signal", "numpy", "rig.v2", "my rig", "2-axes", "r\u00e9glage"])
def test_a_file_may_have_any_name(tmp_path, name):
    library = sys.modules.get(name)
    source = (
        "from __future__ import annotations\nimport dataclasses, signal, numpy\n"
        "@dataclasses.dataclass\nclass Floor:\n  level: float = numpy.sqrt(signal.SIGINT * 2)\n"
        "def cost(u): return Floor().level"
    )
    assert run(tmp_path / f"{name}.py", source)[1] == [([2], [])]
    assert sys.modules.get(name) is library


def test_a_files_ending_may_be_in_capitals(tmp_path):
    assert run(tmp_path / "PLANT.PY", "def cost(u): return 2")[1] == [([2], [])]


def test_a_file_does_not_hide_the_library_of_its_name(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    source = "import colorsys\ndef cost(u): return colorsys.rgb_to_hsv(0, 0, 1)[2]"
    assert run(tmp_path / "colorsys.py", source)[1] == [([1], [])]


def test_each_run_gets_a_fresh_plant(tmp_path):
    source = "calls = []\ndef cost(u):\n  calls.append(u)\n  return len(calls)"
    for _ in range(2):
        assert run(tmp_path / "plant.py", source, steps=2)[1] == [([1], []), ([2], [])]


@pytest.mark.parametrize(
    "returned, settings, reading",
    [
        ("1, [2, 3]", {"constraint.max": [9, 9]}, ([1], [2, 3])),
        ("1, 2, 3", {"constraint.max": [9, 9]}, ([1], [2, 3])),
        ("1, 2", {"constraint.max": 9}, ([1], [2])),
        ("[1, 2], 3", {"constraint.max": 9, "cost.size": 2}, ([1, 2], [3])),
        ("[1, 2], [3, 4]", {"constraint.max": [9, 9], "cost.size": 2}, ([1, 2], [3, 4])),
        ("1, 2", {"cost.size": 2}, ([1, 2], [])),
        ("[1], [2]", {"cost.size": 2}, ([1, 2], [])),
        ("1, [2, 3]", {}, ([1], [])),
    ],
)
def test_signals_follow_the_cost(tmp_path, returned, settings, reading):
    assert run(tmp_path / "p.py", f"def cost(u): return {returned}", settings)[1] == [reading]


@pytest.mark.parametrize("returned", ["None", "float('nan')", "float('inf'), [1]", "None, None"])
def test_a_shot_fails_only_where_that_is_expected(tmp_path, returned):
    source, limit = f"def cost(u): return {returned}", {"constraint.min": 0}
    stepper, readings = run(tmp_path / "p.py", source, limit | {"cost.on_invalid": "avoid"})
    assert readings == [([], [])] and "a shot failed" in stepper.warning
    if "nan" in returned:
        assert run(tmp_path / "p.py", source, limit)[1] == [], "it is dropped, as on a rig"
        return
    with pytest.raises(PlantError, match=r"blew up|must return numbers"):
        run(tmp_path / "p.py", source, limit)


@pytest.mark.parametrize("returned", ["1", "1, [2, 3]"])
def test_a_missing_signal_ends_the_run(tmp_path, returned):
    with pytest.raises(PlantError, match="limited signals"):
        run(tmp_path / "p.py", f"def cost(u): return {returned}", {"constraint.min": 0})
