"""rcesc_auto on the benchmark's plants, with seeds that the benchmark does not use."""

from itertools import accumulate

import pytest

from benchmarks.seeking.cases import GROUPS
from benchmarks.seeking.contest import measure
from benchmarks.seeking.wakes import SENSORS, count_wakes

pytestmark = pytest.mark.slow
SEEDS = range(500, 503)


@pytest.mark.parametrize("case", [*GROUPS["basic"], *GROUPS["hard"]])
def test_it_solves_most_runs_of_each_case_and_goes_quiet(case):
    # Of seven runs, only those are made that decide.
    runs = (measure("rcesc_auto", (), case, [seed]).scores[0] for seed in range(500, 507))
    assert any(solved == 4 for solved in accumulate(int(run.solved_and_quiet) for run in runs))


def test_it_solves_nine_in_ten_runs_of_the_further_cases_and_goes_quiet():
    runs = [measure("rcesc_auto", (), case, SEEDS).scores for case in GROUPS["further"]]
    verdicts = [score.solved_and_quiet for scores in runs for score in scores]
    assert sum(verdicts) >= 0.9 * len(verdicts)


@pytest.mark.parametrize("sensor", SENSORS)
def test_noise_wakes_it_at_most_once_in_20000_still_samples(sensor):
    wakes, still = map(sum, zip(*(count_wakes(sensor, seed, 14000) for seed in SEEDS)))
    assert still > 40000 and wakes <= still / 20000
