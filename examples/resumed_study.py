"""A whole experiment that stops and resumes. Each run of this file is one day of nine shots.

    python examples/resumed_study.py trap.csv

`load_trap` stands for your own apparatus. Stop it at any time: no shot that was told is lost.
"""

import sys

import numpy as np

import rcesc_ros

BOUNDS = {"detuning": (-30, 0), "field": (0, 20), "repump": (0, 10)}
SHOTS_PER_DAY = 9
NOISE = 1e4


def load_trap(random, detuning, field, repump):
    """Return the number of atoms. The best field follows the detuning; the repump does nothing."""
    miss = ((detuning + 9) / 16) ** 2 + ((field - 8 + 0.6 * (detuning + 9)) / 4) ** 2
    return 1e6 * np.exp(-miss) + NOISE * random.normal()


def main(path="trap.csv"):
    with rcesc_ros.Study(path, BOUNDS, maximize=True) as study:
        random = np.random.default_rng(study.result().nfev)
        for _ in range(SHOTS_PER_DAY):
            setting = study.ask()
            study.tell(setting, load_trap(random, **setting))
        result = study.result()
    print(f"{result.nfev} shots so far: expect {result.expected:.0f} +/- {result.error:.0f} atoms")
    for name, value, width in zip(BOUNDS, result.x, result.widths):
        print(f"  {name} = {value:.3g}, width {width:.2g}")
    print(result.message)
    return result


if __name__ == "__main__":
    main(*sys.argv[1:])
