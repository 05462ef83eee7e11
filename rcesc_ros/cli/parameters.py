"""`rcesc parameters`: the manual's reference page, written from the declarations."""

from __future__ import annotations

from argparse import Namespace

from rcesc_ros.core.loop_settings import LOOP_PARAMETERS
from rcesc_ros.core.settings import SHARED_PARAMETERS
from rcesc_ros.core.signal_settings import FORMULA_PARAMETERS
from rcesc_ros.files.ros_yaml import write_value
from rcesc_ros.instruments.parameters import INSTRUMENT_PARAMETERS
from rcesc_ros.methods.catalogue import METHODS
from rcesc_ros.parameters import Parameter
from rcesc_ros.sim.catalogue import PLANT_PARAMETERS

_INTRODUCTION = """\
# Parameters

This page is the output of `rcesc parameters`.

Parameters marked *live* can change while the controller runs. One that is *per input* or
*per cost* takes a list, or one number for all.

The names are the same in YAML, after `-p`, in `ros2 param set` and in Python, dotted or nested.
Numbers may be given as integers or as text, and choices in capitals.
"""


def reference() -> str:
    groups = {
        "Every method": SHARED_PARAMETERS,
        "Named signals and formulas": FORMULA_PARAMETERS,
        "The node, `rcesc_controller`": LOOP_PARAMETERS,
        **{f"`method: {name}`": method.PARAMETERS for name, method in METHODS.items()},
        "The simulated plant, `plant_sim`": PLANT_PARAMETERS,
        "Lab instruments, `instrument_driver`": INSTRUMENT_PARAMETERS,
    }
    lines = [_INTRODUCTION]
    for title, parameters in groups.items():
        lines += [f"## {title}", "", *map(_entry, parameters), ""]
    return "\n".join(lines)


def _entry(parameter: Parameter) -> str:
    values = ", ".join(filter(None, [_allowed(parameter), "live" * parameter.live]))
    # The full stop that follows ends an ellipsis too.
    default = parameter.unset.removesuffix(".")
    if parameter.default is not None:
        default = "`" + write_value(parameter.default).strip('"') + "`"
    return f"- `{parameter.name}` ({values}). {parameter.description} Default: {default}."


def _allowed(parameter: Parameter) -> str:
    if parameter.choices:
        *others, last = (f"`{choice}`" for choice in parameter.choices)
        return f"{', '.join(others)} or {last}"
    limits = parameter.constraints()
    if parameter.at_least is not None and parameter.at_most is not None:
        limits = f"{parameter.at_least:.10g} to {parameter.at_most:.10g}"
    return ", ".join(filter(None, [parameter.type_name(), limits]))


def run(options: Namespace) -> int:
    print(reference(), end="")
    return 0
