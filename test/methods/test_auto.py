"""rcesc_auto as its user sees it: what it needs, what it does and what it says."""

import itertools
import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcesc_ros import create_controller
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.offline import simulate
from rcesc_ros.sim.scenario import load_simulation
from rcesc_ros.sim.simulator import Simulator

OPTIMUM, ELSEWHERE = (1.0, 2.0), (-1.5, 0.5)


def auto(changes=None):
    box = {"method": "rcesc_auto", "control.min": [-4, -4], "control.max": [4, 4]}
    return create_controller(box | (changes or {}))


def bowl(optimum=OPTIMUM):
    def cost(control):
        x, y = control[0] - optimum[0], control[1] - optimum[1]
        return 3 + x * x + x * y + 2 * y * y

    return cost


def noisy(cost, sigma, seed=0):
    random = np.random.default_rng(seed)
    return lambda control: cost(control) + sigma * random.standard_normal()


def delayed(cost, samples):
    controls = deque(maxlen=samples + 1)

    def late_cost(control):
        controls.append(control)
        return cost(controls[0])

    return late_cost


def beam(centre):
    """Flat to the last bit, except within 1 of `centre`."""
    return lambda control: min(math.dist(control, centre) ** 2, 1.0)


@dataclass
class Trace:
    controls: np.ndarray
    estimates: np.ndarray
    dithers: np.ndarray
    states: list

    @property
    def story(self):
        return [state for state, _ in itertools.groupby(self.states)]


def drive(controller, cost, steps):
    rows = []
    for _ in range(steps):
        control = controller.step(cost(controller.control))
        rows.append((control, controller.estimate, controller.dither, controller.state))
    *arrays, states = zip(*rows)
    return Trace(*map(np.array, arrays), list(states))


def settled(changes=None, cost=None):
    controller = auto(changes)
    drive(controller, cost or bowl(), 300)
    assert controller.state == "holding"
    return controller


def test_it_starts_in_the_middle_and_needs_only_the_bounds():
    controller = auto({"control.min": [-4, 0], "control.max": [2, 10]})
    assert list(controller.control) == [-1, 5]
    drive(controller, bowl(), 100)
    assert controller.control == pytest.approx(OPTIMUM, abs=1e-3)


@settings(max_examples=8)
@given(
    exponent=st.floats(-30, 30),
    offset=st.floats(-1e3, 1e3),
    maximize=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_the_costs_scale_sign_and_offset_change_nothing(exponent, offset, maximize, seed):
    scale, cost = (-1 if maximize else 1) * 10**exponent, noisy(bowl(), 0.05, seed)
    plain = drive(auto(), noisy(bowl(), 0.05, seed), 150)
    other = drive(auto({"maximize": maximize}), lambda u: scale * (cost(u) + offset), 150)
    assert other.controls == pytest.approx(plain.controls, abs=1e-4)
    assert other.states == plain.states


@settings(max_examples=8)
@given(
    exponents=st.tuples(st.floats(-9, 9), st.floats(-9, 9)),
    zeros=st.tuples(st.floats(-100, 100), st.floats(-100, 100)),
    seed=st.integers(0, 1000),
)
def test_the_inputs_units_change_nothing(exponents, zeros, seed):
    units, zeros, cost = 10 ** np.array(exponents), np.array(zeros), noisy(bowl(), 0.05, seed)
    box = {"control.min": list(units * (zeros - 4)), "control.max": list(units * (zeros + 4))}
    plain = drive(auto(), noisy(bowl(), 0.05, seed), 150)
    other = drive(auto(box), lambda u: cost(u / units - zeros), 150)
    assert other.controls / units - zeros == pytest.approx(plain.controls, abs=1e-4)


@settings(max_examples=8)
@given(
    start=st.tuples(st.floats(-4, 4), st.floats(-4, 4)),
    optimum=st.tuples(st.floats(-6, 6), st.floats(-6, 6)),
    rates=st.tuples(st.floats(0.02, 20), st.floats(0.02, 20)),
    sigma=st.floats(0, 10),
)
def test_it_never_leaves_the_bounds_or_the_rate_limit(start, optimum, rates, sigma):
    limits = {"control.initial": list(start), "control.max_rate": list(rates), "sample_time": 0.5}
    trace = drive(auto(limits), noisy(bowl(optimum), sigma), 200)
    moves = abs(np.diff([start, *trace.controls], axis=0))
    assert moves.any()
    assert (moves <= 0.5 * np.array(rates) + 1e-12).all()
    assert abs(trace.controls).max() <= 4


def test_the_same_costs_give_the_same_controls():
    first, second = (drive(auto(), noisy(bowl(), 0.3), 300) for _ in range(2))
    assert np.array_equal(first.controls, second.controls)


def test_cost_components_are_summed():
    def parts(control):
        return [bowl()(control), bowl(ELSEWHERE)(control)]

    apart = drive(auto({"cost.size": 2}), parts, 100)
    assert np.array_equal(apart.controls, drive(auto(), lambda u: sum(parts(u)), 100).controls)
    assert apart.controls[-1] == pytest.approx([-0.25, 1.25], abs=1e-3)


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_at_the_optimum_it_holds_exactly_still_on_its_estimate(sigma):
    cost = noisy(bowl(), sigma)
    trace = drive(settled(cost=cost), cost, 300)
    assert (trace.controls == trace.controls[0]).all()
    assert np.array_equal(trace.estimates, trace.controls)
    assert not trace.dithers.any()
    assert trace.controls[0] == pytest.approx(OPTIMUM, abs=1e-3 + 3 * sigma)


def test_it_says_seeking_and_then_holding():
    controller = auto()
    assert controller.state == "seeking"
    assert drive(controller, bowl(), 100).story == ["seeking", "holding"]


def test_a_move_towards_the_optimum_is_not_reported_as_dither():
    trace = drive(settled(), bowl((-3, -3)), 100)
    assert abs(np.diff(trace.controls, axis=0)).max() > 1.5
    assert 0 < abs(trace.dithers).max() < 1
    assert trace.estimates + trace.dithers == pytest.approx(trace.controls)


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_it_wakes_when_the_optimum_moves(sigma):
    trace = drive(settled(cost=noisy(bowl(), sigma)), noisy(bowl(ELSEWHERE), sigma, 1), 300)
    assert trace.story == ["holding", "seeking", "holding"]
    assert trace.states.index("seeking") < 5
    assert trace.controls[-1] == pytest.approx(ELSEWHERE, abs=1e-3 + 3 * sigma)


def test_it_wakes_for_a_lasting_change_no_larger_than_twice_the_noise():
    cost = noisy(bowl(), 0.05)
    controller = settled(cost=cost)
    assert drive(controller, cost, 300).story == ["holding"]
    assert "seeking" in drive(controller, lambda u: cost(u) + 0.1, 60).states


@pytest.mark.parametrize("glitch", [[1e6], [-1e6], [50.0, 50.0]])
def test_a_glitch_does_not_wake_it(glitch):
    controller, costs = settled(), iter(glitch)
    assert drive(controller, lambda u: next(costs, bowl()(u)), 100).story == ["holding"]


def test_only_a_periodic_probe_finds_a_move_that_leaves_the_cost_unchanged():
    held = settled().control

    def moved(control):
        return bowl(ELSEWHERE)(control) - bowl(ELSEWHERE)(held) + bowl()(held)

    assert drive(settled(), moved, 300).story == ["holding"]
    probing = settled({"auto.probe_interval": 200.0, "sample_time": 0.5})
    trace = drive(probing, moved, 300)
    assert trace.story == ["holding", "seeking", "holding"]
    assert trace.states.index("seeking") > 100
    assert trace.controls[-1] == pytest.approx(ELSEWHERE, abs=1e-2)


@pytest.mark.slow
def test_it_follows_an_optimum_that_drifts():
    path = np.linspace(OPTIMUM, (-2, -1), 2000)
    optima = iter(path)
    controller = settled(cost=noisy(bowl(), 0.002, seed=1))
    trace = drive(controller, noisy(lambda u: bowl(next(optima))(u), 0.002), len(path))
    assert abs(trace.estimates - path).max() < 0.3


@pytest.mark.parametrize("sigma", [0, 0.1])
def test_on_a_flat_cost_it_widens_its_probe_and_says_no_slope(sigma):
    trace = drive(auto(), noisy(lambda u: 5.0, sigma), 800)
    assert trace.story == ["seeking", "no_slope"]
    reach = np.maximum.accumulate(abs(trace.controls).max(axis=1))
    reach = reach[reach > 0]
    assert reach[0] < 0.5 and (reach[1:] < 3.5 * reach[:-1]).all()
    assert (np.ptp(trace.controls, axis=0) > 7).all()


@pytest.mark.parametrize("dead_time", [0, 1, 3])
def test_it_finds_a_beam_that_it_cannot_see_from_the_start(dead_time):
    trace = drive(auto(), delayed(beam((-3, 2.5)), dead_time), 1000)
    # Its widening probes may chance on the beam before it begins to scan.
    assert trace.story in (["seeking", "holding"], ["seeking", "no_slope", "seeking", "holding"])
    assert trace.controls[-1] == pytest.approx((-3, 2.5), abs=0.02)


@pytest.mark.parametrize("cost", [noisy(bowl(), 0.02), lambda u: 5.0], ids=["bowl", "flat"])
def test_max_probe_limits_the_dither(cost):
    trace = drive(auto({"auto.max_probe": [0.1, 0.3]}), cost, 500)
    widest = abs(trace.controls - trace.estimates).max(axis=0)
    assert (widest <= np.array([0.1, 0.3]) + 1e-9).all() and (widest > 0.05).all()


def test_it_converges_in_steps_no_longer_than_a_small_max_probe_allows():
    trace = drive(auto({"auto.max_probe": 0.05}), bowl(), 500)
    # From one side of the estimate to the other.
    assert abs(np.diff(trace.controls, axis=0)).max() <= 2 * 0.05 + 1e-9
    assert trace.controls[-1] == pytest.approx(OPTIMUM, abs=1e-2)


def test_it_converges_under_a_tight_rate_limit():
    trace = drive(auto({"control.max_rate": 0.008}), bowl(), 3000)
    assert trace.states[-1] == "holding"
    assert trace.controls[-1] == pytest.approx(OPTIMUM, abs=1e-2)


def test_an_optimum_beyond_a_bound_is_held_exactly_on_it():
    control = settled({"control.max": [4, 1]}).control
    assert control[1] == 1 and control[0] == pytest.approx(1.5, abs=1e-2)


def test_with_no_room_to_move_it_holds():
    trace = drive(auto({"control.min": [2, 3], "control.max": [2, 3]}), noisy(bowl(), 1), 20)
    assert trace.story == ["holding"] and (trace.controls == [2, 3]).all()


def test_a_bound_that_gives_way_while_running_frees_the_input():
    controller = settled({"control.max": [4, 1]})
    controller.update({"control.max": [4, 4]})
    assert drive(controller, bowl(), 150).controls[-1] == pytest.approx(OPTIMUM, abs=1e-2)


def test_a_bound_that_closes_in_while_running_moves_the_optimum():
    controller = settled()
    controller.update({"control.max": [4, 1]})
    assert drive(controller, bowl(), 150).controls[-1] == pytest.approx([1.5, 1], abs=1e-2)


@pytest.mark.parametrize(
    "change",
    [{"cost.scale": 50.0}, {"cost.target": -7.0}, {"auto.max_probe": 0.1}, {"control.min": -9}],
    ids=lambda change: next(iter(change)),
)
def test_a_live_change_that_leaves_the_optimum_alone_does_not_wake_it(change):
    controller = settled()
    held = controller.control
    controller.update(change)
    assert (drive(controller, bowl(), 100).controls == held).all()


@pytest.mark.parametrize("moment", range(0, 30, 3))
def test_max_probe_can_be_lowered_at_any_moment_of_a_search(moment):
    controller = auto()
    drive(controller, bowl(), moment + 1)
    controller.update({"auto.max_probe": 0.1})
    trace = drive(controller, bowl(), 300)
    assert abs(trace.dithers).max() <= 0.1 + 1e-9
    assert trace.controls[-1] == pytest.approx(OPTIMUM, abs=1e-2)


def run_example(example, changes):
    scenario = load_simulation(example, None, {"method": "rcesc_auto"} | changes)
    times, costs = zip(*simulate(Stepper(scenario.settings), Simulator(scenario.plant)))
    return np.array(times), np.ravel(costs)


@pytest.mark.parametrize("example", ["1", "2"])
def test_it_solves_both_phases_of_the_papers_static_examples(example):
    times, costs = run_example(example, {})
    for end in (500, 1000):
        assert costs[(end - 50 <= times) & (times < end)].mean() < 1e-5


def test_holding_far_below_an_earlier_peak_is_a_warning():
    controller = settled()
    assert not controller.warning
    trace = drive(controller, lambda u: bowl(ELSEWHERE)(u) + 100, 300)
    assert trace.states[-1] == "holding" and "far worse" in controller.warning
    drive(controller, bowl(), 300)
    assert controller.state == "holding" and not controller.warning


def test_holding_far_below_a_peak_that_it_only_passed_is_a_warning():
    controller = auto()
    assert drive(controller, bowl(), 10).story == ["seeking"]
    trace = drive(controller, lambda u: bowl(ELSEWHERE)(u) + 100, 300)
    assert trace.states[-1] == "holding" and "far worse" in controller.warning


@pytest.mark.parametrize("moment", range(1, 6))
def test_a_glitch_in_the_first_samples_does_not_pass_for_noise(moment):
    samples, cost = itertools.count(), noisy(bowl(), 0.01)
    trace = drive(auto(), lambda u: cost(u) + 1e4 * (next(samples) == moment), 60)
    assert trace.estimates[-1] == pytest.approx(OPTIMUM, abs=0.15)


def test_a_cost_that_dies_away_ends_in_a_hold_and_is_not_stirred_up_again():
    costs = [1.0]

    def oscillation(control):
        costs.append(min(costs[-1] * math.exp(-3 * control[0]), 1.0))
        return costs[-1]

    assert drive(auto(), oscillation, 200).story == ["seeking", "holding"]
    assert max(costs[10:]) < 1e-6
