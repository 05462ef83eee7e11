import numpy as np
import pandas as pd
import pytest
from support import DATA

from rcesc_ros.files.log_reader import read_log

ROWS = [
    ([0.0, 0.0], None, "waiting"),
    ([0.0, 0.0], [np.float64(3)], "seeking", np.array([0.75]), [0.01, 0.02]),
    ([0.5, 0.0], [], "seeking", (), [0.49, 0.02]),
    ([0.0, 0.5], [2.0], "a_later_state", [0.625], [0.01, 0.48]),
]


@pytest.fixture
def path(write_log):
    return write_log(ROWS, {"constraint.min": 0.5}, has_feedback=True)


def test_the_columns_of_version_1_keep_their_places(path):
    added = ["constraint_0", "feedback_0", "feedback_1", "best_0", "best_1", "failed"]
    assert list(pd.read_csv(path)) == [*pd.read_csv(DATA / "log_v1.csv"), *added]


def test_signals_positions_failed_shots_and_new_states_read_back(path):
    log = read_log(path)
    assert log.failed.tolist() == [False, False, True, False]
    assert log.cost[log.is_step].tolist() == [[3], [2]]
    assert log.signals[log.is_step].tolist() == [[0.75], [0.625]]
    assert log.feedback[1:].tolist() == [row[4] for row in ROWS[1:]]
    assert log.state.tolist() == [row[2] for row in ROWS]


def test_a_row_cut_in_its_new_columns_is_left_out(path):
    text = path.read_text()
    for cut in range(1, 40):
        path.write_text(text[:-cut])
        assert len(read_log(path).time) == len(ROWS) - (cut > 1)


def test_the_sample_of_version_2_opens_whole():
    log, table = read_log(DATA / "log_v2.csv"), pd.read_csv(DATA / "log_v2.csv")
    assert (log.settings["format_version"], len(log.time)) == (2, len(table))
    assert log.failed.tolist() == (table["failed"] == 1).tolist() and log.failed.any()
    for name, read in (("constraint", log.signals), ("feedback", log.feedback)):
        np.testing.assert_array_equal(read, table[[f"{name}_0", f"{name}_1"]])
    assert log.settings["constraint.names"] == ["flux", "coil temperature"]
