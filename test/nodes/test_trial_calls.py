"""Trials through real services and actions. test/core/test_trial_runs.py has the decisions."""

import json
import signal

import pytest

pytest.importorskip("test_msgs", reason="needs rclpy and test_msgs, as in the ros extra")

import yaml
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger
from support import ROOT
from support.drivers import Actuator, Servo
from test_msgs.action import Fibonacci
from test_msgs.srv import BasicTypes
from trajectory_msgs.msg import JointTrajectory

from rcesc_ros.nodes.template import Template
from rcesc_ros.nodes.trial_calls import RosCall

BOUNDS = {"method": "rcesc_auto", "control.min": 0, "control.max": 1}
GAIN = BOUNDS | {"control.parameters": "servo:kp"}


class Laps:
    """An action whose goals run until the test ends them, or until they are cancelled."""

    def __init__(self, bench):
        self._node, self.goals, self.accepts, self.tilt = bench.node, [], True, 0.0
        self._tilt = bench.node.create_publisher(Float64, "tilt", 10)
        self._ends, self.on_cancel = {}, CancelResponse.ACCEPT
        bench.node.create_timer(0.02, self._advance)
        self.serve()

    def serve(self):
        self.server = ActionServer(
            self._node,
            Fibonacci,
            "lap",
            self._run,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.accepts else GoalResponse.REJECT,
            cancel_callback=lambda _: self.on_cancel,
        )

    def end(self, how):
        getattr(self.goals[-1], how)()
        self._ends.pop(len(self.goals)).set_result(None)

    async def _run(self, goal):
        self.goals.append(goal)
        self._ends[len(self.goals)] = end = Future(executor=self._node.executor)
        await end
        return Fibonacci.Result(sequence=[0, 40 + goal.request.order])

    def _advance(self):
        self._tilt.publish(Float64(data=self.tilt))
        if len(self.goals) in self._ends and self.goals[-1].is_cancel_requested:
            self.tilt = 0.0
            self.end("canceled")


def test_an_action_is_scored_failed_and_cancelled_and_none_is_left_running(bench):
    def next_goal():
        known = len(laps.goals)
        bench.wait_for(lambda: len(laps.goals) > known)

    def is_cancelled():
        return laps.goals[-1].status == 5

    Servo(bench, {"kp": 0.5})
    laps, costs = Laps(bench), bench.listen("/rcesc_controller/cost")
    trial = {"trial.action": "lap", "trial.request": "{order: 2}", "signals.tilt.topic": "tilt"}
    trial |= {"cost.formula": "result.sequence[1]", "cost.timeout": 60}
    trial |= {"constraint.formula": "max(tilt)", "constraint.max": 1}
    controller = bench.start("controller", GAIN | trial)
    next_goal()
    # The trial must have begun, and then have had a tilt.
    bench.catch_up()
    bench.wait_for_more(bench.listen("/tilt", Float64), 5)
    bench.catch_up()
    laps.end("succeed")
    next_goal()
    assert list(bench.wait_for(lambda: costs)[0].data) == [42.0]
    laps.end("abort")
    next_goal()
    laps.tilt, laps.accepts = 2.0, False
    bench.wait_for(lambda: "trial 4 failed: /lap rejected the goal" in controller.output)
    assert is_cancelled() and "trial 2 failed: /lap was aborted" in controller.output
    assert "trial 3 failed: it broke the limit on max(tilt)" in controller.output
    bench.call("pause")
    # A goal that was sent before the pause must still be rejected.
    bench.catch_up()
    laps.accepts = True
    bench.call("resume")
    bench.wait_for(lambda: laps.goals[-1].is_active)

    failed = bench.fresh_status()["failed_shots"]
    bench.call("pause")
    bench.wait_for(is_cancelled)
    bench.call("resume")
    bench.wait_for(lambda: laps.goals[-1].is_active)
    laps.on_cancel = CancelResponse.REJECT
    bench.call("pause")
    bench.wait_for_message("/lap is still running")
    laps.on_cancel = CancelResponse.ACCEPT
    laps.end("abort")
    bench.call("resume")
    bench.wait_for(lambda: laps.goals[-1].is_active)
    bench.catch_up()
    # A server that is started anew knows nothing of the goal.
    laps.server.destroy()
    laps.serve()
    bench.wait_for(lambda: "trial_fault: the server of /lap has gone" in controller.output)
    next_goal()
    assert bench.fresh_status()["failed_shots"] == failed
    controller.send(signal.SIGINT)
    bench.wait_for(lambda: not controller.is_running)
    assert is_cancelled() and controller.wait() == 0 and "has not stopped" not in controller.output


def test_a_service_and_a_reset_serve_a_control_on_a_topic(bench):
    def reset(_, response):
        calls.append("reset")
        response.success, response.message = len(calls) > 1, "the door is open"
        return response

    def run(request, response):
        calls.append(request.string_value)
        response.float64_value = (actuator.controls[-1][0] - 0.3) ** 2
        return response

    actuator, calls, results = Actuator(bench).plug_in(), [], []
    bench.node.create_service(Trigger, "home", reset)
    bench.node.create_service(BasicTypes, "run", run)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    bench.node.create_subscription(String, "/rcesc_controller/result", results.append, latched)
    trial = {"trial.reset": "home", "trial.service": "run", "trial.request": "{string_value: on}"}
    trial |= {"cost.formula": "result.float64_value", "on_hold": "finish"}
    controller = bench.start("controller", BOUNDS | trial)
    result = json.loads(bench.wait_for(lambda: results)[0].data)
    assert result["success"] and result["x"]["input 0"] == pytest.approx(0.3, abs=0.02)
    assert calls == ["reset", *["reset", "on"] * result["nfev"]]
    assert "the reset /home answered success: false (the door is open)" in controller.output


@pytest.mark.parametrize(
    ("setting", "name", "options", "problem"),
    [
        ("trial.action", "lapp", {}, "/lapp has no server (trial.action); did you mean /lap?"),
        ("trial.service", "lap", {}, "/lap has no server (trial.service); it is for trial.action"),
        ("trial.action", "lap", {"request": "{oder: 1}"}, "no field oder; did you mean order?"),
        ("trial.action", "lap", {"result_names": ["result.time"]}, "result.time: Fibonacci_Result"),
    ],
)
def test_what_does_not_fit_the_graph_is_explained(bench, setting, name, options, problem):
    def complaint():
        try:
            call.find()
        except ValueError as error:
            return str(error)
        return call.absence

    Laps(bench)
    call = RosCall(bench.node, setting, name, print, **options)
    bench.wait_for(lambda: problem in complaint())


@pytest.mark.parametrize("stack", ["nav2", "pid_controller"])
def test_ros_reads_the_goals_for_other_stacks_and_their_parts_fit(bench, stack):
    arguments = ["--ros-args", "--params-file", str(ROOT / "config" / "trials" / f"{stack}.yaml")]
    text = bench.add_node("reader", cli_args=arguments).declare_parameter("trial.request", "").value
    goal = yaml.safe_load(text)
    if stack == "nav2":
        poses = [Template(PoseStamped, yaml.dump(pose)).message for pose in goal["poses"]]
        assert [pose.pose.orientation.w for pose in poses] == [1, 1, 1]
    else:
        assert len(Template(JointTrajectory, yaml.dump(goal["trajectory"])).message.points) == 4
