"""The shipped configs through both real nodes, in lock step."""

import numpy as np
import pytest

from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_reader import read_log
from rcesc_ros.launching.command_line import simulation_arguments
from rcesc_ros.sim.offline import simulate
from rcesc_ros.sim.scenario import load_simulation
from rcesc_ros.sim.simulator import Simulator


def start(bench, example, changes):
    scenario = load_simulation(example, None, {"plant.speed": 0, "log_file": "run.csv"} | changes)
    controller, plant = simulation_arguments(scenario)
    return scenario, bench.start("controller", {}, *controller), bench.start("plant", {}, *plant)


def run(bench, example, changes):
    """Return the log of a run, having checked that it equals the offline one to the bit."""
    scenario, controller, plant = start(bench, example, changes)
    assert plant.wait(240) == 0
    assert controller.stop() == 0
    log = read_log(bench.folder / "run.csv")
    times, costs = zip(*simulate(Stepper(scenario.settings), Simulator(scenario.plant)))
    rows = [line.split(",") for line in log.path.read_text().splitlines()[1:]]
    assert [(float(row[0]), row[1] and float(row[1])) for row in rows] == [
        (time, cost[0] if cost else "") for time, cost in zip(times, costs)
    ]
    return log


@pytest.mark.parametrize("example, before, after", [("1", 0.005, 0.02), ("2", 0.2, 0.5)])
def test_rcesc_follows_the_static_maps_and_its_dither_vanishes(bench, example, before, after):
    log = run(bench, example, {"method": "rcesc"})
    assert len(log.time) == 1000
    assert log.cost[450:500].mean() < before
    assert log.cost[950:].mean() < after
    assert abs(log.dither[:10]).max() > 0.01
    assert abs(log.dither[450:]).max() < 1e-12


def test_rcesc_stills_the_oscillator(bench):
    log = run(bench, "3", {"method": "rcesc"})
    assert log.cost[0] > 1
    assert log.time[-1] == 1200
    assert log.cost[log.time >= 600].max() < 0.01
    assert abs(log.dither[log.time >= 600]).max() < 1e-12


@pytest.mark.parametrize(
    "example, duration, cost, ripple",
    [("1", 200, 0.025, 0.4), ("2", 60, 0.1, 0.6), ("3", 40, 0.01, 0.4)],
)
def test_esc_settles_with_a_lasting_ripple(bench, rcesc, example, duration, cost, ripple):
    # It takes thousands of steps, so the nodes only show that they run as the offline loop does.
    run(bench, example, {"method": "esc", "plant.duration": duration / 20})
    options = ["--method", "esc", "--duration", duration, "--log", "whole.csv", "--no-figure"]
    assert rcesc("simulate", example, *options)[0] == 0
    log = read_log(bench.folder / "whole.csv")
    end = log.time > 0.8 * duration
    assert log.cost[end].mean() < cost
    assert np.ptp(log.control[end], axis=0) == pytest.approx(ripple, rel=0.1)


def test_rcesc_auto_holds_a_noisy_slow_solar_panel_at_its_peak(bench):
    log = run(bench, "solar", {"plant.lag": 0.3, "plant.dead_time": 0.2, "plant.duration": 500})
    assert log.state[-1] == "holding"
    assert log.control[-1] == pytest.approx([46.9], abs=1.0)


def test_the_plant_publishes_its_state_and_optimum_on_the_wall_clock(bench):
    optima, states, costs = map(bench.listen, ["/plant_sim/optimum", "/plant_sim/state", "/cost"])
    bench.start("plant", {"plant.model": "example2", "sample_time": 0.02})
    bench.wait_for(lambda: optima and states and costs)
    assert [list(m[0].data) for m in (optima, states, costs)] == [[1, 2], [0, 0], [5]]
    assert not bench.node.count_publishers("/clock")
    bounds = {"control.min": [-8.0, -8.0], "control.max": [8.0, 8.0]}
    # On a busy machine, a late cost would otherwise count for the next control.
    arrival = {"feedback.topic": "plant_sim/state", "feedback.tolerance": 1e-6}
    bench.start("controller", {"method": "rcesc_auto", "sample_time": 0.02} | bounds | arrival)
    bench.wait_for(lambda: bench.status()["state"] == "holding" and costs[-1].data[0] < 0.05)


def test_a_plant_that_blows_up_ends_with_a_message(bench):
    gains = {"method": "esc", "control.initial": [1e6, 1e6], "sample_time": 0.5}
    _, _, plant = start(bench, "3", gains)
    assert plant.wait() == 1
    assert "blew up" in plant.output
    assert "Traceback" not in plant.output


def test_lock_step_survives_a_restart_of_the_controller(bench):
    scenario, controller, plant = start(bench, "1", {"plant.speed": 100, "plant.duration": 1e9})
    bench.wait_for(lambda: int(bench.status()["steps"]) > 10)
    controller.stop()
    costs = bench.listen("/rcesc_controller/cost")
    bench.start("controller", {}, *simulation_arguments(scenario)[0])
    bench.wait_for_more(costs, 20)
    assert plant.is_running


def test_the_plant_runs_a_users_function(bench):
    (bench.folder / "mine.py").write_text("def cost(u):\n    return (u[0] - 0.5) ** 2\n")
    log = run(bench, "1", {"plant.model": f"{bench.folder}/mine.py:cost", "plant.duration": 200})
    assert log.control[-1] == pytest.approx([0.5], abs=0.1)


def test_limited_signals_and_failed_shots_keep_in_lock_step(bench):
    flaky = {"plant.failure_rate": 0.1, "cost.on_invalid": "avoid", "plant.duration": 100}
    log = run(bench, "beamline", flaky)
    assert log.failed.any() and np.isfinite(log.signals[~log.failed]).all() and log.signals.size


def test_the_servo_runs_through_the_nodes_as_it_does_offline(bench):
    assert len(run(bench, "servo", {"plant.duration": 30}).time) == 12
