"""A rig at 100 Hz whose costs go missing, singly and in bursts, and are often rubbish."""

import math
import random
import sys

import rclpy
from std_msgs.msg import Float64MultiArray

OPTIMUM = (0.4, -0.3)
RUBBISH = [[math.nan], [math.inf], [-math.inf], [], [1.0, 2.0], [1e308], [-1e308]]

if __name__ == "__main__":
    rclpy.init(args=[])
    node, source = rclpy.create_node("faulty_driver"), random.Random(sys.argv[1])
    publisher = node.create_publisher(Float64MultiArray, "cost", 10)
    position, silent_samples = [0.0, 0.0], 0

    def move(message: Float64MultiArray) -> None:
        position[:] = message.data

    def measure() -> None:
        global silent_samples
        silent_samples = 150 if source.random() < 0.0005 else max(silent_samples - 1, 0)
        draw = source.random()
        if silent_samples or draw < 0.1:
            return
        data = [2 + math.dist(position, OPTIMUM) ** 2 + source.gauss(0, 0.001)]
        if draw < 0.15:
            data = source.choice(RUBBISH)
        elif draw < 0.155:
            data = [source.uniform(-1e6, 1e6)]
        publisher.publish(Float64MultiArray(data=data))

    node.create_subscription(Float64MultiArray, "control", move, 10)
    node.create_timer(0.01, measure)
    rclpy.spin(node)
