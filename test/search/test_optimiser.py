"""The optimiser through `Study`, which adds no clock: what it makes of the readings it is told."""

import numpy as np
import pytest

from rcesc_ros import Study


def study(inputs, settings=None):
    return Study(None, {f"x{i}": (0, 1) for i in range(inputs)}, settings=settings or {})


def run(search, cost, samples):
    for _ in range(samples):
        setting = search.ask()
        search.tell(setting, cost(np.array(list(setting.values()))))
    return search.result()


def test_the_terms_of_a_formula_place_a_kinked_optimum_in_a_few_samples():
    shares = []
    for random in map(np.random.default_rng, range(6)):
        mixing, best = random.standard_normal((6, 4)), random.uniform(0.2, 0.8, 4)

        def errors(x, mixing=mixing, best=best):
            return np.tanh(mixing @ (x - best))

        search = study(4, {"cost.formula": "sum(abs(errors))"})
        result = run(search, lambda x: {"errors": errors(x)}, 14)
        shares.append(abs(errors(result.x)).sum() / abs(errors(0.5)).sum())
    assert np.median(shares) < 0.02


def test_an_input_with_no_effect_mostly_ends_at_its_start():
    ends = []
    for random in map(np.random.default_rng, range(8)):
        best = random.uniform(0.1, 0.3, 2)

        def cost(x, random=random, best=best):
            return np.sum((x[::2] - best) ** 2) + 0.001 * random.standard_normal()

        ends.append(run(study(3), cost, 40).x[1])
    assert np.mean(abs(np.array(ends) - 0.5) < 0.05) >= 0.7


@pytest.mark.slow
def test_a_tolerance_is_not_claimed_before_it_is_met_in_heavy_noise():
    losses = []
    for random in map(np.random.default_rng, range(6)):
        best, search = random.uniform(0.55, 0.8, 5), study(5, {"auto.tolerance": 0.05})

        def height(x, best=best):
            return np.exp(-4 * np.sum((x - best) ** 2))

        for _ in range(15):
            result = run(search, lambda x, r=random: 0.03 * r.standard_normal() - height(x), 6)
            if result.success:
                losses.append(1 - height(result.x))
                break
    assert len(losses) >= 5 and np.mean(np.array(losses) < 0.05) >= 0.8


def test_a_told_error_bar_keeps_a_poor_reading_from_misleading():
    search = study(1)
    for x in np.linspace(0, 1, 9):
        search.tell({"x0": x}, (x - 0.3) ** 2, error=0.002)
    search.tell({"x0": 0.8}, -0.2, error=1.0)
    assert search.result().x == pytest.approx([0.3], abs=0.06)
