"""A model of your own rig, to try settings on before they reach the real one.

rcesc simulate config/hardware.yaml --plant examples/my_plant.py:vibration
"""

import numpy as np
from numpy.typing import NDArray


def vibration(trim: NDArray[np.float64], time: float) -> float:
    """A rotor's vibration against two trim weights. After 250 s the unbalance shifts."""
    unbalance = [0.4, -0.3] if time <= 250 else [0.1, 0.5]
    return float(0.2 + np.sum((trim - unbalance) ** 2))
