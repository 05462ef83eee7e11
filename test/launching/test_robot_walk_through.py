"""The `ros2` commands of docs/guides/robot.md, as they are written there."""

import shutil
import signal

from launches import assert_ends_cleanly
from support import ROOT
from support.transcripts import shows, transcript

# Seconds. The search runs on the wall clock, and can take a hundred samples.
SEARCH = 300


def test_it_holds_the_toy_drivers_optimum_and_follows_it(bench):
    for folder in ("config", "examples"):
        shutil.copytree(ROOT / folder, bench.folder / folder)
    start, move = [step for step in transcript("robot.md") if step.command[0] == "ros2"]
    launch = bench.run(*start.command)
    bench.wait_for(lambda: shows(launch.output, start.output, abs_tol=0.03), SEARCH)
    # The daemon would outlive the test.
    assert bench.run(*move.command, "--no-daemon", "--spin-time", 5).wait() == 0
    bench.wait_for(lambda: shows(launch.output, start.output + move.output, abs_tol=0.03), SEARCH)
    launch.send(signal.SIGINT)
    assert_ends_cleanly(launch)
