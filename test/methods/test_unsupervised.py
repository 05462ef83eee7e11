"""Without `supervise`, the published methods give the controls of release 0.1.0."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

RELEASE = "3c60e26f949f497d31f725576fb7575de1aca4b7"
PROGRAM = """
import json, math, sys
import rcesc_ros

runs = []
for settings in json.loads(sys.argv[1]):
    controller = rcesc_ros.create_controller(settings)
    runs.append([])
    for step in range(400):
        optimum = [1.0, 2.0] if step < 200 else [0.5, 1.0]
        cost = math.dist(controller.control, optimum) ** 2 + 0.01 * math.sin(step**2)
        if step == 300:
            controller.update({"control.max": 9.0, "cost.scale": 2.0})
        runs[-1].append([u.hex() for u in controller.step(cost).tolist()] + [controller.state])
print(json.dumps([rcesc_ros.__file__, runs]))
"""
LIMITS = {"control.min": [-8, -8], "control.max": [8, 1.5], "control.max_rate": 0.3}
CASES = [
    {"control.initial": [0, 0]} | settings
    for settings in (
        {},
        LIMITS,
        {"rcac.structure": "pid", "dither.decay": 0.05},
        {"cost.target": -3, "control.min": -8, "control.max": 8},
        {"method": "esc"},
        {"method": "esc", "esc.high_pass": 0.2, "esc.low_pass": 0.5, "esc.phase": -0.1} | LIMITS,
    )
]


def controls(source, cases):
    command = [sys.executable, "-c", PROGRAM, json.dumps(cases)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    module, runs = json.loads(subprocess.check_output(command, cwd=source, env=environment))
    assert module.startswith(str(source))
    return runs


def test_both_methods_match_the_release_to_the_bit(tmp_path):
    """The release runs here too, since the last bits depend on the processor and on BLAS."""
    archive = tmp_path / "release.tar"
    command = ["git", "archive", "--output", archive, RELEASE, "rcesc_ros"]
    if not shutil.which("git") or subprocess.run(command, cwd=ROOT, check=False).returncode:
        pytest.skip("needs a git checkout with the history back to release 0.1.0")
    subprocess.run(["tar", "-xf", archive], cwd=tmp_path, check=True)
    switched_off = [case | {"supervise": False} for case in CASES]
    assert controls(ROOT, CASES + switched_off) == 2 * controls(tmp_path, CASES)
