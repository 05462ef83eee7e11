"""How late the plant answers, judged in retrospect from the search's own moves."""

from __future__ import annotations

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.search.arrays import Array

_AGES = np.arange(256)
_TIME_CONSTANTS = (0.5, 1, 2, 3, 4.5, 7, 11)
# The share of a step that comes late. Above 1 the cost first moves the wrong way, below 0 too far.
_LATE_SHARES = (-2, -0.7, 0.4, 2, 4)
_SIGNAL_TO_NOISE = np.array([0.3, 1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5]) ** 2
# The odds that the noise wanders, and does not only jitter.
_WANDER_ODDS = 0.2
# The odds that the cost drifts, and the samples in which it changes as much as by a long move.
_DRIFT_ODDS, _DRIFT_TIME = 0.3, 30
# The tally of stays at which a suspected lag is proven, or dropped.
_PROVEN, _REFUTED = 3, -2


def _responses() -> tuple[Array, Array]:
    """Return, for each kind of plant, the share of a step still missing at each age; and odds."""
    delays = range(c.LONGEST_DELAY + 1)
    kinds = [(delay, lag, 1.0) for delay in delays for lag in (0, *_TIME_CONSTANTS)]
    kinds = [kind for kind in kinds if kind[0] <= c.LONGEST_DELAY // 2 or kind[1] in (0, 2)]
    kinds += [(0, lag, share) for lag in _TIME_CONSTANTS[1:] for share in _LATE_SHARES]
    delay, lag, share = np.array(kinds).T[:, :, None]
    decay = np.exp(-np.maximum(_AGES + 1 - delay, 1) / np.maximum(lag, 1e-3))
    odds = (1 / (1 + delay) / (1 + lag) ** 0.5 / (1 + 4 * (share != 1))).ravel()
    odds *= (1 - c.PROMPT_ODDS) / odds[1:].sum()
    odds[0] = c.PROMPT_ODDS
    return np.where(delay > _AGES, 1.0, share * decay), odds


_MISSING, _ODDS = _responses()
_WAITS = (abs(_MISSING) > c.UNSETTLED_SHARE).sum(axis=1)
_BY_WAIT = np.argsort(_WAITS, kind="stable")


class Lag:
    """Weighs dead times, lags and inverse responses by how well each explains recent samples.

    That raises a suspicion. The stays that follow must then prove it, by being seen to settle.
    """

    def __init__(self) -> None:
        #: The samples to discard after a move.
        self.wait = 0
        self._kind = self._tally = self._verdicts = self._least_wait = self._moves = 0
        self._prior = self._odds = _ODDS
        # For each sample: the number of its move, that move's length, the share made, and the cost.
        self._trace: list[tuple[int, float, float, float]] = []
        self._starts_settled, self._may_drift = True, False

    @property
    def is_proven(self) -> bool:
        return self._tally >= _PROVEN

    @property
    def is_known(self) -> bool:
        return self._verdicts >= c.LEAST_AUDITS and (self.is_proven or not self.wait)

    @property
    def is_overdue(self) -> bool:
        """Whether a lag would have shown by now, so that a cost that creeps may well be drift."""
        return self._moves > c.TRACE_MOVES and not self.is_proven

    @property
    def misleads(self) -> bool:
        """Whether the cost first moves the wrong way, or too far."""
        return not 0 <= _MISSING[self._kind, 0] <= 1

    @property
    def is_sluggish(self) -> bool:
        """Whether it misleads, and for long. Such a plant seldom keeps to one time constant."""
        return self.is_proven and self.misleads and self.wait > c.LONGEST_DELAY // 3

    def missing(self, ages: Array) -> Array:
        """Return the share of a step that the cost does not show yet, at `ages` in samples."""
        return _MISSING[self._kind, np.minimum(ages, _AGES[-1])]

    def note(self, move: int, length: float, progress: float, cost: float) -> None:
        self._moves = move
        self._trace.append((move, length, progress, cost))
        while len(self._trace) > c.TRACE_SAMPLES or move - self._trace[0][0] > c.TRACE_MOVES:
            del self._trace[0]
            self._starts_settled = False

    def restart_trace(self) -> None:
        self._trace, self._starts_settled = [], True
        if self.is_proven:
            self._prior = 0.998 * self._odds + 0.002 * _ODDS

    def note_prompt_answer(self) -> None:
        self._verdicts += 1

    def doubt(self) -> None:
        self._verdicts = 0

    def judge(self, least_change: float, is_at_bound: bool) -> None:
        """Set `wait` from the trace, unless its costs differ by no more than `least_change`.

        A very slow plant looks like one that drifts, but it lures an early search to a bound.
        """
        self._may_drift = self.is_overdue or not (self.is_proven or is_at_bound)
        if self.is_sluggish and self._least_wait:
            return
        skipped = 0 if self._starts_settled else min(c.LONGEST_DELAY, len(self._trace) // 3)
        trace = np.array(self._trace)
        if len(trace) < skipped + 3 or not np.ptp(trace[skipped:, 3]) > least_change:
            return
        evidence = _evidence_of_kinds(trace, skipped, self._may_drift)
        odds = self._prior * np.exp(evidence - evidence.max())
        self._odds = odds = odds / odds.sum()
        if self.wait:
            # Only the tally ends a wait.
            odds = odds * (max(self._least_wait, 1) <= _WAITS) + 1e-300
        below = np.cumsum(odds[_BY_WAIT]) / odds.sum()
        quantiles = np.searchsorted(below, [0.02, c.WAIT_QUANTILE])
        least, wait = _WAITS[_BY_WAIT[quantiles]].tolist()
        if not self.is_proven:
            wait = min(wait, max(c.LONGEST_AUDIT, 2 * self.wait))
        self._verdicts = 0 if wait > 2 * self.wait else self._verdicts + 1
        self._kind, self.wait = (
            int(np.argmax(odds * (wait >= _WAITS if self.is_proven else 1))),
            wait,
        )
        if self.is_known and wait:
            self._least_wait = least

    def review(self, before: float, stay: list[float]) -> None:
        """Count a stay for or against a suspected lag. `before` is the cost before its move."""
        if not self.wait or self.is_proven:
            return
        early, late = stay[0] - before, stay[-1] - stay[0]
        is_late = abs(late) > c.CLEAN_SHARE * abs(early)
        if is_late and self._odds[0] < 0.01:
            self._tally = _PROVEN
        elif is_late and not (self._may_drift and self._odds[0] > 0.5):
            self._tally += 1 if early * late >= 0 or self._kind_delays() else -1
        else:
            self._tally -= 1 + (abs(late) < 0.01 * abs(early))
        if self.is_sluggish:
            self.wait = self._least_wait = max(self.wait, 8)
        if self._tally <= _REFUTED:
            self.wait = self._kind = self._tally = 0
            self.restart_trace()

    def _kind_delays(self) -> bool:
        return not 0 < _MISSING[self._kind, 0] < 1


def _evidence_of_kinds(trace: Array, skipped: int, may_drift: bool) -> Array:
    """Return each kind's log likelihood. Each move changes the settled cost by an unknown step."""
    moves, lengths, progress, costs = trace.T
    numbers, rows = np.unique(moves, return_index=True)
    made = np.where(moves[:, None] == numbers, progress[:, None], moves[:, None] > numbers)
    sizes = np.sqrt(lengths[rows]) + 1e-12
    # On the way of a slow move, the cost follows a curve.
    bows = made * (1 - made)
    is_slow = bows.any(axis=0)
    made, sizes = np.hstack([made, bows[:, is_slow]]), np.append(sizes, sizes[is_slow])
    # Any dead time would explain a lone glitch.
    padded = np.pad(costs, 1, mode="edge")
    smooth = np.median([padded[:-2], costs, padded[2:]], axis=0)
    if len(costs) > c.LONGEST_AUDIT:
        costs = np.where(abs(costs - smooth) > np.ptp(smooth), smooth, costs)
    costs = costs[skipped:] - costs[skipped:].mean()
    costs /= abs(costs).max() or 1.0
    steps = np.diff(made, axis=0, prepend=0) * (sizes / sizes.max())
    ages = np.arange(skipped, len(moves))[:, None] - np.arange(len(moves))
    effects = np.where(ages >= 0, 1 - _MISSING[:, np.maximum(ages, 0)], 0.0) @ steps
    jitter = _evidence(effects - effects.mean(axis=1, keepdims=True), costs, len(costs) - 1)
    wander = _evidence(np.diff(effects, axis=1), np.diff(costs), len(costs) - 1)
    evidence = np.logaddexp(jitter - 0.5 * np.log(len(costs)), wander + np.log(_WANDER_ODDS))
    if not may_drift:
        return evidence
    # A prompt plant that drifts would otherwise be best explained as a slow one.
    drifting = np.hstack([effects[0], _trends(len(costs))])[None]
    drift = _evidence(drifting - drifting.mean(axis=1), costs, len(costs) - 1)[0]
    evidence[0] = np.logaddexp(evidence[0], drift + np.log(_DRIFT_ODDS / len(costs) ** 0.5))
    return evidence


def _trends(count: int) -> Array:
    """Return smooth functions of time as columns. The faster ones are smaller."""
    times, orders = np.linspace(-1, 1, count), np.arange(3 + count // 10)
    polynomials = np.polynomial.legendre.legvander(times, len(orders))[:, 1:]
    return polynomials * min(count / _DRIFT_TIME, 2) ** np.minimum(orders + 1, 3) / (1 + orders)


def _evidence(effects: Array, costs: Array, freedom: int) -> Array:
    """Return each kind's log likelihood, over all sizes of the steps and of the noise."""
    strengths, axes = np.linalg.eigh(effects.transpose(0, 2, 1) @ effects)
    shown = ((costs @ effects)[:, None, :] @ axes) ** 2
    stretch = 1 + _SIGNAL_TO_NOISE[:, None] * np.maximum(strengths, 0)[:, None, :]
    left = costs @ costs - _SIGNAL_TO_NOISE * (shown / stretch).sum(axis=2)
    fits = -0.5 * (np.log(stretch).sum(axis=2) + freedom * np.log(np.maximum(left, 1e-11)))
    return np.logaddexp.reduce(fits, axis=1)
