"""The paired comparison calls a difference clear only if the pairs show one."""

import numpy as np

from benchmarks.seeking.compare import differences


def row(first, second):
    pairs = [({"samples": one}, {"samples": other}) for one, other in zip(first, second)]
    (only,) = differences({"case": pairs})
    return only


def test_a_small_gain_in_every_pair_is_clear_though_the_runs_differ_widely():
    samples = np.geomspace(10, 1000, 12)
    *_, change, _, verdict = row(samples.tolist(), (0.9 * samples).tolist())
    assert (change, verdict) == ("times 0.9", "yes")


def test_gains_and_losses_that_cancel_are_not_clear():
    assert row([10, 20] * 6, [20, 10] * 6)[-1] == ""
