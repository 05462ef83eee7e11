import errno
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT

from rcesc_ros import Study, create_controller
from rcesc_ros.files import study_file
from rcesc_ros.files.log_entries import entries_of
from rcesc_ros.files.log_reader import read_log

BOUNDS = {"a": (-1, 1), "b": (-1, 1)}


@pytest.fixture
def path(tmp_path):
    """A study of two days, whose costs are 1, 2 and 3."""
    for costs in ([1], [2, 3]):
        with Study(tmp_path / "study.csv", BOUNDS) as study:
            for cost in costs:
                study.tell([cost / 7, 0], cost)
    return tmp_path / "study.csv"


def continued(path, bounds=BOUNDS, **told):
    """Tell a cost of 9, and return all costs as pandas reads them."""
    with Study(path, bounds, settings=told.pop("settings", None)) as study:
        study.tell([high for _, high in bounds.values()], 9, **told)
    table = pd.read_csv(path)
    assert len(read_log(path).time) == len(table)
    return table["cost_0"].dropna().tolist()


@pytest.mark.parametrize("padding", [b"", b"\0" * 9])
def test_a_file_cut_anywhere_keeps_its_whole_rows_and_goes_on(path, padding):
    data = path.read_bytes()
    ends = [index for index, byte in enumerate(data) if byte == ord("\n")]
    for cut in [0, 7, *(end + shift for end in ends for shift in (-300, -1, 0, 3) if end > -shift)]:
        path.write_bytes(data[:cut] + padding)
        assert continued(path) == [*[1, 2, 3][: sum(end <= cut for end in ends[1:])], 9]


def test_a_killed_writer_loses_nothing_and_frees_the_file(path):
    script = f"""if True:
        import sys, rcesc_ros
        study = rcesc_ros.Study(sys.argv[1], {BOUNDS})
        study.tell([0, 0], 4)
        print(flush=True)
        input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], cwd=ROOT, **pipes) as writer:
        assert writer.stdout.readline()
        with pytest.raises(ValueError, match="is in use by another study or run"):
            Study(path, BOUNDS)
        assert len(read_log(path).time) == 4
        writer.kill()
    assert continued(path) == [1, 2, 3, 4, 9]


@pytest.fixture
def disk(monkeypatch):
    """While it is full, a write fails after its bytes have reached the file."""

    def sync(_):
        if disk["is_full"]:
            raise OSError(errno.ENOSPC, "No space left on device")

    disk = {"is_full": False}
    monkeypatch.setattr(study_file, "_SYNC_PERIOD", 0)
    monkeypatch.setattr(os, "fsync", sync)
    return disk


def test_a_tell_on_a_full_disk_says_so_and_can_be_repeated(path, disk):
    before = path.read_bytes()
    with Study(path, BOUNDS) as study:
        disk["is_full"] = True
        with pytest.raises(OSError, match=r"No space.* the cost \[4.0\] at \[0.5, 0.5\] is not"):
            study.tell([0.5, 0.5], 4)
        assert path.read_bytes() == before and study.result().nfev == 3
        disk["is_full"] = False
        study.tell([0.5, 0.5], 4)
    assert continued(path) == [1, 2, 3, 4, 9] and len(read_log(path).settings_from) == 4


def test_a_controller_goes_on_over_a_full_disk_and_writes_its_rows_later(path, disk):
    box = {"method": "rcesc_auto", "control.min": [-1, -1], "control.max": [1, 1]}
    controller = create_controller(box | {"study_file": path})
    disk["is_full"] = True
    with pytest.warns(UserWarning, match="rows wait in memory"):
        controller.step(4.0)
    disk["is_full"] = False
    controller.step(5.0)
    controller.close()
    assert continued(path) == [1, 2, 3, 4, 5, 9]


def test_a_file_that_another_program_saved_meanwhile_is_not_written_into(path):
    with Study(path, BOUNDS) as study:
        pd.read_csv(path).to_csv(path, sep=";")
        with pytest.raises(OSError, match="another program has changed it"):
            study.tell([0, 0], 4)


@pytest.mark.parametrize(
    "bounds, options, problem",
    [
        ({"a": (0, 1), "c": (0, 1)}, {}, "has the inputs a, b, not a, c"),
        ({"b": (0, 1), "a": (0, 1)}, {}, "name them in that order"),
        ([(0, 1)] * 3, {}, "number of inputs is 2 there, but 3 here"),
        (BOUNDS, {"maximize": True}, "sought the lowest cost, not the highest"),
        (BOUNDS, {"settings": {"constraint.max": 1}}, "begin a new study, and add this one"),
    ],
)
def test_another_problem_is_refused_and_the_file_is_untouched(path, bounds, options, problem):
    path.write_bytes(before := path.read_bytes() + b"4.0,torn")
    with pytest.raises(ValueError, match=problem):
        Study(path, bounds, **options)
    assert path.read_bytes() == before and continued(path) == [1, 2, 3, 9]


@pytest.mark.parametrize("text", ["a,b,cost\n0,0,1\n", "my notes", "time,cost_0,x\r1,2,3\r"])
def test_a_file_that_is_no_log_is_left_alone(path, text):
    path.write_bytes(text.encode())
    with pytest.raises(ValueError, match="is not a run log"):
        Study(path, BOUNDS)
    assert path.read_bytes() == text.encode()


def test_a_study_saved_by_a_spreadsheet_goes_on_with_its_notes(path):
    table = pd.read_csv(path)
    table.insert(1, "My note", ["warm; dry", 'a "good",\nday', "\N{MICRO SIGN}"])
    table.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    original = path.read_bytes()
    assert continued(path) == [1, 2, 3, 9] and continued(path) == [1, 2, 3, 9, 9]
    assert pd.read_csv(path)["My note"][:3].tolist() == table["My note"].tolist()
    assert [one.read_bytes() for one in path.parent.glob("*.bak")] == [original]


@pytest.mark.filterwarnings("ignore:.*far outside")
@pytest.mark.parametrize("name", ["log_v1.csv", "log_v2.csv"])
def test_the_log_of_an_earlier_release_can_be_continued(tmp_path, name):
    old, path = read_log(DATA / name), shutil.copy(DATA / name, tmp_path)
    names = old.settings.get("control.names") or "ab"
    bounds = dict(zip(names, zip(old.settings["control.min"], old.settings["control.max"])))
    limits = {key: old.settings[key] for key in ("constraint.min", "constraint.max")}
    continued(path, bounds, settings=limits, constraint=[1, 1] if old.signals.size else None)
    new = read_log(path)
    assert entries_of(new)[:-1] == entries_of(old) and (new.state[:-1] == old.state).all()


def test_the_sample_of_version_3_opens_whole():
    log, table = read_log(DATA / "log_v3.csv"), pd.read_csv(DATA / "log_v3.csv")
    entries = entries_of(log)
    assert (log.settings["format_version"], len(entries)) == (3, len(table))
    assert [s["cost.formula"] for s in log.settings_from.values()] == ["miss + effort", "miss"]
    assert entries[0].terms == {"miss": 0.25, "effort": 0.0} and entries[0].context == {"load": 1}
    np.testing.assert_array_equal([one.error for one in entries], table["cost_error"].fillna(0))
    assert log.error.any() and log.failed.sum() == 1
