import pytest

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_format import LogFormat


@pytest.fixture
def write_log(tmp_path):
    """Writes rows of (control, cost, state, signals, position), one second apart."""

    def write(rows, settings=None, has_feedback=False):
        box = {"method": "rcesc_auto", "control.min": [-1, -1], "control.max": [1, 1]}
        stepper = Stepper(Settings(box | (settings or {})))
        log = LogFormat(stepper, {}, has_feedback)
        lines = [log.header]
        for time, (control, *rest) in enumerate(rows, 1):
            stepper.reset(control)
            log.note_control(control)
            lines.append(log.row(float(time), *rest))
        (tmp_path / "run.csv").write_text("".join(lines))
        return tmp_path / "run.csv"

    return write
