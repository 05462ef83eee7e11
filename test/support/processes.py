"""Real processes for the tests, each test in a ROS domain of its own."""

import contextlib
import fcntl
import os
import random
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from support import ROOT

# Only a failing test waits this long.
PATIENCE = float(os.environ.get("RCESC_TEST_PATIENCE", 60))


def wait_for(condition, what="the condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


@contextlib.contextmanager
def private_domain():
    """Yield a ROS_DOMAIN_ID that no other test on this machine holds."""
    for domain in random.SystemRandom().sample(range(20, 80), 60):
        with open(Path(tempfile.gettempdir(), f"rcesc_{os.getuid()}_{domain}.lock"), "w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return
    raise RuntimeError("every test domain is taken")


class Process:
    """A command in a session of its own, with its output in a file."""

    def __init__(self, command, domain, folder):
        search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        environment = {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(folder / "ros_log")}
        environment |= {"PYTHONPATH": search_path, "PYTHONUNBUFFERED": "1"}
        descriptor, self._path = tempfile.mkstemp(".txt", "output", folder)
        self._process = subprocess.Popen(
            [str(part) for part in command],
            env=os.environ | environment,
            cwd=folder,
            stdout=descriptor,
            stderr=descriptor,
            start_new_session=True,
            # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        os.close(descriptor)
        self.pid = self._process.pid
        self._marker = f"ROS_LOG_DIR={folder / 'ros_log'}".encode()

    @property
    def output(self):
        return Path(self._path).read_text()

    @property
    def is_running(self):
        return self._process.poll() is None

    @property
    def was_killed(self):
        return self._process.poll() == -signal.SIGKILL

    def wait_for_output(self, text):
        wait_for(lambda: not self.is_running or text in self.output, repr(text))
        assert text in self.output

    def wait(self, patience=PATIENCE):
        return self._process.wait(patience)

    def send(self, number):
        """Signal the whole group, as a terminal does."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def stop(self, number=signal.SIGINT):
        self.send(number)
        return self.wait()

    def survivors(self):
        """Return the processes of this test that still run, whoever started them."""
        found = []
        for environ in Path("/proc").glob("[0-9]*/environ"):
            with contextlib.suppress(OSError):
                if self._marker in environ.read_bytes().split(b"\0"):
                    found.append(int(environ.parent.name))
        return found
