"""The least that an rclpy node can do.

`echo` answers each cost. `timer PERIOD` publishes on each tick. `loop PERIOD` does so as a
controller must: if no cost has come since the last control, it waits for one.
"""

import sys

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64, Float64MultiArray

if __name__ == "__main__":
    rclpy.init(args=[])
    node, mode = rclpy.create_node("bare"), sys.argv[1]
    publisher = node.create_publisher(Float64MultiArray, "control", 10)
    is_due = has_cost = False

    def publish(value: float) -> None:
        publisher.publish(Float64MultiArray(data=[value, 0.0]))

    def note(tick: bool = False, cost: bool = False) -> None:
        global is_due, has_cost
        is_due, has_cost = is_due or tick, has_cost or cost
        if is_due and (has_cost or mode == "timer"):
            is_due = has_cost = False
            publish(1.0)

    if mode == "echo":
        node.create_subscription(Float64, "cost", lambda message: publish(message.data), 10)
    else:
        node.create_timer(float(sys.argv[2]), lambda: note(tick=True))
    if mode == "loop":
        node.create_subscription(Float64, "cost", lambda _: note(cost=True), 10)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    executor.spin()
