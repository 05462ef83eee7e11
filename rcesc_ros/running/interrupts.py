"""Counts Ctrl-C and its like, so that a run can end in order. It imports nothing slow."""

from __future__ import annotations

import atexit
import math
import signal
import time

# `ros2 launch` repeats the terminal's Ctrl-C at once. That is no second one.
_ECHO = 0.25
_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


class Interrupts:
    def __init__(self) -> None:
        self.count, self._first_at = 0, math.inf
        for number in _SIGNALS:
            # `nohup` means it.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._note)
                # Python restores the default action as it exits, which would change the exit code.
                atexit.register(signal.signal, number, signal.SIG_IGN)

    def _note(self, *_: object) -> None:
        self._first_at = min(self._first_at, now := time.monotonic())
        self.count = 2 if now - self._first_at > _ECHO else 1
