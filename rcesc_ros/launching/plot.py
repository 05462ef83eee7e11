"""Opens rqt_plot on the given curves, before the nodes that publish them have started.

rqt_plot looks for its topics once, just after it starts, and drops those that it does not find.
So a node of ours advertises them until then, and publishes nothing.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable
from typing import Any

#: On the first words the launch starts the controller, and on the others a simulated plant.
OPEN, LISTENING = "the plot is open", "the plot has found the controller"
_SECONDS_SHOWN = 60.0
#: rqt_plot widens the range to fit the curves, and never narrows it.
_FIRST_Y_RANGE = [-0.001, 0.001]
#: In pixels. Without saved settings, rqt makes the window only as large as its toolbar needs.
_SMALLEST_WINDOW = (800, 500)


def main(curves: list[str]) -> int:
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from std_msgs.msg import Float64MultiArray

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("_rcesc_plot_topics", start_parameter_services=False)
    topics = {curve.rpartition("/")[0] for curve in curves}
    publishers = [node.create_publisher(Float64MultiArray, topic, 1) for topic in topics]

    def on_open() -> None:
        while publishers:
            node.destroy_publisher(publishers.pop())
        print(OPEN, flush=True)
        topic = curves[0].rpartition("/")[0]
        threading.Thread(target=_announce_a_publisher, args=(node, topic), daemon=True).start()

    from rqt_plot.main import main as rqt_plot

    _open_with_fresh_axes(on_open)
    sys.argv[1:] = curves
    return int(rqt_plot() or 0)


def _announce_a_publisher(node: Any, topic: str) -> None:
    """Nodes in one process share what they have discovered, so ours can look for rqt_plot's."""
    while {p.node_name for p in node.get_publishers_info_by_topic(topic)} <= {node.get_name()}:
        time.sleep(0.05)
    print(LISTENING, flush=True)


def _open_with_fresh_axes(on_open: Callable[[], None]) -> None:
    """rqt_plot would start with the last run's axes, or with one second on show."""
    from rqt_plot.data_plot import DataPlot

    restore_settings = DataPlot.restore_settings

    def restore_all_but_the_axes(plot: Any, *settings: Any) -> None:
        restore_settings(plot, *settings)
        plot.set_xlim([0.0, _SECONDS_SHOWN])
        plot.set_ylim(_FIRST_Y_RANGE)
        _enlarge(plot.window())
        on_open()

    DataPlot.restore_settings = restore_all_but_the_axes


def _enlarge(window: Any) -> None:
    width, height = _SMALLEST_WINDOW
    window.resize(max(window.width(), width), max(window.height(), height))


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(0)
