"""Simulated plants that give named signals."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.catalogue import MODELS
from rcesc_ros.sim.offline import SimulatedRig
from rcesc_ros.sim.scenario import load_simulation
from rcesc_ros.sim.simulator import Simulator


def run(example, changes):
    scenario = load_simulation(example, None, changes)
    rig = SimulatedRig(Stepper(scenario.settings), Simulator(scenario.plant))
    return [step for steps in rig.run() for step in steps]


def test_the_servo_matches_an_independent_integration():
    def slope(time, state):
        angle, speed, torque = state
        return speed, (torque - 0.4 * speed) / 0.5, (20 * (1.5 - angle) - 3 * speed - torque) / 0.03

    trace = MODELS["servo"](500).named([20.0, 3.0], 0)
    path = solve_ivp(slope, (0, 2), [0, 0, 0], t_eval=trace["time"], rtol=1e-9, atol=1e-9).y
    assert [trace["angle"], trace["torque"]] == pytest.approx(path[::2], abs=1e-5)


def test_the_servo_is_tuned_to_its_best_allowed_gains():
    plant, last = MODELS["servo"](500), run("servo", {"plant.duration": 200})[-1]
    assert plant.cost(last.control, 0)[0] < 1.02 * plant.cost(plant.optimum(0), 0)[0]
    assert abs(plant.named(last.control, 0)["torque"]).max() < 25.2


def test_the_ratio_holds_still_through_a_whole_swing_of_the_source():
    steps = run("coupling", {"plant.duration": 400})[150:]
    assert np.ptp([step.reading.terms["last(coupled)"] for step in steps]) > 0.19e-3
    assert {step.before.state for step in steps} == {"holding"}
    assert np.ptp([step.control for step in steps], axis=0).max() == 0
    assert steps[-1].control == pytest.approx([9, -8], abs=1)


def test_the_report_names_a_limit_by_its_formula(rcesc):
    code, report, _ = rcesc("simulate", "servo", "--duration", 10, "--no-figure")
    assert (code, "max(abs(torque))" in report) == (0, True)


def test_a_users_plant_may_return_a_dict(rcesc, tmp_path):
    (tmp_path / "rig.py").write_text("def read(u, t): return {'ramp': t + u[0], 'load': 2}")
    changes = {"plant.model": f"{tmp_path}/rig.py:read", "method": "esc", "plant.duration": 2}
    first = run(None, changes | {"cost.formula": "mean(ramp) * load"})[0]
    assert first.reading.cost == pytest.approx([1.1])
    command = ["simulate", "1", "--plant", "rig.py:read", "--no-figure", "-p"]
    code, _, complaint = rcesc(*command, "cost.formula:=rmp")
    assert (code, "did you mean ramp?" in complaint) == (1, True)
