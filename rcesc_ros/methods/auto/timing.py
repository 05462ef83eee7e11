"""How long the plant takes to answer, judged in retrospect from the search's own moves."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.space import Array

_AGES = np.arange(256)


def _responses() -> tuple[Array, Array]:
    """Return, for each kind of plant, the share of a step still missing at each age; and odds."""
    kinds = [(delay, lag, 1.0) for delay in range(c.LONGEST_DELAY + 1) for lag in (0, *c.LAGS)]
    kinds = [kind for kind in kinds if kind[0] <= c.LONGEST_DELAY // 2 or kind[1] in (0, 2)]
    kinds += [(0, lag, gain) for lag in c.LAGS[1:] for gain in c.LAGGING_SHARES]
    missing = [
        np.where(
            delay > _AGES, 1.0, gain * np.exp(-np.maximum(_AGES + 1 - delay, 1) / (lag or 1e-3))
        )
        for delay, lag, gain in kinds
    ]
    odds = np.array(
        [1 / (1 + delay) / (1 + lag) ** 0.5 / (1 + 4 * (gain != 1)) for delay, lag, gain in kinds]
    )
    odds *= (1 - c.PROMPT_ODDS) / odds[1:].sum()
    odds[0] = c.PROMPT_ODDS
    return np.array(missing), odds


_MISSING, _ODDS = _responses()
_WAITS = (abs(_MISSING) > c.SETTLED).sum(axis=1)
_BY_WAIT = np.argsort(_WAITS, kind="stable")
_SIGNAL_TO_NOISE = np.array([0.3, 1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5]) ** 2


class Timing:
    """Weighs dead times, lags and inverse responses by how well each explains recent samples."""

    def __init__(self) -> None:
        #: The samples to discard after a move.
        self.wait = 0
        #: A wait that the plant has been seen to need, whatever the recent samples say.
        self.least_wait = 0
        self.is_known = False
        self._kind = self._verdicts = 0
        self._last_counted = -1
        self._prior = self._odds = _ODDS
        # For each sample: the number of its move, how much of that was made, and its cost.
        self._trace: list[tuple[int, float, float]] = []
        self._lengths: dict[int, float] = {}
        self._starts_settled = True

    def missing(self, ages: Array) -> Array:
        """Return the share of a step that the cost does not show yet, at `ages` in samples."""
        return _MISSING[self._kind, np.minimum(ages, _AGES[-1]).astype(int)]

    @property
    def misleads(self) -> bool:
        """Whether the cost first moves the wrong way, or too far."""
        return not 0 <= _MISSING[self._kind, 0] <= 1

    @property
    def seems_prompt(self) -> bool:
        return bool(self._odds[0] > c.TIMING_CAUTION)

    @property
    def is_sluggish(self) -> bool:
        return self.least_wait > 0 or (self.misleads and self.wait > c.LONGEST_DELAY // 3)

    def note(self, move: int, length: float, progress: float, cost: float) -> None:
        self._lengths[move] = length
        self._trace.append((move, progress, cost))
        while len(self._trace) > c.TRACE_SAMPLES or move - self._trace[0][0] > c.TRACE_MOVES:
            oldest = self._trace.pop(0)[0]
            self._starts_settled = False
            if oldest != self._trace[0][0]:
                self._lengths.pop(oldest, None)

    def slow_down(self) -> None:
        self.wait = self.least_wait = min(max(2 * self.wait, c.SLOW_WAIT), c.SLOWEST_WAIT)

    def forget(self) -> None:
        self._prior = self._odds = _ODDS
        self._verdicts = 0

    def restart_trace(self) -> None:
        """Keep the verdict so far, though with some doubt, and drop the samples."""
        self._trace, self._lengths, self._starts_settled = [], {}, True
        self._prior = _with_doubt(self._odds)

    def judge(self) -> None:
        skipped = 0 if self._starts_settled else min(c.LONGEST_DELAY, len(self._trace) // 3)
        if len(self._trace) < skipped + 3:
            return
        moves, progress, costs = np.array(self._trace).T
        numbers = np.unique(moves)
        made = np.where(moves[:, None] == numbers, progress[:, None], moves[:, None] > numbers)
        lengths = np.sqrt([self._lengths[int(number)] for number in numbers])
        # On the way of a slow move, the cost follows a curve.
        bows = made * (1 - made)
        is_slow = bows.any(axis=0)
        made, lengths = np.hstack([made, bows[:, is_slow]]), np.append(lengths, lengths[is_slow])
        # Any dead time would explain a lone glitch.
        smooth = median_filter(costs, 3, mode="nearest")
        spikes = abs(costs - smooth)
        if self.wait or (
            len(costs) > c.LONGEST_AUDIT and spikes.max() > c.CONFIRMED * np.sort(spikes)[-2]
        ):
            costs = np.where(spikes > np.ptp(smooth), smooth, costs)
        costs = costs[skipped:] - costs[skipped]
        if not (costs.any() and lengths.any()):
            return
        steps = np.diff(made, axis=0, prepend=0) * (lengths / lengths.max())
        ages = np.arange(skipped, len(moves))[:, None] - np.arange(len(moves))
        effects = np.where(ages >= 0, 1 - _MISSING[:, np.maximum(ages, 0)], 0.0) @ steps
        costs = costs / abs(costs).max()
        # The noise jitters around a level, wanders, or rides on a slow swell.
        jitter = _evidence(
            effects - effects.mean(axis=1, keepdims=True), costs - costs.mean(), len(costs) - 1
        )
        wander = _evidence(np.diff(effects, axis=1), np.diff(costs), len(costs) - 1)
        evidence = np.logaddexp(jitter - 0.5 * np.log(len(costs)), wander + np.log(c.WANDER_ODDS))
        whiten, swell_odds = _swell(len(costs))
        swell = _evidence(whiten @ effects, whiten @ costs, len(costs) - 1)
        evidence = np.logaddexp(evidence, swell + swell_odds)
        odds = self._prior * np.exp(evidence - evidence.max())
        self._odds = odds = odds / odds.sum()
        assumed = self.wait
        below = np.cumsum(odds[_BY_WAIT])
        quantiles = 1 - c.TIMING_SURE, c.TIMING_CAUTION, c.TIMING_SURE
        least, self.wait, most = _WAITS[_BY_WAIT[np.searchsorted(below, quantiles)]].tolist()
        # Only a sure verdict ends a wait.
        self.wait = self.wait or min(assumed, most, 1)
        self._kind = int(np.argmax(np.where(self.wait >= _WAITS, odds, 0)))
        self.wait = max(self.wait, self.least_wait)
        self._verdicts = 0 if self.wait > 2 * assumed else self._verdicts + 1
        self.is_known = most <= 1.5 * least and self._verdicts >= c.LEAST_AUDITS
        if (self.is_known or odds[0] < c.TIMING_DOUBT**2) and moves[0] > self._last_counted:
            # Near the optimum the samples say little, and must not undo the verdict.
            self._prior, self._last_counted = _with_doubt(odds), moves[-1]


def _with_doubt(odds: Array) -> Array:
    """A lag that has been proven is seldom gone, and costs less if it is wrongly assumed."""
    doubt = c.TIMING_DOUBT ** (3 if odds[0] < c.TIMING_DOUBT**2 else 1)
    return (1 - doubt) * odds + doubt * _ODDS


def _swell(count: int) -> tuple[Array, float]:
    """Return what whitens noise on a far larger swell, and the log of its odds."""
    ages, differences = np.arange(count), np.diff(np.eye(count), axis=0)
    swell = c.SWELL_SIZE**2 * np.exp(-0.5 * ((ages[:, None] - ages) / c.SWELL_TIME) ** 2)
    root = np.linalg.cholesky(differences @ (swell + np.eye(count)) @ differences.T)
    return np.linalg.solve(root, differences), np.log(c.SWELL_ODDS) - np.log(root.diagonal()).sum()


def _evidence(effects: Array, costs: Array, freedom: int) -> Array:
    """Return each kind's log likelihood, over all sizes of the steps and of the noise."""
    strengths, axes = np.linalg.eigh(effects.transpose(0, 2, 1) @ effects)
    shown = ((costs @ effects)[:, None, :] @ axes) ** 2
    stretch = 1 + _SIGNAL_TO_NOISE[:, None] * np.maximum(strengths, 0)[:, None, :]
    left = costs @ costs - _SIGNAL_TO_NOISE * (shown / stretch).sum(axis=2)
    fits = -0.5 * (np.log(stretch).sum(axis=2) + freedom * np.log(np.maximum(left, 1e-11)))
    return np.logaddexp.reduce(fits, axis=1)
