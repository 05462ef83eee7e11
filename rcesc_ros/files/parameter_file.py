"""ROS parameter files, read without ROS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from rcesc_ros.core.settings import PARAMETERS
from rcesc_ros.files.ros_yaml import read_value
from rcesc_ros.files.slips import slips_in
from rcesc_ros.files.text import FileError, read_text, user_path
from rcesc_ros.files.yaml_text import compose
from rcesc_ros.parameters import did_you_mean

CONTROLLER, PLANT = "rcesc_controller", "plant_sim"
MOST_SECTIONS = 500
_MARKER = "ros__parameters"
_OUR_NAMES = {parameter.name for parameter in PARAMETERS} | {"plant.model"}


def is_ros_parameter(name: str) -> bool:
    """Tell whether ROS itself gives every node this parameter."""
    return name.partition(".")[0] in (
        "use_sim_time",
        "start_type_description_service",
        "qos_overrides",
    )


def plant_beside(controller: str) -> str:
    """Return the full name of the simulated plant in a controller's namespace."""
    return f"{controller.rpartition('/')[0]}/{PLANT}"


@dataclass
class Section:
    """The parameters under one node key, such as `/**`."""

    key: str
    line: int
    values: dict[str, Any] = field(default_factory=dict)
    #: Where each value stands.
    lines: dict[str, int] = field(default_factory=dict)

    @property
    def looks_like_ours(self) -> bool:
        return any(name in _OUR_NAMES or name.startswith("instruments.") for name in self.values)

    def matches(self, node: str) -> bool:
        """Tell whether ROS gives this section to the node with this full name."""
        names = node.split("/")[1:]
        # How many of the node's names the key's parts so far may stand for.
        counts = {0}
        for part in self.key.strip("/").split("/"):
            if part == "**":
                counts = set(range(min(counts), len(names) + 1))
            else:
                counts = {n + 1 for n in counts if n < len(names) and part in ("*", names[n])}
            if not counts:
                return False
        return len(names) in counts

    def why_unmatched(self, node: str) -> str:
        hint = did_you_mean(self.key.rpartition("/")[2], [CONTROLLER, PLANT])
        if self.key.endswith((CONTROLLER, PLANT)) or not hint:
            hint = "; the key /** matches any name and namespace"
        return f"the key {self.key!r} does not match the node {node}, so ROS ignores it{hint}"


class ParameterFile:
    """A parsed file. What cannot be read at all raises FileError."""

    def __init__(self, path: Path | str) -> None:
        self.path = user_path(path)
        self.sections: list[Section] = []
        #: What ROS's own parser would reject, though the meaning is plain.
        self.rejections: list[FileError] = []
        #: What ROS accepts in silence, though it looks like a mistake.
        self.doubts: list[FileError] = []
        self._seen: set[int] = set()
        for root in compose(read_text(self.path), self.path):
            self._find_sections(root, [])
        if not self.sections:
            raise FileError(self.path, f"has no {_MARKER}; begin it with /**: and {_MARKER}:")
        self._doubt_overrides()

    def values_for(self, *nodes: str) -> dict[str, Any]:
        """Return this package's parameters for these nodes. Later sections win, as in ROS."""
        return {n: value for n, value in self._merged(nodes).items() if not is_ros_parameter(n)}

    def ros_values_for(self, node: str) -> dict[str, Any]:
        """Return the parameters that belong to ROS itself, such as `use_sim_time`."""
        return {n: value for n, value in self._merged((node,)).items() if is_ros_parameter(n)}

    def _matching(self, *nodes: str) -> list[Section]:
        """Return them in ROS's order: a key that comes again joins its first section."""
        keys = [section.key for section in self.sections]
        matching = [s for s in self.sections if any(map(s.matches, nodes))]
        return sorted(matching, key=lambda section: keys.index(section.key))

    def _merged(self, nodes: tuple[str, ...]) -> dict[str, Any]:
        matching = self._matching(*nodes)
        if not matching:
            section = max(self.sections, key=lambda s: s.looks_like_ours)
            raise FileError(self.path, section.why_unmatched(nodes[0]), section.line)
        return {name: value for s in matching for name, value in s.values.items()}

    def controllers(self) -> list[str]:
        """Return the full names of the controllers that the file seems to be written for."""
        keys = ["/" + s.key.strip("/") for s in self.sections if s.key.endswith(f"/{CONTROLLER}")]
        names = [key.replace("/**", "").replace("*", "any") for key in keys]
        return list(dict.fromkeys(names)) or [f"/{CONTROLLER}"]

    def _doubt_overrides(self) -> None:
        """A value that one controller overrides is no mistake while another still takes it."""
        nodes = self.controllers() + ["/" + s.key.strip("/") for s in self.sections]
        in_force, overridden = set(), {}
        for node in dict.fromkeys(node for node in nodes if "*" not in node):
            givers: dict[str, Section] = {}
            for section in self._matching(node):
                for name, value in section.values.items():
                    if (earlier := givers.get(name)) and earlier.values[name] != value:
                        overridden[name, section.lines[name]] = earlier
                    givers[name] = section
            if node.endswith(f"/{CONTROLLER}"):
                in_force |= {(name, repr(giver.values[name])) for name, giver in givers.items()}
        for (name, line), earlier in overridden.items():
            if (name, repr(earlier.values[name])) not in in_force:
                problem = f"{name}: overrides the value in line {earlier.lines[name]} in silence"
                self.doubts.append(FileError(self.path, problem, line))

    def _entries(self, mapping: yaml.Node) -> Iterator[tuple[str, int, yaml.Node]]:
        for key, node in mapping.value:
            line = key.start_mark.line + 1
            if id(node) in self._seen or not isinstance(key, yaml.ScalarNode):
                raise FileError(self.path, "ROS takes no aliases (*name) or compound keys", line)
            self._seen.add(id(node))
            if "\N{NO-BREAK SPACE}" in key.value:
                raise FileError(self.path, "has a no-break space; type plain spaces", line)
            yield key.value, line, node

    def _find_sections(self, mapping: yaml.Node, keys: list[str]) -> None:
        if not isinstance(mapping, yaml.MappingNode):
            return
        for key, line, node in self._entries(mapping):
            is_mapping = isinstance(node, yaml.MappingNode)
            if key == _MARKER and not keys:
                raise FileError(
                    self.path, f"{_MARKER} needs a node key above it, such as /**", line
                )
            if key == _MARKER and len(self.sections) == MOST_SECTIONS:
                raise FileError(self.path, f"has over {MOST_SECTIONS} blocks of {_MARKER}", line)
            if key == _MARKER and is_mapping:
                self.sections.append(Section(re.sub("/+", "/", "/".join(keys)), line - 1))
                self._read_parameters(node, "")
            elif key == _MARKER:
                raise FileError(self.path, f"nothing is indented under {_MARKER}", line)
            elif is_mapping:
                self._find_sections(node, [*keys, key])
            else:
                typos = [k for k in keys if k.startswith("ros") and did_you_mean(k, [_MARKER])]
                problem = f"{key} is not under {_MARKER}, which ROS rejects"
                if typos:
                    problem = f"{typos[0]} must be spelt {_MARKER}, with two underscores"
                raise FileError(self.path, problem, line)

    def _read_parameters(self, mapping: yaml.Node, prefix: str) -> None:
        values = self.sections[-1].values
        for key, line, node in self._entries(mapping):
            name = prefix + key
            if isinstance(node, yaml.MappingNode):
                self._read_parameters(node, f"{name}.")
                continue
            if name in values:
                problem = f"{name}: is given twice, and ROS does not say so"
                self.doubts.append(FileError(self.path, problem, line))
            try:
                values[name], rejection = read_value(node)
            except ValueError as error:
                raise FileError(self.path, f"{name}: {error}", line) from None
            self.sections[-1].lines[name] = line
            self.doubts += [FileError(self.path, f"{name}: {s}", line) for s in slips_in(node)]
            if rejection:
                self.rejections.append(FileError(self.path, f"{name}: {rejection}", line))
