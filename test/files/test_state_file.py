import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

from rcesc_ros.core.settings import Settings
from rcesc_ros.files.state_file import State, load_state, save_state

SETTINGS = Settings({"control.min": [-2, -2], "control.max": 2})


def test_a_file_of_the_first_release_opens():
    assert load_state(DATA / "state_v1.json", SETTINGS) == State([0.25, -1.5], None)


@given(
    point=st.none() | st.lists(st.floats(-2, 2), min_size=2, max_size=2),
    left_at=st.lists(st.floats(-9, 9), min_size=2, max_size=2),
)
def test_a_saved_state_comes_back_exactly(tmp_path, point, left_at):
    save_state(tmp_path / "state.json", SETTINGS, State(point, left_at))
    assert load_state(tmp_path / "state.json", SETTINGS) == (point, left_at)


@pytest.mark.parametrize(
    "change, problem",
    [
        ({"format": "other"}, "is not a state file"),
        ({"format_version": 2}, "format version 2"),
        ({"control": [0.0]}, "has 1 inputs"),
        ({"control": [0.0, 3.0]}, "input 1 at 3, outside"),
        ({"control": [0.0, float("nan")]}, "is damaged"),
        ({"control": "0, 0"}, "is damaged"),
        ({"control": None}, "is damaged"),
        ({"left_at": [0.0, "far"]}, "its left_at is not a list"),
        ({"left_at": [0.0]}, "has 1 inputs"),
        ({"maximize": True}, "saved with maximize True"),
        ({"control.parameters": ["kp", "kd"]}, "saved with control.parameters"),
    ],
)
def test_a_mismatch_is_named(tmp_path, change, problem):
    state = json.loads((DATA / "state_v1.json").read_text())
    (tmp_path / "state.json").write_text(json.dumps(state | change))
    with pytest.raises(ValueError, match=problem):
        load_state(tmp_path / "state.json", SETTINGS)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fail(_):
        raise OSError("the disk is full")

    save_state(tmp_path / "state.json", SETTINGS, State([1.0, 1.0]))
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError):
        save_state(tmp_path / "state.json", SETTINGS, State([0.0, 0.0]))
    assert load_state(tmp_path / "state.json", SETTINGS).point == [1, 1]
    assert os.listdir(tmp_path) == ["state.json"]
