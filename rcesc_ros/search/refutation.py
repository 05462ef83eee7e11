"""The readings that could still show a supposed optimum to be none."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, all_of, evenly_spread, lengths, on_lattice
from rcesc_ros.search.barriers import Barriers
from rcesc_ros.search.data import SAME_POINT
from rcesc_ros.search.descent import Descent
from rcesc_ros.search.gate import Region
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.planner import Plan, Planner
from rcesc_ros.search.progress import Progress

# Where a reading counts for a side of the bracket, in units of the distance that was wanted.
_NEAREST, _FURTHEST = 0.4, 2.5
_CANDIDATES = 512


class Refutation:
    """Each kind of test has a quota, since a rig need not end up where it is sent."""

    def __init__(self, knowledge: Knowledge, progress: Progress, descent: Descent) -> None:
        self._knowledge, self._progress, self._descent = knowledge, progress, descent
        self._space = knowledge.space
        #: How often it has tried to get past failed shots, into a margin, and all round.
        self.crossings = self._ventures = self._surroundings = 0

    def next_point(self, tolerance: float, box: tuple[Array, Array]) -> Array | None:
        """Return a point to read, or None if nothing speaks against the centre any more."""
        if self._knowledge.broken:
            return None
        point = None
        if self._surroundings < c.TESTS_PER_INPUT * (self._space.size + 1):
            point = self._next_level(box)
            point = self._unread_side(tolerance, box) if point is None else point
            self._surroundings += point is not None
        point = self._into_margin() if point is None else point
        return self._across_failures(tolerance) if point is None else point

    def _unread_side(self, tolerance: float, box: tuple[Array, Array]) -> Array | None:
        """Bracket the centre: along each axis, both ways, read where the cost should clearly rise.

        A model takes a shelf for an optimum, and is too sure of a valley that it has only crossed.
        """
        knowledge, descent, centre = self._knowledge, self._descent, self._knowledge.centre
        if descent.has_collapsed:
            return None
        axes, reaches = knowledge.cost.rising_steps(
            centre, c.BRACKET_SIGMAS * max(knowledge.cost.sigma, tolerance)
        )
        reaches = np.minimum(reaches, min(c.BRACKET_LENGTH, descent.largest_radius))
        sides = np.vstack([np.eye(len(centre)), -np.eye(len(centre))])
        points, is_open = descent.gate(box).admit(centre + sides @ (axes * reaches).T)
        places = (points - centre) @ axes / reaches
        wanted = np.minimum((places * sides).sum(axis=1), 1)
        is_open &= (wanted > _NEAREST) & (lengths(places) < _FURTHEST)
        read = (knowledge.records.tried - centre) @ axes / reaches
        read = read[lengths(read) < _FURTHEST]
        read /= np.maximum(lengths(read), 1)[:, None]
        covered = (np.maximum(read @ sides.T, 0) ** 2).sum(axis=0)
        missing = is_open * (c.BRACKET_COVER * wanted**2 - covered)
        return points[np.argmax(missing)] if missing.max() > 0 else None

    def _next_level(self, box: tuple[Array, Array]) -> Array | None:
        """Return the likeliest point on a neighbouring level of a coarse grid, if few were tried.

        The other inputs may do best elsewhere on that level, which no reading on this one shows.
        """
        knowledge, space, barriers = self._knowledge, self._space, self._knowledge.barriers
        centre, cell = knowledge.centre, space.cell(knowledge.centre)
        if not (is_coarse := cell > c.COARSE_CELL).any():
            return None
        reach = np.where(is_coarse, 1.4 * cell, c.BRACKET_LENGTH)
        steps = reach * (2 * evenly_spread(0, _CANDIDATES, space.size) - 1)
        steps *= np.where(is_coarse, 1, np.resize([1, 0.5, 0.2], _CANDIDATES)[:, None])
        # Half of them change one level alone.
        steps[::2, is_coarse] *= np.resize(np.eye(is_coarse.sum()), steps[::2, is_coarse].shape)
        points = on_lattice(barriers.near_known(centre + steps), c.CAREFUL_STEP)
        points = space.snap(np.clip(points, *box))
        tried = knowledge.records.tried
        tried = tried[(abs(tried - centre) <= reach).all(axis=1)]
        is_level = (abs(points[:, None] - tried) < cell / 4)[:, :, is_coarse]
        is_open = (is_level.sum(axis=1) < min(space.size, c.LEVEL_READINGS)).any(axis=1)
        # Readings that changed several levels at once do not show what each does alone.
        is_single = (abs(points - centre) > cell / 4)[:, is_coarse].sum(axis=1) == 1
        is_open |= is_single & all_of((~is_level).sum(axis=2) > 0)
        is_open &= cdist(points, tried).min(axis=1, initial=1) > SAME_POINT
        bold = barriers._replace(edge=None, caution=c.VENTURE_CAUTION)
        points = points[is_open & bold.allow(points)]
        if not len(points):
            return None
        means, errors = knowledge.cost.lead(np.vstack([centre, points]))
        odds = log_ndtr((means[0] - means[1:]) / (c.LEVEL_DOUBT * errors[1:] + 1e-12))
        if barriers.edge:
            odds += np.log(barriers.edge.chance(points) + 1e-9)
        return points[np.argmax(odds)]

    def _into_margin(self) -> Array | None:
        """Return a point that only caution rules out, if it promises much."""
        barriers = self._knowledge.barriers
        if not (barriers.limits or barriers.edge) or self._ventures > self._space.size + 1:
            return None
        bold = barriers._replace(caution=c.VENTURE_CAUTION, edge_caution=-c.VENTURE_CAUTION)
        plan, self._ventures = self._plan_within(bold, c.CAREFUL_RADIUS), self._ventures + 1
        return plan.target if self._is_large(plan.gain) else None

    def _across_failures(self, tolerance: float) -> Array | None:
        """Where failed shots bar a gain, try the nearest again, and then once beyond them."""
        knowledge, failures = self._knowledge, self._knowledge.records.proven_failures()
        if not len(failures) or self.crossings > 1:
            return None
        plan = self._plan_within(knowledge.barriers._replace(edge=None), c.CROSSING_LENGTH)
        if plan.gain < max(3 * tolerance, 0.002 * self._progress.fall):
            return None
        self.crossings += 1
        if self.crossings == 1:
            nearest = self._space.snap(failures[np.argmin(lengths(failures - knowledge.centre))])
            return nearest if self._space.is_in_reach(nearest, knowledge.centre) else None
        return plan.target if self._is_large(plan.gain) else None

    def _plan_within(self, barriers: Barriers, radius: float) -> Plan:
        centre = self._knowledge.centre
        region = Region(centre, radius, self._space.probe_box(centre))
        return Planner(self._knowledge.cost, 1.0, barriers, region).plan()

    def _is_large(self, gain: float) -> bool:
        return gain > 2 * self._knowledge.cost.sigma + 0.02 * self._progress.fall
