"""What the supervisor needs of a published method: runs that end, and that it can start again."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from rcesc_ros.methods.method import Method, MethodSettings, Sample


class Base(NamedTuple):
    """A control whose summed cost was read. Each attempt starts from the best one."""

    control: list[float]
    level: float
    #: The noise of one sample, and the least difference of costs that matters.
    sigma: float = 0.0
    resolution: float = 0.0
    #: The samples that the cost takes to follow a move.
    delay: int = 0
    #: How far the cost is above `cost.target`.
    excess: float = 0.0

    @property
    def doubt(self) -> float:
        """How far two readings of one control may differ."""
        return self.sigma + self.resolution

    @property
    def is_at_target(self) -> bool:
        return abs(self.excess) <= 2 * self.doubt


class Attempts(ABC):
    """One method's attempts, in turn. The first is the method just as the user tuned it."""

    #: How many doubts worse than its base a candidate may read, and still be taken.
    TRUST: ClassVar[float] = 0.0

    #: The published method of the latest attempt.
    method: Method
    #: Whether that attempt has ended.
    is_over: bool

    @abstractmethod
    def __init__(self, settings: MethodSettings, start: list[float]) -> None: ...

    @abstractmethod
    def step(self, sample: Sample, cost: float, base: Base) -> list[float]:
        """Return the control wanted next. `cost` is the sample's, in the units of `base`."""

    @abstractmethod
    def review(self, before: Base, after: Base, has_helped: bool) -> bool:
        """Learn from the attempt that began at `before`, and tell whether to make another."""

    @abstractmethod
    def renew(self, rise: float) -> None:
        """Note that the plant has changed, and the best control's cost with it, by `rise`."""

    @abstractmethod
    def begin(self, base: Base) -> None:
        """Start the method afresh at `base`, where the rig is now."""

    @abstractmethod
    def retune(self, settings: MethodSettings) -> None: ...

    @property
    @abstractmethod
    def candidate(self) -> list[float] | None:
        """The control of this attempt that seems better than its base, if any does."""

    @property
    @abstractmethod
    def dither(self) -> Sequence[float]: ...

    @property
    @abstractmethod
    def gradient(self) -> Sequence[float]: ...
