"""`supervise` on small plants. `python -m benchmarks.supervise` has the long runs."""

import copy
import itertools
import math
import pickle
import random

import numpy as np
import pytest
from support.interruption import ctrl_c_after

from rcesc_ros import create_controller
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.offline import simulate
from rcesc_ros.sim.scenario import load_simulation
from rcesc_ros.sim.simulator import Simulator

BOX = {"control.min": [-8, -8], "control.max": [8, 8]}
pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("method", ["rcesc", "esc"])


class Bowl:
    """A supervised controller on a noisy bowl. The first gap is 5."""

    def __init__(self, method, settings=(), floor=0.0, noise=0.01):
        named = {"method": method, "supervise": True}
        self.controller = create_controller(named | BOX | dict(settings))
        self.optimum, self.floor, self.noise = [1.0, 2.0], floor, noise
        self.random = random.Random(1)

    @property
    def gap(self):
        return math.dist(self.controller.control, self.optimum) ** 2

    def step(self):
        cost = self.floor + self.gap + self.random.gauss(0, self.noise)
        return self.controller.step(-cost if self.controller.settings["maximize"] else cost)

    def run(self, steps):
        return np.array([self.step() for _ in range(steps)])

    def run_until(self, state, most=5000):
        controls = []
        while self.controller.state != state:
            assert len(controls) < most, self.controller
            controls.append(self.step())
        return np.array(controls)

    def settle(self):
        self.run_until("holding")
        return self


@both
@pytest.mark.parametrize("noise", [0, 0.01])
def test_it_holds_exactly_still_and_stops_adapting(method, noise):
    bowl = Bowl(method, noise=noise).settle()
    controller = bowl.controller
    held, coefficients = controller.control, controller.coefficients
    assert bowl.gap < 0.05
    assert (bowl.run(3000) == held).all() and (controller.estimate == held).all()
    assert np.array_equal(controller.coefficients, coefficients) and not controller.dither.any()
    assert (controller.state, controller.warning) == ("holding", "")


@both
def test_it_follows_an_optimum_that_moves_again_and_again(method):
    bowl = Bowl(method).settle()
    for bowl.optimum in ([-1.0, -2.0], [-1.4, -2.0], [4.0, 1.0]):
        bowl.run_until("seeking", most=50)
        assert bowl.settle().gap < 0.05


@both
def test_a_slow_creep_adds_up_to_a_change(method):
    bowl, worst = Bowl(method).settle(), 0.0
    for _ in range(5000):
        bowl.optimum[0] += 2e-4
        bowl.step()
        worst = max(worst, bowl.gap * (bowl.controller.state == "holding"))
    assert 0 < worst < 0.1


@both
@pytest.mark.parametrize("glitch", [[30.0], [-30.0], [1e4, 1e4]])
def test_a_glitch_does_not_end_a_hold(method, glitch):
    bowl = Bowl(method).settle()
    held = bowl.controller.control
    for _ in range(5):
        assert all((bowl.controller.step(cost) == held).all() for cost in glitch)
        assert (bowl.run(100) == held).all()


@both
@pytest.mark.parametrize("floor", [5, -5])
def test_a_target_that_is_wrong_by_the_first_gap_still_ends_at_the_optimum(method, floor):
    assert Bowl(method, floor=floor).settle().gap < 0.05


def test_it_holds_on_a_raised_bowl_where_the_published_method_diverges():
    Bowl("rcesc", {"supervise": False}, floor=3, noise=0).run_until("diverged")
    assert Bowl("rcesc", floor=3, noise=0).settle().gap < 0.05


@both
def test_it_maximizes(method):
    assert Bowl(method, {"maximize": True}, floor=-2).settle().gap < 0.05


@both
@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("level, settings", [(3.0, {}), (0.0, {"maximize": True})])
def test_a_flat_cost_is_no_optimum_and_leads_nowhere(method, noise, level, settings):
    bowl = Bowl(method, settings)
    for _ in range(1000):
        control = bowl.controller.step(bowl.random.gauss(level, noise))
        assert bowl.controller.state != "holding"
    assert bowl.controller.state == "no_slope" and math.hypot(*control) < 0.3


@both
def test_it_recovers_from_a_frozen_sensor(method):
    bowl = Bowl(method).settle()
    for _ in range(1000):
        bowl.controller.step(2.0)
    assert bowl.controller.state == "no_slope" and bowl.gap < 0.5
    bowl.optimum = [0.0, 1.0]
    assert bowl.settle().gap < 0.05


def test_the_sinusoid_of_esc_fades_and_returns():
    bowl = Bowl("esc")

    def next_dither():
        bowl.step()
        return np.abs(bowl.controller.dither).max()

    fading = np.trim_zeros([next_dither() for _ in range(1500)])
    assert bowl.controller.state == "holding"
    assert max(fading) > 0.19 and max(fading[-5:]) < 0.05
    bowl.optimum = [1.0, 1.0]
    bowl.run_until("seeking")
    sizes = [next_dither() for _ in range(60)]
    assert max(sizes[:5]) < 0.05 and max(sizes) > 0.19


@pytest.mark.parametrize("method, steps", [("rcesc", 10), ("esc", 200)])
def test_the_first_attempt_is_the_published_method(method, steps):
    plain, supervised = (Bowl(method, {"supervise": on}).run(steps) for on in (False, True))
    assert np.array_equal(plain, supervised)


@both
def test_it_keeps_to_bounds_rate_limit_and_grid(method):
    limits = {"control.max": [8, 1.5], "control.max_rate": 0.3, "control.step": [0.05, 0]}
    controls = Bowl(method, limits).run_until("holding")
    assert controls[:, 1].max() <= 1.5 and np.abs(np.diff(controls, axis=0)).max() < 0.3 + 1e-9
    assert controls[:, 0] / 0.05 == pytest.approx(np.round(controls[:, 0] / 0.05))
    assert controls[-1] == pytest.approx([1, 1.5], abs=0.25)


@both
def test_it_seeks_again_when_a_bound_moves(method):
    bowl = Bowl(method).settle()
    for top, best in ((1.0, 1.0), (8.0, 2.0)):
        bowl.controller.update({"control.max": [8, top]})
        bowl.run_until("seeking", most=100)
        assert bowl.settle().controller.control == pytest.approx([1, best], abs=0.25)


@both
def test_a_new_target_or_scale_is_no_change_of_the_plant(method):
    bowl = Bowl(method).settle()
    held = bowl.controller.control
    bowl.controller.update({"cost.target": -3.0, "cost.scale": 10.0})
    assert (bowl.run(300) == held).all()


@both
def test_finish_goes_to_the_best_control_so_far(method):
    bowl = Bowl(method)
    bowl.run(40 if method == "rcesc" else 300)
    bowl.controller.finish()
    assert bowl.controller.state == "finished" and bowl.gap < 0.5


@both
def test_a_broken_limit_blocks_it(method):
    controller = Bowl(method, {"constraint.max": 2.0}).controller
    for _ in range(500):
        u = controller.control
        controller.step(math.dist(u, [1, 2]) ** 2, constraint=sum(u))
    assert controller.state == "blocked" and sum(controller.control) <= 2


@pytest.mark.parametrize("amplitude, decay, frequency", [(0.1, 0.5, 0.5), (1.0, 0.1, 1.5)])
def test_example_2_no_longer_needs_a_lucky_dither(amplitude, decay, frequency):
    dither = {"amplitude": amplitude, "decay": decay, "frequency": frequency}
    worst = {}
    for on in (False, True):
        changes = {f"dither.{name}": value for name, value in dither.items()} | {"supervise": on}
        scenario = load_simulation("2", None, changes)
        costs = [
            cost[0] for _, cost in simulate(Stepper(scenario.settings), Simulator(scenario.plant))
        ]
        worst[on] = max(phase[-20:-2].max() for phase in np.array_split(costs, 2))
    assert worst[True] < 0.05 < worst[False]


@both
@pytest.mark.parametrize("clone", [copy.copy, lambda c: pickle.loads(pickle.dumps(c))])
def test_a_copy_goes_on_identically_through_a_hold_and_a_change(method, clone):
    original, twin = Bowl(method), Bowl(method)
    for state in ("holding", "seeking", "holding"):
        while original.controller.state != state:
            discarded, twin.controller = twin.controller, clone(twin.controller)
            discarded.step(9.0)
            assert np.array_equal(original.run(7), twin.run(7))
        original.optimum = twin.optimum = [0.0, 1.0]
    assert twin.controller.state == "holding"


@both
def test_ctrl_c_in_the_step_that_begins_a_new_search_does_not_lose_it(method):
    bowl = Bowl(method).settle()
    bowl.optimum = [0.0, 1.0]
    while bowl.controller.state == "holding":
        before = copy.deepcopy(bowl)
        bowl.step()
    for lines in itertools.count(0, 9):
        bowl = copy.deepcopy(before)
        try:
            with ctrl_c_after(lines):
                bowl.step()
        except KeyboardInterrupt:
            bowl.run(50)
            assert bowl.settle().gap < 0.05, lines
        else:
            break
    assert lines > 100
