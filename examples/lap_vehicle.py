#!/usr/bin/env python3
"""A small vehicle on an oval track, ten times faster than real time. lap_vehicle.yaml tunes it.

The node `follower` steers by pure pursuit, and the node `smoother` limits the acceleration. The
service `go_home` puts it on the start line. The action `follow_lap` drives, and aborts if the
vehicle leaves the track. Its type is Fibonacci, as pip has few others: `order` counts the laps.
"""

import cmath
import contextlib
import math
import random

import numpy as np
import rclpy
from rclpy.action import ActionServer, CancelResponse
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64
from std_srvs.srv import Trigger
from test_msgs.action import Fibonacci

STEP, SPEED_UP = 0.1, 10
#: Points of the centre line, as complex numbers in metres.
ANGLES = np.linspace(0, 2 * math.pi, 600, endpoint=False)
TRACK = 3.0 * np.cos(ANGLES) + 1.8j * np.sin(ANGLES)
HALF_WIDTH, GRIP, STEERING_LAG = 0.5, 3.0, 0.25


class Vehicle:
    def __init__(self) -> None:
        self.position, self.heading = complex(TRACK[0]), math.pi / 2
        self.speed = self.turn_rate = self.laps = self.error = 0.0
        self.nearest = 0

    def drive(self, speed: float, lookahead: float, max_accel: list[float]) -> None:
        ahead = np.roll(TRACK, -self.nearest) - self.position
        target = ahead[np.argmax(abs(ahead) >= lookahead)]
        bearing = cmath.phase(target) - self.heading
        wanted = 2 * self.speed * math.sin(bearing) / abs(target) + random.gauss(0, 0.01)
        accel = min(max_accel[0], (speed - self.speed) / STEP)
        self.speed += accel * STEP
        self.turn_rate += (wanted - self.turn_rate) * STEP / STEERING_LAG
        # The tyres share their grip between speeding up and turning.
        most = math.sqrt(max(GRIP**2 - accel**2, 0.0)) / self.speed
        self.turn_rate = min(max(self.turn_rate, -most), most)
        self.heading += self.turn_rate * STEP
        self.position += cmath.rect(self.speed * STEP, self.heading)
        distances, before = abs(TRACK - self.position), self.nearest
        self.nearest, self.error = int(distances.argmin()), float(distances.min())
        self.laps += math.remainder((self.nearest - before) / len(TRACK), 1)


class Follower(Node):
    def __init__(self, smoother: Node) -> None:
        super().__init__("follower")
        self.declare_parameters("", [("speed", 0.8), ("lookahead", 1.2)])
        self.smoother, self.vehicle, self.steps = smoother, Vehicle(), 0
        self.goal, self.lap_ended = None, Future()
        self.clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self.error_publisher = self.create_publisher(Float64, "tracking_error", 100)
        self.create_service(Trigger, "go_home", self.go_home)
        self.server = ActionServer(
            self,
            Fibonacci,
            "follow_lap",
            self.follow,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self.create_timer(STEP / SPEED_UP, self.advance)

    def go_home(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self.goal is None:
            self.vehicle, response.success = Vehicle(), True
        return response

    async def follow(self, goal) -> Fibonacci.Result:
        self.goal, self.lap_ended = goal, Future(executor=self.executor)
        await self.lap_ended
        return Fibonacci.Result()

    def advance(self) -> None:
        self.steps += 1
        self.clock_publisher.publish(Clock(clock=Time(seconds=self.steps * STEP).to_msg()))
        goal, vehicle = self.goal, self.vehicle
        if goal is None:
            return
        speed, lookahead = (self.get_parameter(name).value for name in ("speed", "lookahead"))
        vehicle.drive(speed, lookahead, self.smoother.get_parameter("max_accel").value)
        self.error_publisher.publish(Float64(data=vehicle.error))
        if goal.is_cancel_requested:
            goal.canceled()
        elif vehicle.error > HALF_WIDTH:
            goal.abort()
        elif vehicle.laps >= goal.request.order:
            goal.succeed()
        else:
            return
        self.goal = None
        self.lap_ended.set_result(None)


if __name__ == "__main__":
    rclpy.init()
    smoother = Node("smoother")
    smoother.declare_parameter("max_accel", [1.0, 0.0, 3.2])
    executor = SingleThreadedExecutor()
    executor.add_node(smoother)
    executor.add_node(Follower(smoother))
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        executor.spin()
