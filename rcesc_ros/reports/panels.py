"""Decides which panels a figure has: each quantity gets an axis of its own."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from rcesc_ros.reports.changes import shipped_plant
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.names import cost_name, input_names, signal_names
from rcesc_ros.reports.shares import has_ranges

Kind = Literal["control", "cost", "signals", "dither"]
_ORDER: tuple[Kind, ...] = ("control", "cost", "signals")


@dataclass
class Panel:
    kind: Kind
    label: str
    #: The runs that have this quantity, by number, and which input or signal it is in each.
    columns: dict[int, int] = field(default_factory=dict)


def panels_for(digests: list[Digest]) -> list[Panel]:
    """Runs share a panel where they call a quantity the same."""
    panels: dict[tuple[Kind, str], Panel] = {}
    for run, digest in enumerate(digests):
        for kind, labels in _labels(digest).items():
            for column, label in enumerate(labels):
                panels.setdefault((kind, label), Panel(kind, label)).columns[run] = column
    in_order = sorted(panels.values(), key=lambda panel: _ORDER.index(panel.kind))
    # Several inputs may differ in their units, so their dithers compare only as shares.
    as_shares = in_order[1].kind == "control" and all(has_ranges(d.settings) for d in digests)
    label = "largest dither (% of range)" if as_shares else "dither size"
    return [*in_order, Panel("dither", label, dict.fromkeys(range(len(digests)), int(as_shares)))]


def _labels(digest: Digest) -> dict[Kind, list[str]]:
    settings, plant = digest.settings, shipped_plant(digest.settings)
    quantity, bracket, unit = (plant.labels.control if plant else "control").partition(" (")
    numbered = [f"input {index}" for index in range(digest.inputs)]
    names = input_names(settings) or (numbered if digest.inputs > 1 else [quantity])
    return {
        "control": [name if name.endswith(")") else name + bracket + unit for name in names],
        "cost": [plant.labels.cost if plant else cost_name(settings)],
        "signals": signal_names(settings),
    }
