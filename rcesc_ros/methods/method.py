"""What a seeking method must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from rcesc_ros.methods.findings import Findings
from rcesc_ros.parameters import Parameter


class Limits(Protocol):
    """What the actuators allow. `core/limits.py` describes the members."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    stride: tuple[float, ...]
    step: tuple[float, ...]
    rules: Any

    def clip(self, control: Iterable[float]) -> list[float]: ...

    def move(self, previous: Iterable[float], wanted: Iterable[float]) -> list[float]: ...


class Composition(Protocol):
    """How the summed excess cost follows from the measured terms of `cost.formula`."""

    def __call__(self, terms: Any, controls: Any) -> Any:
        """Both are arrays, with the terms or inputs along the last axis. The other axes broadcast.

        The cost is NaN or infinite where the formula is undefined.
        """


class MethodSettings(Mapping[str, Any]):
    """Checked, complete settings by dotted name, and the limits that follow from them."""

    limits: Limits
    #: The names that the user set.
    given: frozenset[str]
    #: None if the cost is measured whole.
    composition: Composition | None = None
    _values: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class Sample(NamedTuple):
    """What one control brought."""

    #: The finite excess cost, one value per component. Empty where the shot failed.
    cost: Sequence[float]
    #: The last control wanted, after bounds and rate limit.
    sent: list[float]
    #: Where the inputs were: as measured, or else `sent`.
    position: list[float]
    #: The signals that have limits, as measured.
    signals: Sequence[float]
    #: The terms of `MethodSettings.composition`, as measured.
    terms: Sequence[float] = ()
    #: The conditions of `context.names` under which the cost was measured.
    context: Sequence[float] = ()
    #: The standard error of the summed excess cost, if it was told, else 0.
    error: float = 0.0


class Forecast(NamedTuple):
    """What a method's model says of the best control known, in units of the summed excess cost."""

    expected: float
    #: The standard error of `expected`.
    error: float
    #: The gain that may be left.
    remaining: float


class Method(ABC):
    """A rule that proposes the next control. `Stepper` wraps it in checks and limits.

    A method always minimises. Controls are plain lists of floats in the user's units, because
    numpy's call overhead would dominate a step with few inputs.
    """

    PARAMETERS: ClassVar[tuple[Parameter, ...]] = ()
    #: True if it copes with wild costs and cannot run away, so that no `Watchdog` is needed.
    GUARDS_ITSELF: ClassVar[bool] = False
    #: True if it has no lasting dither to free it from a bound that it ran into by mistake.
    MAY_STICK: ClassVar[bool] = False
    #: True if it steers clear of constraints and failed shots. Else it never sees a failed one.
    PLANS_AHEAD: ClassVar[bool] = False

    #: "seeking", or another word for what it is doing.
    state: str = "seeking"
    #: What the operator should know of the search, or ''.
    warning: str = ""
    #: How often it has found that the rig changed, and dropped what it had learnt.
    changes: int = 0

    @staticmethod
    @abstractmethod
    def complete(settings: dict[str, Any]) -> list[str]:
        """Fill in the defaults that depend on other settings, and return any warnings.

        Per-input and per-cost settings are tuples of full length, or None where unset.
        Raises SettingError for settings that do not go together.
        """

    @abstractmethod
    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        """Begin a new search at `start`, the control that the plant has now."""

    @abstractmethod
    def step(self, sample: Sample) -> list[float]:
        """Learn from `sample`, which must not be modified, and return the control wanted next."""

    @abstractmethod
    def retune(self, settings: MethodSettings) -> None:
        """Take up new values of the live settings, without a jump in the control."""

    def interrupt(self) -> None:  # noqa: B027 (optional)
        """Note that time has passed without steps, as in a pause or a fault."""

    def foresee(self, context: Sequence[float]) -> list[float] | None:
        """Return the control wanted under the conditions to come, or None if they do not matter."""
        return None

    def recall(self, history: Sequence[Sample]) -> None:  # noqa: B027 (optional)
        """Before the first step, learn from the samples of an earlier run, oldest first."""

    def way_to_best(self) -> list[list[float]]:
        """Return the controls to pass through, in turn. The last is the best one known."""
        return [list(self.estimate)]

    def forecast(self) -> Forecast | None:
        """Return what is expected at the end of `way_to_best`, or None without a model of it."""
        return None

    def findings(self, control: list[float]) -> Findings | None:
        """Return what the model says of `control`, or None without a model."""
        return None

    @property
    @abstractmethod
    def estimate(self) -> Sequence[float]:
        """The estimate of the best control: the control without its dither."""

    @property
    @abstractmethod
    def dither(self) -> Sequence[float]:
        """The probing part of the last control."""

    @property
    @abstractmethod
    def gradient(self) -> Sequence[float]:
        """The estimated slope of the summed excess cost, per unit of each input."""

    @property
    def coefficients(self) -> Sequence[float]:
        """The adapted coefficients, where the method has any."""
        return ()
