"""Runs the search's steps through an executor, so that a long one need not hold up the loop."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable
from concurrent import futures
from typing import Any, NamedTuple

from rcesc_ros.core.readings import Reading
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.methods.catalogue import METHODS

# Seconds. A shorter step is waited for, which is cheaper than being woken by it.
_PATIENCE = 0.005
# Seconds. A loop this fast loses ticks by handing a step over, so it runs the short ones itself.
_FAST_LOOP, _SHORT_STEP = 0.02, 0.01
# With more inputs, a model's short step can be followed by a long one.
_FEW_INPUTS = 4


class Outlook(NamedTuple):
    """The stepper as it was between two steps. Only this may be read during one."""

    control: list[float]
    dither: list[float]
    gradient: list[float]
    estimate: list[float]
    #: The controls to pass through to the best one, which is the last.
    way: list[list[float]]
    state: str
    warning: str
    is_blocked_for_good: bool

    @classmethod
    def of(cls, s: Stepper) -> Outlook:
        vectors = s.control, s.dither, s.gradient, s.estimate
        return cls(*vectors, s.way_to_best(), s.state, s.warning, s.is_blocked_for_good)


class Inline(futures.Executor):
    """Thinks on the loop's own thread, so that a run can be repeated to the bit."""

    def submit(self, task: Callable[..., Any], /, *args: Any, **_: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        future.set_result(task(*args))
        return future


class Background(futures.ThreadPoolExecutor):
    """Thinks on a thread, which calls `wake` when a long step is done. Poll the loop then.

    While `must_wait` says so, as for a simulator in lock step, each step is waited for.
    """

    def __init__(self, wake: Callable[[], object], must_wait: Callable[[], bool] = bool) -> None:
        super().__init__(max_workers=1, thread_name_prefix="search")
        self._wake, self._must_wait = wake, must_wait

    def submit(self, task: Callable[..., Any], /, *args: Any, **_: Any) -> futures.Future[Any]:
        future = super().submit(task, *args)
        with contextlib.suppress(futures.TimeoutError):
            future.exception(None if self._must_wait() else _PATIENCE)
            return future
        future.add_done_callback(lambda _: self._wake())
        return future


class Thinker:
    """Owns the stepper from `begin` until `finish`."""

    def __init__(self, stepper: Stepper, executor: futures.Executor) -> None:
        self._stepper, self.executor = stepper, executor
        self.outlook = Outlook.of(stepper)
        #: Set it when time has passed without steps. The next step tells the method.
        self.was_interrupted = False
        self._future: futures.Future[Outlook] | None = None
        self._inline = Inline() if isinstance(executor, Background) else executor
        self._seconds = math.inf
        self._has_model = METHODS[stepper.settings["method"]].PLANS_AHEAD

    @property
    def is_busy(self) -> bool:
        return self._future is not None

    @property
    def is_done(self) -> bool:
        return self._future is not None and self._future.done()

    def begin(self, reading: Reading, share: float) -> None:
        was_interrupted, self.was_interrupted = self.was_interrupted, False
        executor = self._inline if self._is_short else self.executor
        self._future = executor.submit(self._think, reading, share, was_interrupted)

    def finish(self) -> None:
        """Wait for the step, and raise what it raised."""
        assert self._future
        future, self._future = self._future, None
        self.outlook = future.result()

    def look(self) -> None:
        """Take up a change that was made to the stepper between steps."""
        self.outlook = Outlook.of(self._stepper)

    @property
    def _is_short(self) -> bool:
        settings = self._stepper.settings
        is_even = settings.inputs <= _FEW_INPUTS or not self._has_model
        return is_even and settings["sample_time"] <= _FAST_LOOP and self._seconds < _SHORT_STEP

    def _think(self, reading: Reading, share: float, was_interrupted: bool) -> Outlook:
        began = time.perf_counter()
        if was_interrupted:
            self._stepper.interrupt()
        self._stepper.learn(reading, share)
        self._seconds = time.perf_counter() - began
        return Outlook.of(self._stepper)
