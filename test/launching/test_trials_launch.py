"""Tuning by trials through the real `launch`."""

from pathlib import Path

import pytest


def test_a_tuning_run_passes_under_launch_testing(bench):
    pytest.importorskip("test_msgs")
    process = bench.run("launch_test", Path(__file__).with_name("trials_launch.py"))
    assert process.wait(300) == 0
    assert process.output.count("\nOK") == 2
