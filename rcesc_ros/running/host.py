"""What turns a run's clock, and how every process ends."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Protocol

from rcesc_ros.running.interrupts import Interrupts

#: Seconds between looks at connections, deadlines and signals.
HOUSEKEEPING_PERIOD = 0.05
# The loop needs the interpreter many times in a tick, and must get it from a search that thinks.
_SWITCH_INTERVAL = 0.0002


class Host(Protocol):
    def spin_once(self) -> None:
        """Wait for the next event, for a fraction of a second at most, and handle it."""

    def stop(self) -> None:
        """Begin the last move."""

    @property
    def has_stopped(self) -> bool: ...

    def close(self, is_hurried: Callable[[], bool]) -> None:
        """Do what must be done before the process ends."""


def serve(host: Host, interrupts: Interrupts, is_over: Callable[[], object]) -> None:
    """Run until Ctrl-C or `is_over`, then make the last move. A second Ctrl-C cuts that short."""
    sys.setswitchinterval(_SWITCH_INTERVAL)
    try:
        try:
            while not (interrupts.count or is_over()):
                host.spin_once()
        finally:
            host.stop()
            while not (host.has_stopped or interrupts.count > 1):
                host.spin_once()
    finally:
        host.close(lambda: interrupts.count > 1)
