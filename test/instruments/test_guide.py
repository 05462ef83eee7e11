"""The walk-through of a bench, with its instruments on free ports."""

import re
import shlex
import signal
import sys

from support import ROOT
from support.processes import Process

PAGE = (ROOT / "docs" / "guides" / "bench.md").read_text("utf-8")
WITHOUT_ROS = "import sys; sys.modules['rclpy'] = None\n"
WITHOUT_ROS += "from rcesc_ros.cli.main import main; sys.exit(main())"


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


def shape(text):
    return " ".join(re.sub(r"\d[\d.]*", "0", text).split())


def test_the_walk_through_finds_the_optimum_under_a_drifting_laser(lab, tmp_path):
    lab.meter.instrument.drift = float(re.search(r"--drift (\S+)", PAGE)[1])
    (file,) = blocks("yaml")
    for name, port in (("piezo", 15025), ("meter", 15026)):
        file = file.replace(f"::{port}::", f"::{lab.servers[name].port}::")
    # A busy machine must not look like a meter that has failed.
    (tmp_path / "bench.yaml").write_text(file + "    cost.timeout: 30.0\n")
    printed = ""
    for command in re.findall("^rcesc (.*)", "".join(blocks("bash")), re.MULTILINE):
        run = Process([sys.executable, "-c", WITHOUT_ROS, *shlex.split(command)], 0, tmp_path)
        lab.cleanup.callback(run.send, signal.SIGKILL)
        assert run.wait(180) == 0, run.output
        printed += run.output
    for line in "".join(blocks("text")).splitlines():
        assert shape(line.removesuffix("...")) in shape(printed)
    assert lab.meter.instrument.coupling() > 0.95 and (tmp_path / "run.png").exists()
