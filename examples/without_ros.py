"""The Python API on a rig that has no ROS: steer a mirror until a photodiode reads the most."""

import numpy as np
from numpy.typing import NDArray

from rcesc_ros import create_controller

sensor_noise = np.random.default_rng(0)


def move_and_measure(angles: NDArray[np.float64]) -> float:
    """Put your rig here: apply the angles, wait for it to settle, and read the sensor."""
    miss = angles - [1.2, -0.7]
    return float(3.3 * np.exp(-(miss @ miss) / 4) + sensor_noise.normal(0, 0.005))


controller = create_controller(
    {"method": "rcesc_auto", "maximize": True, "control": {"min": [-3, -3], "max": [3, 3]}}
)
angles = controller.control
for _ in range(1000):
    angles = controller.step(move_and_measure(angles))
    if controller.state == "holding":
        break
print(f"{controller.state} at {controller.estimate.round(2)} mrad")
