"""`plant_sim`: a simulated rig, on the wall clock or in lock step on `/clock`."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from rcesc_ros.core.costs import read_measured
from rcesc_ros.core.loop.timeline import nanoseconds
from rcesc_ros.core.settings import SHARED_PARAMETERS
from rcesc_ros.files.parameter_file import PLANT
from rcesc_ros.files.scenario import split_plant
from rcesc_ros.nodes.base import BaseNode
from rcesc_ros.nodes.lock_step import tag, tag_of
from rcesc_ros.parameters import read_values
from rcesc_ros.sim.catalogue import PLANT_PARAMETERS, read_plant_settings
from rcesc_ros.sim.plant import Expectation, PlantError
from rcesc_ros.sim.simulator import Simulator

_SAMPLE_TIME = next(p for p in SHARED_PARAMETERS if p.name == "sample_time")
_RESEND_PERIOD = 0.1


class PlantNode(BaseNode):
    def __init__(self) -> None:
        super().__init__(PLANT)
        others, own = split_plant(self.given)
        settings = read_plant_settings(own)
        # The rest of a shared file is the controller's, but a bare `noise` is a slip for ours.
        slips = {n: v for n, v in others.items() if f"plant.{n}" in settings or n == "sample_time"}
        settings |= read_values(slips, (*PLANT_PARAMETERS, _SAMPLE_TIME))
        self._rig = Simulator(settings)
        self._rig.expected = self._expected = Expectation.of(others)
        self.declare((*PLANT_PARAMETERS, _SAMPLE_TIME), settings)
        sample_time = settings.get("sample_time", _SAMPLE_TIME.default)
        self._period, self._speed = nanoseconds(sample_time), settings["plant.speed"]

        self._cost_publisher = self.create_publisher(Float64MultiArray, "cost", 10)
        self._signal_publisher: Any = None
        if self._expected.signals:
            self._signal_publisher = self.create_publisher(Float64MultiArray, "constraint", 10)
        self._named_publishers = {
            name: self.create_publisher(Float64MultiArray, topic, 10)
            for name, topic in self._expected.named.items()
        }
        self._named = {name: Float64MultiArray() for name in self._named_publishers}
        self._state_publisher = self.create_side_publisher(Float64MultiArray, "~/state")
        self._optimum_publisher = self.create_side_publisher(Float64MultiArray, "~/optimum")
        #: The wall time that stands for the simulated time 0.
        self._epoch = time.monotonic()
        self._cost, self._signals = Float64MultiArray(), Float64MultiArray()
        if self._speed == 1:
            if self._rig.plant.rest:
                self._rig.apply(self._rig.plant.rest)
            self.create_steady_timer(max(min(sample_time / 5, 0.1), 0.002), self._sample)
        else:
            self._clock_publisher = self.create_side_publisher(Clock, "/clock")
            self._timer = self.create_steady_timer(_RESEND_PERIOD, self._on_lock_step_timer)
            self._due: int | None = None
            self._is_tagged = True
            self._tag(0)
        quality = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(Float64MultiArray, "control", self._on_control, quality)

    def _on_control(self, message: Any) -> None:
        if self._speed == 1:
            self._follow_the_wall_clock()
            self._apply(message.data)
            return
        due = tag_of(message)
        if due is not None and due <= self._rig.time:
            return
        if self._rig.finished:
            self._finish()
            return
        if not self._rig.has_control:
            self._epoch = time.monotonic()
        if self._apply(message.data):
            self._due, self._is_tagged = due or self._rig.time + self._period, due is not None
            self._advance_when_allowed()

    def _apply(self, control: Sequence[float]) -> bool:
        try:
            self._rig.apply(list(control))
        except ValueError as error:
            if self._speed != 1:
                raise PlantError(str(error)) from None
            self.get_logger().warning(f"dropped a control: {error}", throttle_duration_sec=5.0)
            return False
        return True

    def _follow_the_wall_clock(self) -> None:
        if self._rig.has_control:
            self._rig.run_until(nanoseconds(time.monotonic() - self._epoch))
        else:
            self._epoch = time.monotonic()

    def _sample(self) -> None:
        self._follow_the_wall_clock()
        if self._rig.has_control:
            self._measure()
            self._publish_readings()
        if self._rig.finished:
            self._finish()

    def _on_lock_step_timer(self) -> None:
        if self._due is None:
            self._publish_cost_and_clock()
        else:
            self._advance_when_allowed()

    def _advance_when_allowed(self) -> None:
        assert self._due is not None
        now = time.monotonic()
        wait = self._epoch + self._due / 1e9 / self._speed - now if self._speed else 0.0
        if wait <= 0:
            # After a hold-up, go on at the set speed and do not race to catch up.
            self._epoch -= min(wait + _RESEND_PERIOD, 0.0)
            self._rig.run_until(self._due)
            self._due, wait = None, _RESEND_PERIOD
            self._measure()
            if self._is_tagged:
                self._tag(self._rig.time)
            self._publish_cost_and_clock()
        self._timer.timer_period_ns = max(nanoseconds(min(wait, _RESEND_PERIOD)), 1)
        self._timer.reset()

    def _publish_cost_and_clock(self) -> None:
        self._publish_readings()
        self._clock_publisher.publish(Clock(clock=Time(nanoseconds=self._rig.time).to_msg()))

    def _publish_readings(self) -> None:
        for name in sorted(self._named, key=lambda name: name not in self._expected.conditions):
            self._named_publishers[name].publish(self._named[name])
        if self._signal_publisher:
            self._signal_publisher.publish(self._signals)
        self._cost_publisher.publish(self._cost)

    def _tag(self, due: int) -> None:
        tag(self._cost, due)
        tag(self._signals, due)
        coming = self._rig.plant.coming(due / 1e9) if due else {}
        for name, message in self._named.items():
            tag(message, due, coming.get(name))

    def _check_usable(self, cost: list[float]) -> None:
        """In lock step, the controller would wait for ever for a reading that it can use."""
        rig = self._rig
        if not cost and not self._expected.failed_shots:
            raise PlantError(
                f"the plant's cost is nan at {rig.time / 1e9:g} s; if that is a failed shot, "
                "set cost.on_invalid: avoid"
            )
        try:
            for name, values in rig.named.items() if cost else ():
                if not (self._expected.failed_shots and name not in self._expected.conditions):
                    read_measured(values, len(values), f"the plant's signal {name}", "element")
            if cost:
                read_measured(rig.signals, self._expected.signals, "the plant", "limited signal")
        except ValueError as error:
            raise PlantError(str(error)) from None

    def _measure(self) -> None:
        rig = self._rig
        cost = rig.measure()
        if self._speed != 1:
            self._check_usable(cost)
        self._cost = Float64MultiArray(data=cost or [math.nan])
        signals = rig.signals if cost else [math.nan] * self._expected.signals
        self._signals = Float64MultiArray(data=signals)
        self._named = {name: Float64MultiArray(data=values) for name, values in rig.named.items()}
        if self._state_publisher.get_subscription_count():
            self._state_publisher.publish(Float64MultiArray(data=rig.state))
        optimum = rig.plant.optimum(rig.time / 1e9)
        if optimum is not None and self._optimum_publisher.get_subscription_count():
            self._optimum_publisher.publish(Float64MultiArray(data=optimum))

    def _finish(self) -> None:
        self.get_logger().info(f"the run ended after {self._rig.time / 1e9:g} s")
        self.has_ended = True
