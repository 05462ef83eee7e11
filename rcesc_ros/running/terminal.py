"""What `rcesc run` shows, and the keys that it takes. Without a terminal, it prints plain lines."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator

from tqdm import tqdm

from rcesc_ros.core.loop import Observer, Step
from rcesc_ros.core.loop.ending import by_name
from rcesc_ros.core.loop.explanation import Explanation
from rcesc_ros.files.text import printable
from rcesc_ros.running.run import Run

_KEYS = "keys: p pause, r resume, b go to the best, s go to the start, q quit"
_DRAWING_PERIOD, _LINE_PERIOD = 0.1, 5.0


class Terminal(Observer):
    """It is the run's logger too, so that messages scroll above the display."""

    _run: Run

    def __init__(self) -> None:
        self.wants_to_quit = False
        #: Whether someone can press keys.
        self.has_keys = False
        self._bars: list[tqdm] = []
        self._read_keys: Callable[[], str] = str
        self._cost, self._shown_at, self._shown_samples = math.nan, -math.inf, 0

    def info(self, text: str) -> None:
        # The rig must get its last control even if the terminal or the pipe has gone.
        with contextlib.suppress(OSError):
            tqdm.write(printable(text))
            sys.stdout.flush()

    def warning(self, text: str) -> None:
        self.info(f"warning: {text}")

    def error(self, text: str) -> None:
        self.info(f"error: {text}")

    def stepped(self, step: Step) -> None:
        self._cost = sum(step.reading.cost or [math.nan])

    @contextlib.contextmanager
    def showing(self, run: Run) -> Iterator[None]:
        self._run = run
        run.loop.observers.append(self)
        with contextlib.ExitStack() as stack:
            if self._has_screen():
                self.has_keys = _is_ours(sys.stdin)
                layouts = ["{desc}"] * (3 + self.has_keys)
                self._bars = [
                    stack.enter_context(
                        tqdm(bar_format=layout, file=sys.stdout, leave=False, dynamic_ncols=True)
                    )
                    for layout in layouts
                ]
            if self.has_keys:
                self._read_keys = stack.enter_context(_keyboard())
                run.explanation = Explanation(run.loop, "press r", "press r")
            yield

    def update(self) -> None:
        """Act on the keys, and show how the run is doing if it is time."""
        now, samples = time.monotonic(), self._run.loop.steps
        if now - self._shown_at < (_DRAWING_PERIOD if self._bars else _LINE_PERIOD):
            return
        with contextlib.suppress(OSError):
            for key in self._read_keys().lower():
                self._press(key)
            if self._bars:
                self._draw()
            elif samples != self._shown_samples:
                self.info("; ".join([self._count(), *self._values()]))
            else:
                return
        self._shown_at, self._shown_samples = now, samples

    @staticmethod
    def _has_screen() -> bool:
        return _is_ours(sys.stdout) and os.environ.get("TERM") != "dumb"

    def _press(self, key: str) -> None:
        operator, loop = self._run.operator, self._run.loop
        if key == " ":
            key = "r" if loop.route.is_paused else "p"
        actions = {"p": operator.pause, "r": self._go_on, "b": operator.finish, "s": operator.park}
        self.wants_to_quit |= key == "q"
        try:
            actions.get(key, bool)()
        except ValueError as error:
            self.warning(str(error))

    def _go_on(self) -> None:
        if self._run.loop.outlook.state in ("finished", "diverged"):
            self._run.operator.seek()
        self._run.operator.resume()

    def _count(self) -> str:
        loop = self._run.loop
        budget = loop.stepper.settings["budget"]
        return f"{loop.state}: {loop.cadence.samples}{f'/{budget}' if budget else ''} samples"

    def _values(self) -> list[str]:
        loop = self._run.loop
        costs = self._cost, loop.tally.record.cost if loop.tally.record else math.nan
        now, best = ("none" if math.isnan(cost) else f"{cost:.5g}" for cost in costs)
        return [f"cost {now}, best {best}", by_name(loop.stepper.settings.names, loop.output)]

    def _draw(self) -> None:
        loop, progress = self._run.loop, self._bars[0]
        samples, budget = loop.cadence.samples, loop.stepper.settings["budget"]
        # Without a budget there is no end to show, so the bar fills once for each hundred samples.
        progress.total = budget or 100
        progress.n = min(samples, budget) if budget else samples % 100
        progress.bar_format = "{desc} |{bar}| {elapsed}" + ("<{remaining}" if budget else "")
        for bar, text in zip(self._bars, [self._count(), *self._values(), _KEYS]):
            bar.set_description_str(printable(text))


def _is_ours(stream: object) -> bool:
    """Tell whether it is a terminal that this process may use. A job in the background may not."""
    try:
        descriptor = stream.fileno()  # type: ignore[attr-defined]
        if sys.platform == "win32":
            return os.isatty(descriptor)
        return os.isatty(descriptor) and not _is_in_background(descriptor)
    except (AttributeError, OSError, ValueError):
        return False


def _is_in_background(descriptor: int) -> bool:
    with contextlib.suppress(OSError):
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    return False


@contextlib.contextmanager
def _keyboard() -> Iterator[Callable[[], str]]:
    """Yield a function that returns the keys that were pressed, without waiting."""
    if sys.platform == "win32":
        import msvcrt

        def read() -> str:
            keys = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                # An arrow or a function key comes as two characters, the second of them a letter.
                keys += msvcrt.getwch()[:0] if key in "\x00\xe0" else key
            return keys

        yield read
        return
    import select
    import termios
    import tty

    descriptor = sys.stdin.fileno()

    def read() -> str:
        is_ready = select.select([descriptor], [], [], 0)[0]
        # An arrow or a function key comes as an escape and letters, and so may pasted text.
        return os.read(descriptor, 1024).decode("latin-1").partition("\x1b")[0] if is_ready else ""

    before = termios.tcgetattr(descriptor)
    try:
        tty.setcbreak(descriptor)
        yield read
    finally:
        with contextlib.suppress(termios.error):
            termios.tcsetattr(descriptor, termios.TCSAFLUSH, before)
