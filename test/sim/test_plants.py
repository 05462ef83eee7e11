import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import NonlinearConstraint, minimize

from rcesc_ros.sim import physics
from rcesc_ros.sim.catalogue import read_plant_settings
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.simulator import Simulator, nanoseconds


def make_rig(model, **settings):
    return Simulator(read_plant_settings({"plant": {"model": model, **settings}}))


def hold(rig, control, until):
    rig.apply(control)
    rig.run_until(nanoseconds(until))
    return rig.measure()[0]


def test_the_static_maps_jump_after_500_s():
    first, second = make_rig("example1"), make_rig("example2")
    assert [hold(first, [0.0], time) for time in (500, 501)] == [1, 25]
    assert [hold(second, [1.0, 2.0], time) for time in (500, 501)] == [0, 20]


@pytest.mark.parametrize("model", ["solar", "brake", "fibre", "fibre4", "shaded"])
@pytest.mark.parametrize("time", [0, 501])
def test_the_stated_optimum_is_the_peak(model, time):
    plant = make_rig(model).plant
    optimum = np.array(plant.optimum(time))
    for nudge in np.vstack([np.eye(len(optimum)), -np.eye(len(optimum))]):
        assert plant.cost(list(optimum + 0.01 * nudge), time) < plant.cost(list(optimum), time)


def test_the_solar_panel_has_its_data_sheets_peak():
    assert hold(make_rig("solar"), [46.9], 1) == pytest.approx(219.96, abs=0.01)


def test_the_oscillator_matches_an_independent_integration():
    def derivative(time, state):
        x, v = state
        feedback = -0.5 * x - 0.7 * v if time > 20 else 0
        return v, feedback - x - (v * v - 1) * v

    times = np.linspace(20.01, 25, 500)
    path = solve_ivp(derivative, (0, 25), [1, 0], t_eval=times, rtol=1e-10, atol=1e-12).y
    rig = make_rig("example3")
    hold(rig, [0.0, 0.0], 5)
    assert hold(rig, [-0.5, -0.7], 10) == pytest.approx(path.std(axis=1).sum(), rel=1e-6)
    assert rig.state == pytest.approx(path[:, -1], abs=1e-6)


def test_dead_time_and_lag_delay_a_move():
    rig = make_rig("example1", dead_time=2, lag=3)
    hold(rig, [0.0], 1)
    hold(rig, [1.0], 3)
    assert rig.state == [0]
    hold(rig, [1.0], 6)
    assert rig.state == pytest.approx([1 - math.exp(-1)])


def test_noise_has_its_size_and_follows_its_seed():
    def costs(seed):
        rig = make_rig("example1", noise=0.1, seed=seed)
        return [hold(rig, [1.0], time / 10) for time in range(1, 2000)]

    assert costs(1) == costs(1) != costs(2)
    assert np.std(costs(1)) == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize(
    "name, source, problem",
    [
        ("raises", "def cost(u): return 1 / 0", "ZeroDivisionError"),
        ("forgets", "def cost(u): pass", "must return numbers"),
        ("explodes", "def cost(u, t): return float('inf') * t", "blew up"),
        ("misnamed", "def costs(u): return 0", "did you mean costs"),
        ("broken", "def cost(u) return 0", "SyntaxError"),
    ],
)
def test_a_users_faulty_plant_is_explained(tmp_path, name, source, problem):
    (tmp_path / f"{name}.py").write_text(source)
    with pytest.raises((PlantError, ValueError), match=problem):
        hold(make_rig(f"{tmp_path}/{name}.py:cost"), [0.0], 1)


def test_an_actuator_with_play_follows_only_once_that_is_taken_up():
    rig, positions = make_rig("example2", backlash=[0.2, 0.0]), []
    for time, control in enumerate([0.0, 1.0, 0.85, 0.5, 0.6], 1):
        hold(rig, [control, control], time)
        positions.append(rig.position[0])
        assert rig.position[1] == control
    assert positions == pytest.approx([0, 0.9, 0.9, 0.6, 0.6])


def test_shots_fail_at_their_rate_and_signals_have_their_noise():
    rig = make_rig("beamline", failure_rate=0.2, constraint_noise=[0.01, 2.0])
    rig.apply([4.0, 4.0])
    signals = [rig.signals for _ in range(2000) if rig.measure()]
    assert len(signals) == pytest.approx(1600, abs=60)
    assert np.std(signals, axis=0) == pytest.approx([0.01, 2.0], rel=0.1)


def test_a_string_in_even_light_is_three_panels():
    for voltage in (10.0, 46.9, 55.0):
        panel = physics.solar_power(voltage, *physics.SOLAR_WEATHER[0])
        assert physics.string_power(3 * voltage, [1, 1, 1]) == pytest.approx(3 * panel)


@pytest.mark.parametrize("time", [0, 501])
def test_the_shaded_string_has_three_peaks_and_states_the_highest(time):
    plant = make_rig("shaded").plant
    power = np.array([plant.cost([voltage], time)[0] for voltage in np.arange(10, 170, 0.5)])
    assert np.sum((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) == 3
    assert plant.cost(list(plant.optimum(time)), time)[0] >= power.max()


@pytest.mark.parametrize("time", [0, 501])
def test_the_beamline_states_its_best_allowed_control(time):
    plant = make_rig("beamline").plant
    limits = NonlinearConstraint(lambda u: plant.signals(u, time), [0.5, -np.inf], [np.inf, 60])
    best = minimize(lambda u: plant.cost(u, time)[0], [5, 5], constraints=limits, method="SLSQP")
    assert plant.optimum(time) == pytest.approx(best.x, abs=0.01)
    assert math.isnan(plant.cost([10.0, 10.0], time)[0])


@pytest.mark.parametrize("sample_time", [5, 500])
def test_the_oscillator_rests_for_long_and_can_still_wake(sample_time):
    rig = make_rig("example3")
    for time in range(sample_time, 2001, sample_time):
        cost = hold(rig, [-1.49, -4.367], time)
    assert cost < 1e-12
    assert [hold(rig, [0.0, 0.0], time) for time in range(2050, 2700, 50)][-1] > 1
