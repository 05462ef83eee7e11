"""The published method: gradient filters give RCAC its target model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from rcesc_ros.methods.method import Method, Sample
from rcesc_ros.methods.rcesc.dither import VanishingDither, default_shape, excites_every_direction
from rcesc_ros.methods.rcesc.structures import GeneralStructure, PidStructure
from rcesc_ros.methods.supervisor.parameter import SUPERVISE
from rcesc_ros.parameters import Parameter, SettingError

MAX_COEFFICIENTS = 2500
_EASING_STEPS = 10
_SHAPING = ("control.min", "control.max", "control.max_rate", "cost.target", "cost.scale")


class Rcesc(Method):
    """RC/ESC. Inside, every control is a deviation from the start."""

    MAY_STICK = True

    # fmt: off
    PARAMETERS = (
        SUPERVISE,
        Parameter("cost.normalization", float, 0.2,
                  "Squashes a large excess cost e to e / (1 + nu abs(e)) (nu).",
                  at_least=0, live=True),
        Parameter("rcac.structure", str, "general",
                  "`general`, or any of `p`, `i` and `d` joined, such as `i` or `pid`."),
        Parameter("rcac.window", int, 5,
                  "Past steps in the general structure (l_c). It has window * inputs * "
                  f"(inputs + cost.size) coefficients, at most {MAX_COEFFICIENTS}.",
                  at_least=1, at_most=100),
        Parameter("rcac.control_weight", float, 0.05,
                  "Penalty on the control's distance from the start (r_u).", at_least=0, live=True),
        Parameter("rcac.initial_covariance", float, 0.1,
                  "How fast the coefficients adapt at first (p_0).", above=0),
        Parameter("gradient.lags", int, None,
                  "Ages in steps of the older samples (k_i): one per input, rising. "
                  "A lone k means k, 2k, 3k, ...",
                  per="list", at_least=1, at_most=1000, unset="2, 6, 10, ..."),
        Parameter("gradient.initial_covariance", float, 1e-4,
                  "The gradient filter's first covariance (p_i0).", per="cost", above=0),
        Parameter("gradient.process_noise", float, 0.1,
                  "How fast the gradient may change (q_i).", per="cost", at_least=0, live=True),
        Parameter("gradient.measurement_noise", float, 0.1,
                  "How little each cost is trusted (r_i).", per="cost", above=0, live=True),
        Parameter("gradient.min_norm", float, 1e-4,
                  "A shorter gradient is not stretched to unit length (epsilon).",
                  above=0, live=True),
        Parameter("dither.amplitude", float, 0.5, "First amplitude, in the input's units.",
                  per="input", at_least=0, live=True),
        Parameter("dither.decay", float, None, "The amplitude falls as exp(-decay * step).",
                  per="input", at_least=0, live=True, unset="0.5 / max(inputs, 2)"),
        Parameter("dither.frequency", float, None, "In rad per step.",
                  per="input", above=0, at_most=math.pi, live=True,
                  unset="one for each pair of inputs"),
        Parameter("dither.phase", float, None, "In rad.",
                  per="input", unset="0, -pi/2, 0, ..."),
    )
    # fmt: on

    @staticmethod
    def complete(settings: dict[str, Any]) -> list[str]:
        inputs = len(settings["control.initial"])
        _complete_structure(settings, inputs)
        _complete_lags(settings, inputs)
        for name, default in default_shape(inputs).items():
            settings[name] = settings[name] or default
        if excites_every_direction(settings):
            return []
        return [
            "dither.frequency: the dither misses a direction; every input needs an amplitude, "
            "and only two may share a frequency, with phases neither equal nor opposite"
        ]

    def __init__(self, settings: Mapping[str, Any], start: list[float]) -> None:
        # Late, so that the nodes that need no scipy start sooner.
        from rcesc_ros.methods.rcesc.gradient_filter import GradientFilter
        from rcesc_ros.methods.rcesc.rcac import Rcac

        inputs, costs = len(start), settings["cost.size"]
        self._start = start
        self._structure = _make_structure(settings, inputs)
        self._rcac = Rcac(
            self._structure.size,
            inputs,
            costs,
            settings["rcac.control_weight"],
            settings["rcac.initial_covariance"],
        )
        self._filters = [
            GradientFilter(settings["gradient.lags"], *tuning)
            for tuning in zip(
                settings["gradient.initial_covariance"],
                settings["gradient.process_noise"],
                settings["gradient.measurement_noise"],
            )
        ]
        self._dither = VanishingDither(settings)
        self._performance = [0.0] * costs
        self._output = [0.0] * inputs
        self._wanted = start
        self._easing_steps = 0
        self._tuning: list[Any] = []
        self.retune(settings)

    def retune(self, settings: Mapping[str, Any]) -> None:
        # The output is no integrator, so a wider bound or a new tuning could make it leap.
        tuning = [settings[name] for name in _SHAPING + tuple(p.name for p in self.PARAMETERS)]
        if self._tuning and tuning != self._tuning:
            self._easing_steps = _EASING_STEPS
        self._tuning = tuning
        self._normalization = settings["cost.normalization"]
        self._min_norm = settings["gradient.min_norm"]
        self._rcac.retune(settings["rcac.control_weight"])
        self._dither.retune(settings)
        for gradient_filter, *noises in zip(
            self._filters,
            settings["gradient.process_noise"],
            settings["gradient.measurement_noise"],
        ):
            gradient_filter.retune(*noises)

    def step(self, sample: Sample) -> list[float]:
        cost, applied = sample.cost, sample.sent
        deviation = [u - start for u, start in zip(applied, self._start)]
        cut_off = None
        if applied != self._wanted:
            cut_off = [wanted - u for wanted, u in zip(self._wanted, applied)]
        features = self._structure.advance(
            deviation, self._performance, cut_off, self._rcac.coefficients
        )
        self._performance = [excess / (1 + self._normalization * abs(excess)) for excess in cost]
        # Only the filters take measured inputs. RCAC makes commands, and so learns from commands.
        position = deviation
        if sample.position != applied:
            position = [u - start for u, start in zip(sample.position, self._start)]
        directions = []
        for gradient_filter, excess in zip(self._filters, cost):
            gradient_filter.update(position, excess)
            gradient = gradient_filter.gradient.tolist()
            norm = max(math.hypot(*gradient), self._min_norm)
            directions.append([slope / norm for slope in gradient])
        self._output = self._rcac.step(features, self._performance, directions, deviation)
        self._wanted = [
            start + output + dither
            for start, output, dither in zip(self._start, self._output, self._dither.advance())
        ]
        if not self._easing_steps:
            return self._wanted
        share, self._easing_steps = 1 / self._easing_steps, self._easing_steps - 1
        return [u + share * (wanted - u) for u, wanted in zip(applied, self._wanted)]

    @property
    def estimate(self) -> Sequence[float]:
        return [start + output for start, output in zip(self._start, self._output)]

    @property
    def dither(self) -> Sequence[float]:
        return self._dither.value

    @property
    def gradient(self) -> Sequence[float]:
        return [sum(slopes) for slopes in zip(*(f.gradient.tolist() for f in self._filters))]

    @property
    def coefficients(self) -> Sequence[float]:
        theta: list[float] = self._rcac.coefficients.ravel().tolist()
        return theta


def _make_structure(settings: Mapping[str, Any], inputs: int) -> GeneralStructure | PidStructure:
    if settings["rcac.structure"] == "general":
        return GeneralStructure(inputs, settings["cost.size"], settings["rcac.window"])
    return PidStructure(settings["rcac.structure"], settings["cost.size"])


def _complete_structure(settings: dict[str, Any], inputs: int) -> None:
    terms = settings["rcac.structure"] = settings["rcac.structure"].strip().lower()
    if terms != "general" and not (set(terms) <= set("pid") and len(set(terms)) == len(terms)):
        problem = f"must be general, or any of p, i and d joined (i, pi, pid), not {terms!r}"
        raise SettingError("rcac.structure", problem)
    coefficients = _make_structure(settings, inputs).size * inputs
    if coefficients > MAX_COEFFICIENTS:
        raise SettingError(
            "rcac.window",
            f"{settings['rcac.window']} with {inputs} inputs makes {coefficients} coefficients; "
            f"the limit is {MAX_COEFFICIENTS}",
        )


def _complete_lags(settings: dict[str, Any], inputs: int) -> None:
    lags = settings["gradient.lags"]
    if lags is None:
        lags = tuple(2 + 4 * i for i in range(inputs))
    elif isinstance(lags, int):
        lags = tuple(lags * (i + 1) for i in range(inputs))
    if len(lags) != inputs:
        problem = f"has length {len(lags)}, but the number of inputs is {inputs}"
        raise SettingError("gradient.lags", problem)
    if any(later <= earlier for earlier, later in itertools.pairwise(lags)):
        raise SettingError("gradient.lags", f"must rise from each to the next, not {list(lags)}")
    settings["gradient.lags"] = lags
