"""The least that an rclpy node can do: echo each cost, or publish a count on a timer."""

import sys

import rclpy
from std_msgs.msg import Float64, Float64MultiArray

if __name__ == "__main__":
    rclpy.init(args=[])
    node = rclpy.create_node("bare")
    publisher = node.create_publisher(Float64MultiArray, "control", 10)
    ticks = 0

    def publish(value: float) -> None:
        publisher.publish(Float64MultiArray(data=[value, 0.0]))

    def tick() -> None:
        global ticks
        ticks += 1
        publish(float(ticks))

    if sys.argv[1] == "echo":
        node.create_subscription(Float64, "cost", lambda message: publish(message.data), 10)
    else:
        node.create_timer(float(sys.argv[1]), tick)
    rclpy.spin(node)
