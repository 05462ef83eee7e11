"""The rig that the nodes are timed against."""

from __future__ import annotations

import random
import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64, Float64MultiArray

from benchmarks.ros_processes import spin, start_ros


class Driver:
    """A noisy bowl with two inputs."""

    def __init__(self) -> None:
        node = start_ros("driver")
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self.publisher = node.create_publisher(Float64, "cost", 10)
        node.create_subscription(Float64MultiArray, "control", self._on_control, 10)
        self.control = [0.0, 0.0]
        self.heard_at, self.controls_heard = 0.0, 0
        #: Whether it answers each control with a cost, and whether its optimum keeps jumping.
        self.answers = self.is_restless = False
        self._costs, self._best = 0, [0.2, 0.3]
        self._random = random.Random(0)

    def publish_cost(self) -> float:
        self._costs += 1
        if self.is_restless and self._costs % 40 == 0:
            self._best = [self._random.uniform(-0.5, 0.5) for _ in range(2)]
        cost = sum((u - best) ** 2 for u, best in zip(self.control, self._best))
        message = Float64(data=min(cost, 8.0) + 1e-3 * self._random.random())
        sent_at = time.perf_counter()
        self.publisher.publish(message)
        return sent_at

    def wait_for_answer(self) -> None:
        """Send costs until a new node leaves zero. It may repeat that before it hears any."""
        self.control, deadline = [0.0, 0.0], time.monotonic() + 60
        while not spin(self.executor, 0.2, lambda: any(self.control)):
            assert time.monotonic() < deadline, "no node"
            self.publish_cost()

    def wait_until_alone(self) -> None:
        self.answers = False
        spin(self.executor, 30, lambda: not self.publisher.get_subscription_count())
        spin(self.executor, 0.2)

    def _on_control(self, message: Any) -> None:
        self.heard_at, self.control = time.perf_counter(), list(message.data)
        self.controls_heard += 1
        if self.answers:
            self.publish_cost()
