"""Ctrl-C at a chosen line of the package's code."""

import contextlib
import sys


@contextlib.contextmanager
def ctrl_c_after(lines, is_counting=lambda: True):
    """Raise KeyboardInterrupt once, after so many of our lines have run while `is_counting`."""

    def trace(frame, event, _):
        nonlocal lines
        if not frame.f_globals.get("__name__", "").startswith("rcesc_ros"):
            return None
        lines -= event == "line" and is_counting()
        if lines < 0:
            # Python drops a trace function that raises.
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(before)
