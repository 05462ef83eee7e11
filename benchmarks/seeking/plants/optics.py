"""A deformable mirror that corrects an aberration, in HCIPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from benchmarks.seeking.plants.budget import budgeted_rig
from benchmarks.seeking.rig import Array, Rig


def strehl(modes: int, aberration: float, seed: int) -> Rig:
    """The inputs are Zernike modes from defocus up, in rad rms, as is `aberration`."""
    direction = np.random.default_rng([seed, 0]).standard_normal(modes)
    error, ratio = aberration * direction / np.linalg.norm(direction), _strehl_ratio(modes)
    return budgeted_rig(lambda u: ratio(error + u), 1.0, (-2, 2), np.zeros(modes), maximize=True)


@cache
def _strehl_ratio(modes: int) -> Callable[[Array], float]:
    import hcipy

    pupil = hcipy.make_pupil_grid(32)
    aperture = hcipy.make_circular_aperture(1)(pupil)
    basis = hcipy.make_zernike_basis(modes, 1, pupil, starting_mode=4)
    focus = hcipy.make_focal_grid(q=2, num_airy=2)
    lens, axis = hcipy.FraunhoferPropagator(pupil, focus), focus.closest_to((0, 0))

    def on_axis(phases: Array) -> float:
        field = aperture * np.exp(1j * basis.linear_combination(phases))
        return float(lens(hcipy.Wavefront(field)).intensity[axis])

    perfect = on_axis(np.zeros(modes))
    return lambda phases: on_axis(phases) / perfect
