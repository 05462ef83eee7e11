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

The names are the same in YAML, after `-p`, in `ros2 param set` and in `create_controller`, dotted
or nested. A parameter *per input* or *per cost* takes one number for all, or a list. Integers do
for decimals, numbers may arrive as text, and choices may be in capitals. *Live* ones can change
while the controller runs.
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
        lines += [f"## {title}", "", "| Name | Type | Default | Live | Meaning |", "|---" * 5 + "|"]
        lines += [*map(_row, parameters), ""]
    return "\n".join(lines)


def _row(parameter: Parameter) -> str:
    kind = ", ".join(filter(None, [parameter.type_name(), parameter.constraints()]))
    default = parameter.unset
    if parameter.default is not None:
        default = "`" + write_value(parameter.default).strip('"') + "`"
    cells = [f"`{parameter.name}`", kind, default, "yes" * parameter.live, parameter.description]
    return f"| {' | '.join(cells)} |"


def run(options: Namespace) -> int:
    print(reference(), end="")
    return 0
