import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA

from rcesc_ros.files import log_table
from rcesc_ros.files.log_reader import parse_parts, read_log, read_parts
from rcesc_ros.reports import stretches
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.summary import describe, summarise

LOG = DATA / "log_v1.csv"


def test_the_summary_agrees_with_a_direct_reading_of_the_log():
    summary, table = summarise(read_log(LOG)), pd.read_csv(LOG)
    steps = table.dropna(subset=["cost_0"])
    assert (summary.steps, summary.duration) == (len(steps), 100)
    assert summary.start_cost == pytest.approx(0.55**2 + 0.3**2)
    assert summary.final_cost == pytest.approx(steps["cost_0"].tail(4).mean())
    assert summary.best_setting == pytest.approx([0.55, -0.3], abs=0.05)
    assert summary.ripple[1] == pytest.approx(np.ptp(steps["control_1"].tail(4).to_numpy()))
    assert summary.time_at_bounds == (steps["control_0"] == 0.6).sum() > 0
    assert summary.faults == {"timeout": (1, 6.0)}


def test_the_time_to_settle_is_that_of_a_known_exponential():
    log = read_log(LOG)
    log.cost = np.ones_like(log.cost)
    log.time = np.arange(1.0, len(log.time) + 1)
    log.estimate = np.outer(np.exp(-(log.time - 1) / 10), [1, 1])
    assert summarise(log).settling[0].seconds == pytest.approx(10 * np.log(20), abs=1)
    log.estimate = np.outer(log.time, [1, 1])
    assert summarise(log).settling[0].seconds is None


def test_the_time_to_settle_counts_from_each_wake(write_log):
    stays = [(0, "seeking", 7), (0.5, "holding", 50), (0.5, "seeking", 4), (-0.5, "holding", 50)]
    rows = [([u, 0], [1.0], state) for u, state, count in stays for _ in range(count)]
    text = describe(summarise(read_log(write_log(rows))))
    assert "7 s after the start" in text
    assert "4 s after the wake at 57 s" in text


def test_the_time_to_settle_counts_from_a_shipped_plants_change(rcesc):
    rcesc("simulate", "solar", "--log", "run.csv", "--no-figure")
    start, change = summarise(read_log("run.csv")).settling[:2]
    assert (change.change.kind, change.change.time) == ("change", 500)
    assert 0 < start.seconds < 200 and 0 < change.seconds < 200


@pytest.mark.parametrize(
    "settings, expected",
    [
        ({}, "[0.5, 0]"),
        ({"control.fields": ["linear.x", "angular.z"]}, "linear.x=0.5, angular.z=0"),
        ({"control.node": "pid", "control.parameters": ["kp", "ki"]}, "kp=0.5, ki=0"),
        ({"control.fields": ["a", "b"], "control.names": ["tip", "tilt"]}, "tip=0.5, tilt=0"),
    ],
)
def test_inputs_go_by_their_names(write_log, settings, expected):
    log = read_log(write_log([([0.5, 0], [1.0], "holding")], settings))
    assert f"best setting    {expected}\n" in describe(summarise(log))


def test_limits_and_failed_shots_are_counted_and_the_best_sample_is_an_allowed_one(write_log):
    rows = [([0, 0], [3.0], "seeking", [0.9]), ([1, 0], [1.0], "seeking", [0.2])]
    rows += [([1, 1], [], "seeking"), ([0.5, 0], [2.0], "seeking", [0.6])]
    summary = summarise(read_log(write_log(rows, {"constraint": {"min": 0.5, "names": "flux"}})))
    assert summary.best_sample.cost == 2
    assert "flux, at least 0.5: 1 beyond; from 0.2 to 0.9" in describe(summary)
    assert "failed shots    1 of 4" in describe(summary)


def test_a_fault_that_ends_with_no_row_of_its_own_lasts_until_the_next_step(write_log):
    step = [0, 0], [1.0], "seeking"
    log = read_log(write_log([step, ([0, 0], None, "timeout"), step]))
    log.time[-1] = 100
    assert summarise(log).faults == {"timeout": (1, 97.0)}


def test_a_run_in_which_every_shot_failed_is_reported(rcesc, write_log):
    path = write_log([([0, 0], [], "seeking")] * 3, {"constraint.min": 0.5})
    code, output, _ = rcesc("report", path)
    assert (code, "3 of 3" in output, "nan" in output) == (0, True, False)


SHOTS = st.tuples(
    st.lists(st.sampled_from([-1.0, 0.25, 0.5]), min_size=2, max_size=2),
    st.sampled_from([[1.0], [2.5], [-3.0], [], None]),
    st.sampled_from(["seeking", "holding", "timeout", "paused"]),
    st.sampled_from([[0.0], [1.0]]),
)


@settings(max_examples=20)
@given(st.lists(SHOTS, min_size=30, max_size=90))
def test_counts_and_extremes_do_not_depend_on_how_a_log_is_condensed(write_log, rows):
    path = write_log([([0, 0], [0.0], "seeking", [1.0]), *rows], {"constraint.min": 0.5})

    def exact_part(digest):
        s = summarise(digest)
        limit, best = s.limits[0], (s.best_sample.cost, s.best_sample.time)
        counts = s.steps, s.failed_shots, s.faults, limit.readings_beyond, digest.changes.count
        return counts, s.duration, s.time_at_bounds, limit.seen, best

    whole = exact_part(Digest(read_parts(path)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stretches, "MOST_STRETCHES", 4)
        lines = path.read_text().splitlines(keepends=True)
        pieces = ["".join(lines[n : n + 25]) for n in range(0, len(lines), 25)]
        assert exact_part(Digest(parse_parts(path, pieces))) == whole


def test_memory_does_not_grow_with_the_log(write_log, monkeypatch):
    monkeypatch.setattr(stretches, "MOST_STRETCHES", 500)
    monkeypatch.setattr(log_table, "_PART", 200_000)
    path = write_log([([0, 0], [1.0], "seeking")] * 2)
    header, first, row = path.read_text().splitlines(keepends=True)
    rest, peaks = row.partition(",")[2], []
    for rows in (20_000, 100_000):
        path.write_text(header + first + "".join(f"{n},{rest}" for n in range(2, rows + 1)))
        tracemalloc.start()
        assert summarise(Digest(read_parts(path))).steps == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    "ending, start", [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_report_draws_in_the_format_that_the_ending_names(rcesc, tmp_path, ending, start):
    awkward = shutil.copy(LOG, tmp_path / r"_$\frac{$ <b>.csv")
    code, output, _ = rcesc("report", LOG, awkward, "-o", f"figure.{ending}")
    assert (code, output.count("1 timeout (6 s)")) == (0, 2)
    assert (tmp_path / f"figure.{ending}").read_bytes().startswith(start)


def test_report_refuses_an_unknown_format_and_a_missing_log(rcesc):
    assert "must end in .png, .pdf or .svg" in rcesc("report", LOG, "-o", "figure.csv")[2]
    assert rcesc("report", "nothing.csv")[::2] == (
        2,
        "rcesc report: nothing.csv: cannot be read (No such file or directory)\n",
    )
