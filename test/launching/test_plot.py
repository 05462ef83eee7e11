"""`plot:=true`, with the real rqt_plot on a virtual screen."""

import importlib.util
import re
import shutil
import sys

import pytest
from launches import assert_ends_cleanly, launch

HAS_RQT_PLOT = importlib.util.find_spec("rqt_plot") is not None
needs_a_screen = pytest.mark.skipif(
    not (HAS_RQT_PLOT and shutil.which("xvfb-run")), reason="needs rqt_plot and xvfb-run"
)
# Opens our plot, reports its size and y range, leaves a wide range, and closes as a user would.
OPEN_AND_CLOSE = """\
from python_qt_binding.QtCore import QTimer
from rqt_plot.data_plot import DataPlot
from rcesc_ros.launching import plot

restore_settings = DataPlot.restore_settings

def look_and_close(view):
    print(f"the top is {view.get_ylim()[1]}", flush=True)
    print(f"the curves get {view.width()} by {view.height()} pixels", flush=True)
    view.set_ylim([-500.0, 500.0])
    view.window().close()

def restore_and_look(view, *settings):
    restore_settings(view, *settings)
    print(f"the saved top is {view.get_ylim()[1]}", flush=True)
    QTimer.singleShot(100, lambda: look_and_close(view))

DataPlot.restore_settings = restore_and_look
plot.main(["/rcesc_controller/cost/data[0]"])
"""


def on_a_screen(bench, *command):
    return bench.run("env", f"XDG_CONFIG_HOME={bench.folder}", "xvfb-run", "-a", *command)


@needs_a_screen
def test_the_run_starts_once_the_plot_has_every_curve_and_keeps_a_parents_names(bench):
    (bench.folder / "parent.launch.xml").write_text(
        """<launch><group>
          <push_ros_namespace namespace="lab"/><set_remap from="control" to="command"/>
          <include file="$(find-pkg-share rcesc_ros)/launch/sim.launch.py"/>
        </group></launch>"""
    )
    controls = bench.listen("/lab/command")
    arguments = ["example:=2", "plot:=true", "duration:=inf"]
    process = on_a_screen(bench, "ros2", "launch", "parent.launch.xml", *arguments)
    curves = {"rcesc_controller/cost": 1, "rcesc_controller/control": 2, "plant_sim/optimum": 2}
    count = bench.node.count_subscribers
    bench.wait_for(lambda: all(count(f"/lab/{topic}") == n for topic, n in curves.items()))
    bench.wait_for_more(controls, 3)
    assert process.output.index("the plot is open") < process.output.index("[rcesc_controller-")
    assert process.output.index("found the controller") < process.output.index("[plant_sim-")
    bench.wait_for(lambda: bench.node.count_publishers("/lab/rcesc_controller/cost") == 1)


@needs_a_screen
def test_the_plot_opens_large_enough_to_read_and_without_the_last_runs_y_range(bench):
    (bench.folder / "open_and_close.py").write_text(OPEN_AND_CLOSE)
    for _ in range(2):
        process = on_a_screen(bench, sys.executable, "open_and_close.py")
        process.wait()
        width, height = map(int, re.search(r"get (\d+) by (\d+)", process.output).groups())
        assert width >= 700 and height >= 350
    assert "the saved top is 500" in process.output
    assert float(re.search(r"the top is (\S+)", process.output)[1]) < 1


@pytest.mark.skipif(not HAS_RQT_PLOT, reason="needs rqt_plot")
def test_a_plot_that_cannot_open_does_not_hold_up_the_run(bench, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no such platform")
    process = launch(bench, "sim", "plot:=true", "speed:=0", "duration:=5")
    assert process.wait() == 0
    assert "the run ended after 5 s" in process.output


def test_the_run_goes_on_without_rqt_plot_or_a_display(bench, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    process = launch(bench, "sim", "plot:=true", "speed:=0", "duration:=5")
    assert_ends_cleanly(process)
    assert "running on without a plot" in process.output
