"""Opens rqt_plot on the given curves, once this process has discovered their topics.

rqt_plot looks for its topics once, just after it starts, and drops those that it does not find.
Nodes in one process share what they have discovered, so a node of ours does the waiting.
"""

from __future__ import annotations

import sys
import time
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

_LONGEST_WAIT = 30.0
_SECONDS_SHOWN = 60.0


def main(curves: list[str]) -> int:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    scout = rclpy.create_node("_rcesc_plot_scout", start_parameter_services=False)
    topics = {curve.rpartition("/")[0] for curve in curves}
    deadline = time.monotonic() + _LONGEST_WAIT
    while missing := sorted(topic for topic in topics if not scout.count_publishers(topic)):
        if time.monotonic() > deadline:
            print(f"nothing publishes {', '.join(missing)}; add it in the window", file=sys.stderr)
            break
        time.sleep(0.1)

    from rqt_plot.main import main as rqt_plot

    _widen_the_time_axis()
    sys.argv[1:] = curves
    return int(rqt_plot() or 0)


def _widen_the_time_axis() -> None:
    """rqt_plot starts with one second on show, which is a single step of most rigs."""
    from rqt_plot.data_plot import DataPlot

    restore_settings = DataPlot.restore_settings

    def restore_and_widen(plot: Any, *settings: Any) -> None:
        restore_settings(plot, *settings)
        start, end = plot.get_xlim()
        if end - start < 2:
            plot.set_xlim([0.0, _SECONDS_SHOWN])

    DataPlot.restore_settings = restore_and_widen


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(0)
