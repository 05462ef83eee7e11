"""Parses YAML's syntax with libyaml, as ROS does, and says what is wrong in plain words."""

from __future__ import annotations

from pathlib import Path

import yaml

from rcesc_ros.files.text import FileError

# PyYAML's own scanner is slow, and refuses tabs that ROS accepts.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
MOST_LEVELS = 50
_TOO_DEEP = f"is nested too deeply; the limit is {MOST_LEVELS} levels"


def compose(text: str, source: Path | str) -> list[yaml.Node]:
    """Return the documents in `text`, or raise FileError."""
    try:
        yaml.reader.Reader(text)
        _refuse_depth(text, source)
        return list(yaml.compose_all(text, _LOADER))
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise FileError(source, "has a control character; is it text?", line) from None
    except yaml.MarkedYAMLError as error:
        problem, mark = f"is not valid YAML: {error.problem}", error.problem_mark
        line = mark.line + 1 if mark else 0
        if "nesting depth" in problem:
            problem = _TOO_DEEP
        rest = "".join(text.split("\n")[line - 1 : line])[mark.column :] if mark else ""
        if "cannot start any token" in problem:
            problem = f"is not valid YAML: nothing may begin with {rest[:1]}; remove or quote it"
        if rest.startswith("\t"):
            problem = "has a tab, and YAML indents only with spaces"
        if (place := text.find("\N{NO-BREAK SPACE}")) >= 0:
            problem += f"; line {text.count(chr(10), 0, place) + 1} has a no-break space"
        raise FileError(source, problem, line) from None


def _refuse_depth(text: str, source: Path | str) -> None:
    """The composer recurses in C, where running out of stack would end the process."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MOST_LEVELS:
            mark = event.start_mark
            raise FileError(source, _TOO_DEEP, mark.line + 1 if mark else None)
