"""The commands that a walk-through shows in its `console` blocks, and what they should print."""

import math
import re
import shlex
from typing import NamedTuple

from support import ROOT

_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


class Step(NamedTuple):
    command: list[str]
    output: list[str]


def transcript(guide):
    page = (ROOT / "docs" / "guides" / guide).read_text("utf-8")
    steps = []
    for line in "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL)).splitlines():
        if line.startswith("$ "):
            steps.append(Step(shlex.split(line[2:]), []))
        elif shown := line.strip().removeprefix("...").strip():
            steps[-1].output.append(shown)
    return steps


def shows(printed, expected, abs_tol=1e-3):
    """Whether lines of `printed` end as the expected ones do, in order. Numbers may be 2 % off."""
    lines = iter(printed.splitlines())
    return all(any(_ends_as(line, end, abs_tol) for line in lines) for end in expected)


def _ends_as(line, end, abs_tol):
    pattern = f"({_NUMBER.pattern})".join(map(re.escape, _NUMBER.split(end)))
    found = re.search(pattern + "$", line)
    return found and all(
        math.isclose(float(got), float(shown), rel_tol=0.02, abs_tol=abs_tol)
        for got, shown in zip(found.groups(), _NUMBER.findall(end))
    )
