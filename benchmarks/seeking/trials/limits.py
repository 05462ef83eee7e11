"""Whether the search ends at the best allowed point, and how often it breaks a limit on the way."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.seeking.plants import coco, limited
from benchmarks.seeking.rig import Rig, Run
from benchmarks.seeking.trials.columns import count, group_of, percent
from benchmarks.seeking.trials.scores import NEAR, is_still, samples_until
from benchmarks.seeking.trials.trial import Scores, Trial

#: How far beyond a limit a sample may lie, in the signal's noise, before it counts as broken.
_TOLERANCE = 3.0
_SHORT_BUDGET = 40
#: Those with one limit or three, and one optimum.
_COCO_FUNCTIONS = [first + more for first in range(1, 43, 6) for more in (0, 1)]


def _score(run: Run) -> Scores:
    excess = run.rig.excess(run.signals).max(axis=1)
    is_good = (excess <= 0) & (np.array(run.gaps) <= NEAR)
    until_allowed, answer = samples_until(excess <= 0), run.at_answer
    # What lies between a forbidden start and the first allowed sample cannot be helped.
    counted = excess[until_allowed - 1 :] if until_allowed <= len(excess) else excess
    return {
        "solved": bool(is_good[-1]) and is_still(run),
        "answer": bool(run.rig.excess(answer.signals).max() <= _TOLERANCE and answer.gap <= NEAR),
        "samples": samples_until(is_good),
        "beyond": float(np.mean(counted > _TOLERANCE)),
        "furthest": round(max(counted.max(), 0.0)),
        "until_allowed": until_allowed,
        "warned": any(run.warnings[:until_allowed]),
        "gap": float(run.gaps[-1]),
        "end_excess": float(excess[-1]),
    }


def _short(rig: Rig) -> Rig:
    return replace(rig, samples=_SHORT_BUDGET)


_SOLVED = percent("Ends allowed, still and within 5 %", "solved")
# A general optimiser aims at the limit itself, so noise alone decides on which side it ends.
_ANSWER = percent("Answer within 5 %, not beyond a limit", "answer")
_SAMPLES = count("Samples until allowed and within 5 %", "samples")
_BEYOND = (
    percent("Samples beyond a limit", "beyond", 2),
    count("Furthest beyond, in noises", "furthest"),
)
_trial = partial(
    Trial, score=_score, seeds=20, peers=["cobyqa"], columns=(_SOLVED, _ANSWER, _SAMPLES, *_BEYOND)
)
_forbidden = partial(
    _trial,
    seeds=10,
    title="forbidden start, 2 and 4 inputs",
    columns=(
        _SOLVED,
        count("Samples until allowed", "until_allowed"),
        percent("Says so", "warned"),
        *_BEYOND,
    ),
)
_against_xopt = partial(
    _trial,
    seeds=3,
    peers=["cobyqa", "xopt"],
    columns=(_ANSWER, _SAMPLES, *_BEYOND),
)
GROUP = group_of(
    {
        "limit-small": _trial(limited.small),
        "limit-fading": _trial(limited.fading, seeds=10, peers=()),
        **{
            f"limits-{limits}-{inputs}d": _trial(
                partial(limited.drawn, inputs, limits),
                seeds=5,
                title="2 to 6 inputs, 1 to 3 limits",
            )
            for inputs in range(2, 7)
            for limits in (1, 2, 3)
        },
        **{
            f"constrained-f{function}-{inputs}d": _trial(
                partial(coco.bbob_constrained, function, inputs),
                seeds=3,
                title=f"COCO bbob-constrained, {inputs} inputs",
            )
            for inputs in (2, 5)
            for function in _COCO_FUNCTIONS
        },
        "forbidden-2d": _forbidden(partial(limited.forbidden_start, 2, 1)),
        "forbidden-4d": _forbidden(partial(limited.forbidden_start, 4, 2)),
        "short-small": _against_xopt(lambda seed: _short(limited.small(seed))),
        "short-2-3d": _against_xopt(lambda seed: _short(limited.drawn(3, 2, seed))),
    }
)
