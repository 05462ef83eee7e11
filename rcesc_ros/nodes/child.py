"""Starts a process that only its parent signals, and that does not outlive it."""

from __future__ import annotations

import ctypes
import signal
import subprocess
import sys
from typing import Any

_PR_SET_PDEATHSIG = 1


def start_child(command: list[str], **options: Any) -> subprocess.Popen[Any]:
    """Start `command` in a session of its own, out of reach of the terminal's Ctrl-C."""
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else lambda *_: None

    def end_with_parent() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))

    return subprocess.Popen(command, start_new_session=True, preexec_fn=end_with_parent, **options)
