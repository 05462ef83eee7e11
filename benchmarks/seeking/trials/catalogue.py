"""Every group and every case, by name."""

from benchmarks.seeking.trials import (
    actuators,
    changes,
    claims,
    failures,
    false_wakes,
    formulas,
    limits,
    outside,
    peaks,
    restarts,
    ridges,
    stopping,
    supervision,
    traps,
)
from benchmarks.seeking.trials.phased import PHASED_GROUPS

GROUPS = {
    "outside": outside.GROUP,
    "warped": ridges.WARPED,
    "ridges": ridges.RIDGES,
    "terms": formulas.TERMS,
    "ratio": formulas.RATIO,
    "claims": claims.GROUP,
    "stopping": stopping.GROUP,
    **PHASED_GROUPS,
    "wakes": false_wakes.GROUP,
    "changes": changes.GROUP,
    "traps": traps.GROUP,
    "restarts": restarts.GROUP,
    "constraints": limits.GROUP,
    "failures": failures.GROUP,
    "grid": actuators.GRID,
    "backlash": actuators.BACKLASH,
    "logarithmic": actuators.LOGARITHMIC,
    "peaks": peaks.GROUP,
    "supervision": supervision.GROUP,
}
CASES = {name: case for group in GROUPS.values() for name, case in group.cases.items()}
