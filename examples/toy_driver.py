#!/usr/bin/env python3
"""A stand-in for your driver: it takes two inputs on `control`, and publishes `cost` at 50 Hz.

ros2 launch rcesc_ros hardware.launch.py params_file:=config/hardware.yaml \
    driver:=examples/toy_driver.py

Its parameter `best` is where the cost is least. Set it to move the optimum.
"""

import contextlib
import random

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float32, Float64MultiArray


class ToyDriver(Node):
    def __init__(self) -> None:
        super().__init__("toy_driver")
        self.position = [0.0, 0.0]
        self.declare_parameter("best", [0.4, -0.3])
        self.create_subscription(Float64MultiArray, "control", self.move, 10)
        self.sensor = self.create_publisher(Float32, "cost", qos_profile_sensor_data)
        self.create_timer(0.02, self.measure)

    def move(self, message: Float64MultiArray) -> None:
        self.position = list(message.data)

    def measure(self) -> None:
        optimum = self.get_parameter("best").value
        miss = sum((u - best) ** 2 for u, best in zip(self.position, optimum))
        self.sensor.publish(Float32(data=2.0 + miss + random.gauss(0, 1e-4)))


if __name__ == "__main__":
    rclpy.init()
    driver = ToyDriver()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(driver)
    print(f"toy_driver stopped at {driver.position}", flush=True)
