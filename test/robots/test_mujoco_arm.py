"""The example in which the node tunes a MuJoCo arm through JointState."""

import importlib.util
import re
import sys

import pytest
from support import ROOT

EXAMPLE = ROOT / "examples" / "mujoco_arm"


@pytest.mark.skipif(not importlib.util.find_spec("mujoco"), reason="needs mujoco")
def test_the_arm_is_levelled(bench):
    from sensor_msgs.msg import JointState

    commands = bench.listen("/joint_commands", JointState)
    arm = bench.run(sys.executable, EXAMPLE.with_suffix(".py"))
    bench.start("controller", {}, "--params-file", EXAMPLE.with_suffix(".yaml"))
    bench.wait_for(lambda: bench.status()["state"] == "holding", patience=120)
    assert commands[-1].name == ["shoulder", "elbow"]
    arm.stop()
    pose = re.search(r"stopped at \((\S+), (\S+)\)", arm.output).groups()
    assert list(map(float, pose)) == pytest.approx([0.25, -0.4], abs=0.1)
