#!/usr/bin/env python3
"""A PI loop whose gains are the ROS parameters `kp` and `ki`. gain_tuning.yaml tunes it.

It repeats a simulated step test, and publishes its mean error and its overshoot on `step_test`.
Without ROS, `step_test` is a plant for `rcesc simulate` and a function for `rcesc_ros.optimize`.
"""

import contextlib
import math
from collections.abc import Sequence

# The process is three lags in a row, and its sensor saturates. Times are in seconds.
LAGS, FULL_SCALE = (1.5, 1.0, 0.5), 5.0
PERIOD, STEPS = 0.1, 400


def step_test(gains: Sequence[float]) -> tuple[float, float]:
    """Step the setpoint from 0 to 1, and return the mean absolute error and the overshoot."""
    kp, ki = gains
    stages = [0.0] * len(LAGS)
    integral = total_error = peak = 0.0
    for _ in range(STEPS):
        output = min(max(stages[-1], -FULL_SCALE), FULL_SCALE)
        error = 1 - output
        integral += PERIOD * error
        drives = [kp * error + ki * integral, *stages]
        stages = [
            drive + (stage - drive) * math.exp(-PERIOD / lag)
            for stage, drive, lag in zip(stages, drives, LAGS)
        ]
        total_error, peak = total_error + abs(error), max(peak, output)
    return total_error / STEPS, max(peak - 1, 0.0)


def main() -> None:
    # Imported here, so that `step_test` can be used without ROS.
    import rclpy
    from rclpy.executors import ExternalShutdownException
    from std_msgs.msg import Float64MultiArray

    rclpy.init()
    node = rclpy.create_node("pi_loop")
    node.declare_parameters("", [("kp", 0.2), ("ki", 0.04)])
    publisher = node.create_publisher(Float64MultiArray, "step_test", 10)

    def run_a_test() -> None:
        gains = [node.get_parameter(name).value for name in ("kp", "ki")]
        publisher.publish(Float64MultiArray(data=step_test(gains)))

    node.create_timer(0.05, run_a_test)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
