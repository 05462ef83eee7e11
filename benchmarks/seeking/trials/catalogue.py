"""Every group and every case, by name."""

from benchmarks.seeking.trials import outside
from benchmarks.seeking.trials.phased import PHASED_GROUPS

GROUPS = {"outside": outside.GROUP, **PHASED_GROUPS}
CASES = {name: case for group in GROUPS.values() for name, case in group.cases.items()}
