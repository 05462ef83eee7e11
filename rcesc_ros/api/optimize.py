"""`optimize`: a whole search in one call, in scipy's habits."""

from __future__ import annotations

import contextlib
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult
from tqdm import tqdm

from rcesc_ros.api.function_rig import FunctionRig
from rcesc_ros.api.history import History, Shot, explained
from rcesc_ros.api.problem import ConstraintArgument, Probe, read_pairs
from rcesc_ros.api.sources import Sources, gather
from rcesc_ros.core.loop.ending import SAMPLES_PER_INPUT, Ending, Result
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.result_file import ResultFile
from rcesc_ros.parameters import SettingError


def optimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    x0: ArrayLike | None = None,
    *,
    args: Any = (),
    maximize: bool | None = None,
    budget: int | None = None,
    constraints: Any = None,
    callback: Callable[..., Any] | None = None,
    progress: bool | None = None,
    settings: Sources = None,
) -> OptimizeResult:
    """Seek the setting with the least cost, and leave the rig there, also after Ctrl-C.

    Args:
        fun: `fun(x, *args)` applies `x`, of shape (inputs,), waits, and returns the cost. With
            limits it returns `(cost, [signal, ...])`. NaN, infinity or None is a failed shot.
        bounds: A `(min, max)` pair for each input, or scipy's `Bounds`.
        x0: The start. By default the middle of the bounds.
        maximize: Seek the highest cost instead.
        budget: The most calls of `fun`, the way back included. By default 200 * (inputs + 1).
        constraints: A `(min, max)` pair for each signal, with None for no limit; or scipy's
            inequality constraints. Those with `keep_feasible` are never broken. The others are
            measurements, whose functions are called after `fun`.
        callback: Called after each sample as `callback(x)`, or with an `OptimizeResult` if its
            parameter is named `intermediate_result`. True or StopIteration ends the search.
        progress: Whether to show a progress bar. By default only on a terminal.
        settings: Parameters as a mapping, the path of a parameter file, or a list of those.
            Later ones win, and the arguments above win over all.

    Returns:
        `x` is the last setting given to `fun`, and `fun` and `constraint` are what was read
        there. `success` means that the search held at an allowed setting, and `status` and
        `message` say why it ended. `history` has a record for each of the `nfev` samples.
        `expected` is the model's cost at `x`, with its standard `error`; `remaining` is the gain
        that may be left; and `widths` say how far each input may move before that matters.

    An exception from `fun` or `callback` passes through, with the result so far as its attribute
    `optimize_result`. A bad argument raises ValueError before `fun` is called.

    >>> result = optimize(lambda x: (x[0] - 1) ** 2, [(-3, 3)])
    >>> result.success, result.x.round(1)
    (True, array([1.]))
    """
    for name, function in (("fun", fun), ("callback", callback or fun)):
        if not callable(function):
            raise SettingError(name, f"must be a function, not {function!r:.60}")
    limited = ConstraintArgument(() if constraints is None else constraints)
    values = gather(settings) | ({} if budget is None else {"budget": budget})
    if limited.of_scipy:
        own = {name: value for name, value in values.items() if not name.startswith("constraint.")}
        limited.sort_rows(_settings(own, bounds, x0, maximize, limited)["control.initial"])
    checked = _settings(values, bounds, x0, maximize, limited)
    for warning in checked.warnings:
        warnings.warn(warning, stacklevel=2)
    calls = checked["budget"] or SAMPLES_PER_INPUT * (checked.inputs + 1)
    # Whatever a rig's file says, each call is one shot, and the function waits for it.
    pacing = {"trigger": "message", "cost.timeout": math.inf, "start_paused": False}
    ending = {"budget": calls, "on_hold": "finish"}
    stepper = Stepper(Settings(checked.unwired() | pacing | ending, limited.rules))
    result_file = ResultFile(stepper.settings)
    args = args if isinstance(args, tuple) else (args,)
    sizes = checked["cost.size"], checked.signals
    probe = Probe(
        fun, args, limited, *sizes, "cost.on_invalid" in values, stepper.settings.formulas
    )
    hide_bar = None if progress is None else not progress
    with (
        contextlib.closing(History(stepper, probe.rows)) as history,
        tqdm(total=calls, unit="sample", disable=hide_bar, leave=False) as bar,
    ):
        rig = FunctionRig(stepper, probe, history, _Audience(stepper, history, callback, bar).tell)
        try:
            try:
                rig.seek()
            except KeyboardInterrupt:
                rig.return_after_interrupt()
        except BaseException as error:
            vars(error)["optimize_result"] = _result(history, *rig.abandon(Ending.ERROR))
            rig.make_safe()
            raise
    if not history.shots:
        return _result(history, *rig.abandon(Ending.INTERRUPTED))
    result_file.write(rig.loop)
    if result_file.problem:
        warnings.warn(result_file.problem, stacklevel=2)
    return _result(history, rig.loop.tally.ending, rig.loop.result)


def _settings(
    values: dict[str, Any], bounds: Any, x0: Any, maximize: bool | None, limited: ConstraintArgument
) -> Settings:
    arguments = {"control.initial": x0, "maximize": maximize}
    if bounds is not None:
        low, high = read_pairs(bounds, "bounds")
        # As in scipy, one pair stands for all the inputs that the start has.
        is_shared = len(low) == 1 and np.size(x0) > 1
        arguments["control.min"], arguments["control.max"] = (
            (*low, *high) if is_shared else (low, high)
        )
    if limited.low:
        arguments["constraint.min"], arguments["constraint.max"] = limited.low, limited.high
    given = {name: value for name, value in arguments.items() if value is not None}
    values = {"method": "rcesc_auto", "cost.on_invalid": "avoid"} | values | given
    try:
        return Settings(values, limited.rules)
    except SettingError as error:
        message = str(error)
    # Speak of the arguments that the caller gave, and not of the parameters that they became.
    name = message.partition(":")[0]
    source = {"control.initial": "x0", "control.min": "bounds", "control.max": "bounds"}
    source |= dict.fromkeys(("constraint.min", "constraint.max", "control.rules"), "constraints")
    is_argument = name in source and (name in given or name not in values)
    raise ValueError(
        f"{source[name]} ({name}){message.removeprefix(name)}" if is_argument else message
    )


class _Audience:
    """Keeps the progress bar and the callback up to date."""

    def __init__(
        self, stepper: Stepper, history: History, callback: Callable[..., Any] | None, bar: Any
    ) -> None:
        self._stepper, self._history, self._callback, self._bar = stepper, history, callback, bar
        self._wants_result = False
        if callback is not None:
            with contextlib.suppress(ValueError):
                names = set(inspect.signature(callback).parameters)
                self._wants_result = names == {"intermediate_result"}

    def tell(self, shot: Shot, is_of_search: bool) -> bool:
        """Pass a sample on, and tell whether the callback wants the search to end."""
        cost = "failed" if shot.failed else f"cost {sum(shot.fun):.5g}"
        self._bar.set_postfix_str(f"{self._stepper.state}, {cost}", refresh=False)
        self._bar.update()
        if self._callback is None or not is_of_search:
            return False
        try:
            if not self._wants_result:
                answer = self._callback(np.array(shot.x))
            else:
                news = _sample(shot, len(self._history.shots))
                news.update(state=self._stepper.state, estimate=np.array(self._stepper.estimate))
                answer = self._callback(intermediate_result=news)
        except StopIteration:
            return True
        # A lambda returns whatever its last call did, such as a plot's lines.
        return answer is True or answer is np.True_


def _sample(shot: Shot, count: int) -> OptimizeResult:
    cost = shot.fun[0] if len(shot.fun) == 1 else np.array(shot.fun)
    signals = np.array(shot.constraint)
    return OptimizeResult(x=np.array(shot.x), fun=cost, constraint=signals, nfev=count)


def _result(history: History, ending: Ending, answer: Result) -> OptimizeResult:
    table = history.as_array()
    unknown = Shot([math.nan] * table.x.shape[1], [math.nan], (), failed=True, allowed=False)
    result = _sample(history.shots[-1] if history.shots else unknown, len(table))
    result.update(
        success=answer.success,
        status=int(ending),
        message=answer.message,
        history=table,
        log_file=history.path,
        **explained(answer, len(result.x)),
    )
    return result
