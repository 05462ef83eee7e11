"""Imports point one way, and code for real rigs does without the simulator."""

import ast
import graphlib

from support import ROOT


def imports_of(path):
    """Return the package's modules that `path` names, for typing or inside a function too."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names & MODULES.keys() - {"rcesc_ros"}


MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "rcesc_ros").rglob("*.py")
}
GRAPH = {name: imports_of(path) for name, path in MODULES.items()}


def test_there_is_no_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) > 100


def test_real_rigs_need_neither_the_simulator_nor_the_command():
    reached = {f"rcesc_ros.{name}" for name in ("running.command", "api.optimize", "api.create")}
    while more := set().union(*map(GRAPH.get, reached)) - reached:
        reached |= more
    assert "rcesc_ros.nodes.controller" in reached
    assert not [name for name in reached if name.split(".")[1] in ("sim", "cli", "reports")]
