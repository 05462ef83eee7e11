"""Runs a bench of instruments without ROS."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

from rcesc_ros.core.loop.explanation import Explanation
from rcesc_ros.core.loop.thinker import Background
from rcesc_ros.core.loop.timeline import steady_clock
from rcesc_ros.instruments.rig import InstrumentRig
from rcesc_ros.instruments.settings import DriverSettings
from rcesc_ros.running.host import HOUSEKEEPING_PERIOD
from rcesc_ros.running.run import Logger, Run


class PlainHost:
    def __init__(self, settings: DriverSettings, logger: Logger) -> None:
        self._woken = threading.Event()
        rig = InstrumentRig(settings, self._woken.set, logger.info)
        self.run = Run(
            settings.controller, rig, steady_clock(), Background(self._woken.set), logger
        )
        self.run.explanation = Explanation(self.run.loop, "run it again", "run it again")
        self._period = settings.controller["sample_time"]
        self._house_at = time.perf_counter()
        self._tick_at = (
            self._house_at + self._period if self.run.loop.cadence.IS_TIMED else math.inf
        )
        for warning in settings.warnings:
            logger.warning(warning)
        self.run.begin()

    def spin_once(self) -> None:
        loop = self.run.loop
        self._woken.wait(max(min(self._tick_at, self._house_at) - time.perf_counter(), 0))
        self._woken.clear()
        loop.rig.catch_up()
        if (now := time.perf_counter()) >= self._tick_at:
            # Ticks that were missed are not made up for.
            self._tick_at += self._period * (1 + (now - self._tick_at) // self._period)
            loop.tick()
        if now >= self._house_at:
            self._house_at = now + HOUSEKEEPING_PERIOD
            self.run.keep_house()
        else:
            loop.poll()

    def stop(self) -> None:
        self.run.operator.stop()

    @property
    def has_stopped(self) -> bool:
        return self.run.has_stopped

    def close(self, is_hurried: Callable[[], bool]) -> None:
        self.run.close()
