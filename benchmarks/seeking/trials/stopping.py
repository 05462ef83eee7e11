"""Whether the search stops when it should, and how many of its samples only repeat the last."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from benchmarks.seeking.plants import engineering, shapes
from benchmarks.seeking.players import OURS, auto_controller
from benchmarks.seeking.rig import Rig, Run, Truth
from benchmarks.seeking.trials.columns import count, group_of, percent
from benchmarks.seeking.trials.scores import NEAR, samples_until
from benchmarks.seeking.trials.trial import Scores, Trial

_NOISE = 0.03


def _noisy_peak(inputs: int, seed: int) -> Rig:
    """A peak of height 1, of which the start has about a third."""
    random = shapes.generator(seed)
    centre, root = random.uniform(0.35, 0.65, inputs), shapes.stretch(random, inputs, 4)
    start = centre + 0.35 * shapes.direction(random, inputs)
    root /= np.linalg.norm(root @ (start - centre))

    def truth(position: np.ndarray, _: int) -> Truth:
        height = float(np.exp(-np.sum((root @ (position - centre)) ** 2)))
        return Truth(height, 1 - height)

    low, high, settings = np.zeros(inputs), np.ones(inputs), {"auto.tolerance": NEAR}
    return Rig(low, high, start, truth, 1000, _NOISE, maximize=True, settings=settings)


def _noisy_gains(share: float, lag: str, seed: int) -> Rig:
    """Three PID gains, whose cost has noise of that `share` of itself and no lag."""
    rig, random = engineering.pid(seed), np.random.default_rng([seed, 2])
    factors = 1 + share * random.standard_normal(150)

    def truth(gains: np.ndarray, sample: int) -> Truth:
        true = rig.truth(gains, sample)
        return true._replace(cost=true.cost * factors[sample])

    settings = {"auto.lag": lag} if lag != "detect" else {}
    return replace(rig, truth=truth, noise=0.0, samples=len(factors), settings=settings)


def _until_holding(run: Run) -> None:
    controller = auto_controller(run)
    while not run.is_over and controller.state != "holding":
        controller.step(run.apply(controller.control)[0])
        run.states.append(controller.state)
    run.answer = controller.finish()


def _tolerance_scores(run: Run) -> Scores:
    return {
        "until_holding": samples_until([state == "holding" for state in run.states]),
        "near": bool(run.at_answer.gap <= NEAR),
    }


def _repeat_scores(run: Run) -> Scores:
    stays = [list(stay) for _, stay in groupby(zip(map(tuple, run.controls), run.gaps))]
    return {
        "repeats": 1 - len(stays) / len(run.controls),
        "longest_bad_stay": max((len(stay) for stay in stays if stay[0][1] > 1), default=0),
        "near": bool(run.at_answer.gap <= 2 * NEAR),
    }


_trial = partial(Trial, seeds=20, players={OURS: _until_holding})
_TOLERANCE = (count("Samples until `holding`", "until_holding"), percent("Within 5 %", "near"))
_REPEATS = (
    percent("Samples that repeat the last", "repeats"),
    count("Longest stay at a cost above the start's", "longest_bad_stay"),
    percent("Answer within 10 %", "near"),
)
GROUP = group_of(
    {
        **{
            f"tolerance-{inputs}": _trial(
                partial(_noisy_peak, inputs), _tolerance_scores, columns=_TOLERANCE
            )
            for inputs in (8, 10, 12)
        },
        **{
            f"gains-{share:.0%}-{lag}": _trial(
                partial(_noisy_gains, share, lag), _repeat_scores, columns=_REPEATS
            )
            for share, lag in ((0.05, "detect"), (0.1, "detect"), (0.1, "none"))
        },
    }
)
