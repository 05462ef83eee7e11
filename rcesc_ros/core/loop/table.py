"""The loop's states. After each event, it is in the first row of `TABLE` whose condition holds."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

FAULTS = ("timeout", "stalled", "write_fault", "trial_fault", "diverged")
_OF_THE_METHOD = ("seeking", "holding", "no_slope", "blocked")
STATES = ("waiting", *_OF_THE_METHOD, "paused", "returning", "finished", *FAULTS)


class Act(Enum):
    """What happens to the control."""

    HOLD = auto()  # It stays.
    RETREAT = auto()  # It heads for control.safe, or else for the last control that gave a cost.
    RETRY = auto()  # control.safe, or what the rig has, is written until it is accepted.
    TRAVEL = auto()  # It heads for the loop's goal. Nothing is learnt.
    SEARCH = auto()  # Each cost that belongs to it makes a step.
    OBSERVE = auto()  # It stays, and the costs are recorded.


class Silence(Enum):
    """Whose silence is a fault."""

    NONE = auto()
    FEEDBACK = auto()
    ALL = auto()


class Row(NamedTuple):
    #: None shows the method's own state, and '' keeps the state that was shown.
    state: str | None
    act: Act
    silence: Silence
    #: Takes the loop.
    condition: Callable[[Any], object]


HOLD, RETREAT, RETRY, TRAVEL, SEARCH, OBSERVE = Act
NONE, FEEDBACK, ALL = Silence

# fmt: off
TABLE = (
    Row("",            HOLD,    NONE,     lambda s: s.route.is_stopping and not s.route.is_ordered),
    Row("returning",   TRAVEL,  NONE,     lambda s: s.route.is_stopping),
    Row("write_fault", RETRY,   NONE,     lambda s: s.fault == "write_fault"),
    Row("stalled",     RETREAT, NONE,     lambda s: s.fault == "stalled"),
    Row("timeout",     RETREAT, ALL,      lambda s: s.fault == "timeout"),
    Row("trial_fault", RETREAT, FEEDBACK, lambda s: s.fault == "trial_fault"),
    Row("returning",   TRAVEL,  FEEDBACK, lambda s: s.route.is_ordered and s.position.is_ready),
    Row("waiting",     HOLD,    FEEDBACK, lambda s: s.route.is_ordered),
    Row("finished",    OBSERVE, NONE,     lambda s: s.has_finished),
    Row("paused",      HOLD,    NONE,     lambda s: s.route.is_paused),
    Row("waiting",     HOLD,    ALL,      lambda s: not s.position.is_ready),
    Row(None,          TRAVEL,  NONE,     lambda s: s.route.wants_safe and not s.route.is_in_place),
    Row("returning",   TRAVEL,  ALL,      lambda s: not s.route.is_in_place),
    Row(None,          OBSERVE, NONE,     lambda s: not s.cadence.WATCHES and is_at_rest(s)),
    Row("waiting",     SEARCH,  ALL,      lambda s: s.readings.unheard),
    Row(None,          SEARCH,  ALL,      lambda s: True),
)
# fmt: on


def is_at_rest(loop: Any) -> bool:
    """Tell whether the search would only watch the rig from now on."""
    return loop.outlook.state in ("holding", "diverged") or loop.outlook.is_blocked_for_good


def find_row(loop: Any) -> Row:
    return next(row for row in TABLE if row.condition(loop))
