"""Runs a driver, and holds back Ctrl-C until the controller has delivered its last control."""

from __future__ import annotations

import contextlib
import math
import os
import signal
import subprocess
import sys
import time

from rcesc_ros.launching.child import start_child

_DELAY = 1.5
# ros2 launch kills this process 10 s after Ctrl-C, and the driver must be gone by then.
_PATIENCE = 7.0
#: Names a file that exists until a controller with a long last move has ended.
CONTROLLER_MARK = "RCESC_CONTROLLER_MARK"


def main(command: list[str]) -> int:
    pending: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: pending.append(received))
    try:
        driver = start_child(command)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return 127
    asked_at = math.inf
    while driver.poll() is None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            driver.wait(0.05)
        if pending and not os.path.exists(os.environ.get(CONTROLLER_MARK, "")):
            asked_at = min(asked_at, time.monotonic())
        waited = time.monotonic() - asked_at
        if waited > _DELAY + _PATIENCE:
            pending.append(signal.SIGKILL)
        if waited > _DELAY and pending:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(driver.pid, pending[-1])
            pending.clear()
    if driver.returncode >= 0:
        return int(driver.returncode)
    return 0 if asked_at < math.inf else 128 - int(driver.returncode)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
