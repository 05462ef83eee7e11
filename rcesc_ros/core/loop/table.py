"""The loop's states. After each event, it is in the first row of `TABLE` whose condition holds."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rcesc_ros.core.loop.machine import Loop

FAULTS = ("timeout", "stalled", "write_fault", "diverged")
_OF_THE_METHOD = ("seeking", "holding", "no_slope", "blocked")
STATES = ("waiting", *_OF_THE_METHOD, "paused", "returning", "finished", *FAULTS)


class Act(Enum):
    """What happens to the control."""

    HOLD = auto()  # It stays.
    RETREAT = auto()  # It is control.safe, or else heads for the last control that gave a cost.
    RETRY = auto()  # control.safe, or what the rig has, is written until it is accepted.
    TRAVEL = auto()  # It heads for the method's control. Nothing is learnt.
    SEARCH = auto()  # Each cost that belongs to it makes a step.
    OBSERVE = auto()  # It stays, and the costs are recorded.


class Watch(Enum):
    """Whose silence is a fault."""

    NONE = auto()
    FEEDBACK = auto()
    ALL = auto()


class Row(NamedTuple):
    #: None shows the method's own state.
    state: str | None
    act: Act
    watch: Watch
    condition: Callable[[Loop], object]


# fmt: off
TABLE = (
    Row("write_fault", Act.RETRY,   Watch.NONE,     lambda loop: loop.fault == "write_fault"),
    Row("stalled",     Act.RETREAT, Watch.NONE,     lambda loop: loop.fault == "stalled"),
    Row("timeout",     Act.RETREAT, Watch.ALL,      lambda loop: loop.fault == "timeout"),
    Row("returning",   Act.TRAVEL,  Watch.FEEDBACK, lambda loop: loop.errand and loop.rig.is_ready),
    Row("waiting",     Act.HOLD,    Watch.FEEDBACK, lambda loop: loop.errand),
    Row("finished",    Act.OBSERVE, Watch.NONE,     lambda loop: loop.has_finished),
    Row("paused",      Act.HOLD,    Watch.NONE,     lambda loop: loop.is_paused),
    Row("waiting",     Act.HOLD,    Watch.ALL,      lambda loop: not loop.rig.is_ready),
    Row("returning",   Act.TRAVEL,  Watch.ALL,      lambda loop: not loop.is_in_place),
    Row("waiting",     Act.SEARCH,  Watch.ALL,      lambda loop: loop.readings.unheard),
    Row(None,          Act.SEARCH,  Watch.ALL,      lambda loop: True),
)
# fmt: on


def find_row(loop: Loop) -> Row:
    return next(row for row in TABLE if row.condition(loop))
