"""The settings that all methods share."""

import math

from rcesc_ros.methods.catalogue import METHODS
from rcesc_ros.parameters import Parameter

MAX_INPUTS = 32
MAX_COST_COMPONENTS = 16
MAX_SIGNALS = 8

# fmt: off
SHARED_PARAMETERS = (
    Parameter("method", str, "rcesc", "The seeking method.", choices=tuple(METHODS)),
    Parameter("sample_time", float, 1.0, "Seconds between steps (T_s).",
              at_least=1e-4, at_most=1e6, live=True),
    Parameter("maximize", bool, False, "Seek the highest cost instead of the lowest."),
    Parameter("control.initial", float, None,
              f"The start. Its length is the number of inputs, at most {MAX_INPUTS}.",
              per="input", unset="middle of the bounds, else 0"),
    Parameter("control.min", float, -math.inf, "Lower bound of the control, dither included.",
              per="input", allow_infinite=True, live=True),
    Parameter("control.max", float, math.inf, "Upper bound of the control, dither included.",
              per="input", allow_infinite=True, live=True),
    Parameter("control.max_rate", float, math.inf, "Fastest change, in units per second.",
              per="input", above=0, allow_infinite=True, live=True),
    Parameter("control.safe", float, None,
              "Sent on a fault and at shutdown, whatever the bounds and `control.max_rate`.",
              per="input", live=True, unset="hold"),
    Parameter("control.safe_rate", float, None,
              "Fastest change on the way to `control.safe`, in units per second.",
              per="input", above=0, allow_infinite=True, live=True, unset="at once"),
    Parameter("control.names", str, None, "What to call the inputs in messages and reports.",
              per="list", unset="the names of their fields or parameters"),
    Parameter("control.rules", str, None,
              "Inequalities between the inputs that no control breaks, such as `a + b <= 100`.",
              per="list", unset="none"),
    Parameter("control.step", float, 0.0,
              "Every control is `control.min` plus a whole number of these. 0: any value.",
              per="input", at_least=0),
    Parameter("control.logarithmic", bool, False,
              "`rcesc_auto` probes by ratios, for an input that spans decades.", per="input"),
    Parameter("control.backlash", float, 0.0,
              "The most play that the actuator has. `rcesc_auto` arrives from below.",
              per="input", at_least=0),
    Parameter("constraint.min", float, None,
              f"The lowest allowed value of each limited signal, of at most {MAX_SIGNALS}.",
              per="list", allow_infinite=True, unset="no minimum"),
    Parameter("constraint.max", float, None, "The highest allowed value of each limited signal.",
              per="list", allow_infinite=True, unset="no maximum"),
    Parameter("constraint.names", str, None, "What to call the signals in messages and reports.",
              per="list", unset="the names of their fields or topics"),
    Parameter("cost.on_invalid", str, "drop",
              "Skip an unusable cost, or take it that the setting failed and avoid it.",
              choices=("drop", "avoid")),
    Parameter("cost.size", int, None, "Number of cost components (p).",
              at_least=1, at_most=MAX_COST_COMPONENTS, unset="one for each `cost.field`, else 1"),
    Parameter("cost.target", float, 0.0, "The best attainable cost, which `rcesc` must know.",
              per="cost", live=True),
    Parameter("cost.scale", float, 1.0,
              "The cost's unit: methods see (cost - target) / scale. It also weighs components.",
              per="cost", above=0, live=True),
)
# fmt: on
