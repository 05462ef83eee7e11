"""A method inside its checks, bounds and rate limit. `Controller` and `Loop` each drive one."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from rcesc_ros.core.composition import FormulaComposition
from rcesc_ros.core.constraints import Constraints
from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.retreat import Retreat
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.trial_settings import has_trials
from rcesc_ros.core.tried import Tried
from rcesc_ros.core.watchdog import Watchdog
from rcesc_ros.methods.catalogue import METHODS, create_method
from rcesc_ros.methods.findings import Findings
from rcesc_ros.methods.method import Method, Sample
from rcesc_ros.parameters import SettingError

#: A control, its cost and the signals that have limits. Both are empty where the shot failed.
#: An `EarlierSample` has more to tell.
PastSample = tuple[Any, ...]
_PLAIN = Reading([])


class EarlierSample(NamedTuple):
    """A `PastSample` with the other parts of a `Reading`."""

    control: list[float]
    cost: Sequence[float]
    signals: Sequence[float] = ()
    terms: Mapping[str, float] = {}
    context: Sequence[float] = ()
    error: float = 0.0


class Stepper:
    """Controls are lists of floats, which nobody modifies. Arguments are taken as checked."""

    _method: Method
    _watchdog: Watchdog | None
    _retreat: Retreat | None
    _diverged: bool
    #: Whether the rules have kept it from its best control.
    is_barred: bool
    _saved_shares: tuple[float, ...]
    _trouble_after_finish: str
    _way_to_best: list[list[float]] | None
    #: The control to apply now.
    control: list[float]

    def __init__(self, settings: Settings) -> None:
        self.ignored_costs = self._changes_before = 0
        self._has_learnt = False
        #: The newest conditions that are known.
        self._context: Sequence[float] = ()
        formulas = settings.formulas
        has_model = METHODS[settings["method"]].PLANS_AHEAD
        self._composition = FormulaComposition(formulas) if formulas.cost and has_model else None
        self._adopt(settings)
        self.reset()

    def advance(
        self,
        cost: list[float],
        share: float = 1.0,
        position: list[float] | None = None,
        signals: Sequence[float] = (),
        whole: Reading = _PLAIN,
    ) -> list[float]:
        """Learn from the cost under `control`, and return the next control.

        `share` is the part of a sample time that has passed since the last move. `position` is
        where the inputs were measured to be, and `signals` are those that have limits. The
        terms, the conditions and the error are taken from `whole`.
        """
        broken = self._constraints.broken(signals) if signals else ""
        if self._way_to_best is not None:
            self._trouble_after_finish = broken
            return self.finish(share)
        retreat = self._retreat
        if broken and retreat is not None and not self._diverged:
            retreat.note_broken(self.control, broken)
            return self._head_for(retreat.goal, share)
        excess = self._excess(cost)
        if excess is None:
            return self.fail(share, position, whole) if self._avoids else self._ignore_cost()
        if self._diverged:
            return self._take_refuge(share)
        watchdog = self._watchdog
        if watchdog is not None and watchdog.is_glitch(excess):
            return self._ignore_cost()
        if retreat is not None and not retreat.note_allowed(self.control, sum(excess)):
            return self._head_for(retreat.goal, share)
        if watchdog is not None:
            if self._method.state == "holding":
                watchdog.rebase(sum(excess), self.control)
            at_bound = self._method.MAY_STICK and self.limits.touches_bound(self.control)
            if watchdog.has_diverged(sum(excess), self.control, at_bound):
                return self._diverge(share)
        sent = self._unrounded or self.control
        return self._learn(Sample(excess, sent, position or self.control, signals), share, whole)

    def learn(self, reading: Reading, share: float = 1.0) -> list[float]:
        """As `advance`, or as `fail` for a reading without a cost."""
        self._note_tried(self.control, reading.cost and self._excess(reading.cost), reading.signals)
        if reading.cost:
            return self.advance(reading.cost, share, reading.position, reading.signals, reading)
        return self.fail(share, reading.position, reading)

    def fail(
        self, share: float = 1.0, position: list[float] | None = None, whole: Reading = _PLAIN
    ) -> list[float]:
        """Note that `control` gave no reading, and return the next control."""
        if self._way_to_best is not None:
            self._trouble_after_finish = "a shot failed"
            return self.finish(share)
        if self._diverged:
            return self._take_refuge(share)
        if self._retreat is None:
            return self._learn(Sample((), self.control, position or self.control, ()), share, whole)
        self._retreat.note_failed(self.control)
        return self._head_for(self._retreat.goal, share)

    def finish(self, share: float = 1.0) -> list[float]:
        """End the search, and return the next control on the way to the best one known."""
        way = self.way_to_best()
        while len(way) > 1 and way[0] == self.control:
            del way[0]
        self._way_to_best, before = way, self.control
        if self._head_for(way[0], share) == before != way[0] and share >= 1:
            self.stop_short(before)
        return self.control

    def way_to_best(self) -> list[list[float]]:
        """Return the controls that `finish` would pass through, were it called now."""
        retreat = self._retreat
        if self._way_to_best or self._diverged:
            way = self._way_to_best or [self._refuge]
        elif retreat is not None and (self.settings.signals or retreat.has_met_trouble):
            # The method's estimate was never tried, and it knows nothing of what is forbidden.
            way = [retreat.best or self.control]
        else:
            way = self._method.way_to_best()
        way = [self.limits.clip(control) for control in way]
        if self._tried and not (self._way_to_best or self._diverged):
            best = self._tried.instead_of(way[-1], self.limits.clip)
            return way if best == way[-1] else [best]
        return way

    def _note_tried(
        self, control: Sequence[float], excess: Sequence[float] | None, signals: Sequence[float]
    ) -> None:
        if self._tried:
            self._tried.note(control, excess or (), not self._constraints.broken(signals))

    def forecast(self) -> tuple[float, float] | None:
        """Return the summed cost that the method expects at its best control, and its error."""
        forecast = None if self._diverged else self._method.forecast()
        targets, scales = zip(*self._units)
        # The method knows only a weighted sum of the components.
        if forecast is None or len(set(scales)) > 1:
            return None
        expected = float(sum(targets) + scales[0] * forecast.expected)
        error = float(abs(scales[0]) * forecast.error)
        return (expected, error) if math.isfinite(expected + error) else None

    def findings(self, control: list[float]) -> Findings | None:
        """Return what the method's model says of `control`, in the rig's units."""
        found = None if self._diverged else self._method.findings(control)
        return found and found.in_units_of(self.settings)

    def end_at(self, control: list[float]) -> None:
        """End the search. Taking the rig to `control` is left to the caller."""
        self.relocate(control)
        self._way_to_best = [self.control]

    def stop_short(self, control: list[float]) -> None:
        """Note that the rules bar the way on from `control`."""
        self.relocate(control)
        if self._way_to_best is not None:
            self._way_to_best, self.is_barred = [self.control], True

    def spend_saved_shares(self) -> None:
        """Note a move that others made, after which the inputs on a grid save up anew."""
        self._saved_shares = ()

    def move(self, previous: list[float], wanted: Sequence[float], share: float) -> list[float]:
        """As `Limits.move`. An input on a grid saves up shares that are too short for a step."""
        if share >= 1:
            self._saved_shares = ()
            return self.limits.move(previous, wanted)
        saved = self._saved_shares or (0.0,) * len(previous)
        control = self.limits.move(previous, wanted, share, saved)
        self._saved_shares = tuple(
            part + share if step and now == was else 0.0
            for part, step, now, was in zip(saved, self.limits.step, control, previous)
        )
        return control

    def recall(self, history: Iterable[PastSample]) -> None:
        """Before the first step, learn from an earlier run, oldest sample first."""
        samples = [past if isinstance(past, Sample) else self.as_sample(past) for past in history]
        usable = [sample for sample in samples if sample]
        for sample in usable:
            self._note_tried(sample.sent, sample.cost, sample.signals)
        self._method.recall(usable)

    def as_sample(self, earlier: PastSample) -> Sample | None:
        """Return it as the method sees it, or None if its cost is no reading."""
        past = EarlierSample(*earlier)
        if (excess := self._excess(past.cost)) is None:
            return None
        return self._complete(Sample(excess, past.control, past.control, past.signals), past)

    def reset(self, start: Sequence[float] | None = None) -> None:
        """Forget all that was learnt, and begin again at `start` or at `control.initial`."""
        if self._has_learnt:
            self._changes_before, self._has_learnt = self.changes + 1, False
        start = self.settings["control.initial"] if start is None else start
        self.control = self._refuge = self.limits.clip(start)
        self._method = create_method(self.method_settings, list(self.control))
        self._tried = Tried() if has_trials(self.settings) else None
        self._retreat = None if self._method.PLANS_AHEAD else Retreat()
        #: What a method that knows nothing of the grid takes to have been sent.
        self._unrounded: list[float] | None = None
        self._saved_shares = ()
        self._trouble_after_finish = ""
        self._watchdog = None if self._method.GUARDS_ITSELF else Watchdog(self.control)
        self._diverged = self.is_barred = False
        self._way_to_best = None

    def relocate(self, control: list[float]) -> None:
        """Note that the rig has `control` instead. What was learnt stays."""
        self.control, self._unrounded = self.limits.clip(control), None

    def interrupt(self) -> None:
        """Note that time has passed without steps, as in a pause or a fault."""
        self._method.interrupt()

    def check_update(self, changes: Mapping[str, Any]) -> Settings:
        """Return the settings that `update` would put in force, or raise ValueError."""
        settings = self.settings.changed(changes)
        limits = settings.limits
        for index, (was, inside) in enumerate(zip(self.control, limits.clip(self.control))):
            if abs(inside - was) > limits.stride[index]:
                raise SettingError(
                    "control.min" if inside > was else "control.max",
                    f"input {index} is at {was:g}, and control.max_rate forbids a jump to "
                    f"{inside:g}; move the bound in smaller steps",
                )
        return settings

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change bounds or tunings while running, or raise ValueError and change nothing."""
        before = self.settings
        self._adopt(self.check_update(changes))
        if self.settings == before:
            return
        self.relocate(self.control)
        self._way_to_best = self._way_to_best and self.way_to_best()
        self._method.retune(self.method_settings)
        if self._retreat is not None:
            self._retreat.confine(self.limits.clip)
        is_rescaled = any(self.settings[n] != before[n] for n in ("cost.target", "cost.scale"))
        if self._watchdog is not None and is_rescaled:
            self._watchdog = Watchdog(self.control)

    @property
    def estimate(self) -> list[float]:
        if self._way_to_best is not None:
            return self.limits.clip(self._way_to_best[-1])
        return self.limits.clip(self.control if self._is_stopped else self._method.estimate)

    @property
    def dither(self) -> list[float]:
        return (
            [0.0] * len(self.control) if self._is_stopped else list(map(float, self._method.dither))
        )

    @property
    def gradient(self) -> list[float]:
        gradient = self._unless_diverged(self._method.gradient)
        return [0.0 - slope for slope in gradient] if self.settings["maximize"] else gradient

    @property
    def coefficients(self) -> list[float]:
        return self._unless_diverged(self._method.coefficients)

    @property
    def state(self) -> str:
        if self._way_to_best is not None:
            return "finished" if self.has_finished else "returning"
        if self._diverged:
            return "diverged"
        return "blocked" if self._retreat and self._retreat.is_blocked else self._method.state

    @property
    def changes(self) -> int:
        """Grows whenever the earlier samples stop holding: at a reset, or if the plant changed."""
        return self._changes_before + self._method.changes

    @property
    def is_blocked_for_good(self) -> bool:
        """Whether a limit is broken that the search can neither get round nor wait out."""
        if self._retreat is not None:
            return self._retreat.is_final
        # To see a limit give way, it would have to run trials at a setting that breaks it.
        return self._method.state == "blocked" and has_trials(self.settings)

    @property
    def has_finished(self) -> bool:
        """Whether `control` has reached the best one, after `finish`."""
        way = self._way_to_best
        return way is not None and all(control == self.control for control in way)

    @property
    def warning(self) -> str:
        """What the operator should know of the search, or ''."""
        if self.is_barred:
            return "no way to the best setting was found that keeps control.rules and max_rate"
        if self._trouble_after_finish:
            return f"{self._trouble_after_finish} after the search had ended"
        if self._way_to_best is not None and self._retreat and self._retreat.best:
            return ""
        return (self._retreat and self._retreat.warning) or self._method.warning

    @property
    def _is_stopped(self) -> bool:
        return self.state in ("diverged", "blocked", "returning", "finished")

    def _complete(self, sample: Sample, whole: Reading | EarlierSample) -> Sample:
        terms: Sequence[float] = ()
        if self._composition and whole.terms and sample.cost:
            terms = self._composition.as_list(whole.terms, sample.position)
        error = whole.error / abs(self._units[0][1])
        return sample._replace(terms=terms, context=tuple(whole.context), error=error)

    def _learn(self, sample: Sample, share: float, whole: Reading) -> list[float]:
        self._has_learnt = True
        if self._context and not whole.context:
            # A shot that failed may have given no conditions either.
            whole = whole._replace(context=self._context)
        self._context = whole.next_context or whole.context
        if whole.terms or whole.context or whole.error:
            sample = self._complete(sample, whole)
        try:
            wanted = self._method.step(sample)
            if self._context:
                wanted = self._method.foresee(tuple(self._context)) or wanted
        except BaseException:
            # Ctrl-C, most likely. The method drops what it was in the middle of.
            self._method.interrupt()
            raise
        if not math.isfinite(sum(wanted)):
            return self._diverge(share)
        if self.method_settings.limits is not self.limits:
            self._unrounded = self.method_settings.limits.move(self.control, wanted, share)
        self.control = self.move(self.control, wanted, share)
        return self.control

    def _head_for(self, goal: list[float], share: float) -> list[float]:
        self.control = self.move(self.control, goal, share)
        return self.control

    def _diverge(self, share: float) -> list[float]:
        self._refuge = self._watchdog.best_control if self._watchdog else self.control
        self._diverged = True
        return self._take_refuge(share)

    def _take_refuge(self, share: float) -> list[float]:
        if not self.limits.safe:
            return self._head_for(self._refuge, share)
        self.control = self.limits.towards_safe(self.control, share)
        return self.control

    def _adopt(self, settings: Settings) -> None:
        self.settings, self.limits = settings, settings.limits
        # Rounding inside a method that was not made for it would stall its integrators.
        knows_grid = METHODS[settings["method"]].PLANS_AHEAD
        self.method_settings = settings if knows_grid else settings.without_grid()
        self._constraints = Constraints(settings)
        self._avoids = settings["cost.on_invalid"] == "avoid"
        sign = -1.0 if settings["maximize"] else 1.0
        scales = [sign * scale for scale in settings["cost.scale"]]
        self._units = list(zip(settings["cost.target"], scales))
        if self._composition:
            self._composition.units = self._units[0]
            self.method_settings = copy.copy(self.method_settings)
            self.method_settings.composition = self._composition

    def _excess(self, cost: Sequence[float]) -> list[float] | None:
        """Return `cost` as methods see it, or None if it is too large to be a reading."""
        excess = []
        for value, (target, scale) in zip(cost, self._units):
            scaled = (value - target) / scale
            if not (-LARGEST_COST < value < LARGEST_COST and -1e100 < scaled < 1e100):
                return None
            excess.append(scaled)
        return excess

    def _ignore_cost(self) -> list[float]:
        self.ignored_costs += 1
        return self.control

    def _unless_diverged(self, values: Sequence[float]) -> list[float]:
        return [0.0] * len(values) if self._diverged else list(map(float, values))
