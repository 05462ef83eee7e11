"""The stages that can answer a change of the cost, each with its first order, if it fits."""

from __future__ import annotations

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.experience import Experience
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.meter import Order
from rcesc_ros.methods.auto.pursuit import Pursuit
from rcesc_ros.methods.auto.retrial import Recovery, Retrial

Turn = tuple[Pursuit | Retrial, Order]


def to_pursuit(knowledge: Knowledge, past: Experience, fall: float) -> Turn | None:
    """It needs the shape at the centre, short probes that show a slope, and nothing in the way."""
    space, centre, shape = knowledge.space, knowledge.centre, past.shape
    if shape is None or abs(shape.target - centre).max() > c.LEASH:
        return None
    span = max(past.range, knowledge.span)
    sigma = max(knowledge.noises[0] or knowledge.sigma, c.PURSUIT_FINEST * span)
    is_coarse = shape.bends[-1] * space.cell(centre).max() ** 2 > sigma
    is_hidden = shape.bends[-1] * c.LONGEST_PURSUIT**2 / 2 < c.PURSUIT_RISE * sigma
    if knowledge.limits or len(knowledge.failures.proven()) or is_coarse or is_hidden:
        return None
    return Pursuit(space, centre, shape, sigma, span, fall), Order(centre, is_steady=False)


def to_retrial(knowledge: Knowledge, past: Experience) -> Turn | None:
    """A plant that first answers the wrong way leads to a bound, where the cost then decays."""
    space, centre, first = knowledge.space, knowledge.centre, past.first
    if first is None or knowledge.limits or not space.is_in_reach(first.point, centre):
        return None
    if not ((centre % 1 == 0) & (abs(centre - first.point) > c.LEASH)).any():
        return None
    return Retrial(first, knowledge.noises[0] or knowledge.noise), Order(space.snap(first.point), 2)


def to_recovery(knowledge: Knowledge, past: Experience) -> Turn | None:
    space, safe = knowledge.space, past.held or past.first
    if safe and space.is_in_reach(safe.point, knowledge.centre) and knowledge.allows(safe.point):
        return Recovery(safe, knowledge.sigma), Order(space.snap(safe.point), is_steady=False)
    return None
