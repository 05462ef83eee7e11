"""A real rclpy node in the test's process, which plays the rig and the operator."""

import contextlib
import os
import signal
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from rcesc_ros.launching.child import node_command
from rcesc_ros.launching.command_line import parameter_arguments
from support.processes import PATIENCE, Process, private_domain

# The seconds for which Fast DDS takes a silent peer for alive.
LEASE_DURATION = 20


class Bench:
    """Callbacks run only inside `spin` and `wait_for`, so tests need no locks."""

    def __init__(self, folder):
        self.folder = folder
        self._processes, self._used = [], None
        self._cleanup = contextlib.ExitStack()

    def __enter__(self):
        self.domain = self._cleanup.enter_context(private_domain())
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=self.domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self.node = self.add_node("bench")
        self.reports = self.listen("/diagnostics", DiagnosticArray)
        return self

    def __exit__(self, *_):
        for process in self._processes:
            print(process.output)
            process.send(signal.SIGTERM)
        for process in self._processes:
            with contextlib.suppress(Exception):
                process.wait(10)
        for process in self._processes:
            for pid in process.survivors():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        if any(process.was_killed for process in self._processes):
            self._outlive_killed_nodes()
        for node in self._executor.get_nodes():
            node.destroy_node()
        self._executor.shutdown()
        self._context.shutdown()
        self._cleanup.close()

    def _outlive_killed_nodes(self):
        """Fast DDS can crash if it closes before it has given up on a dead peer."""
        own = {node.get_name() for node in self._executor.get_nodes()}
        # Now and then the name stays listed after the peer is gone.
        deadline = time.monotonic() + LEASE_DURATION + 5
        while set(self.node.get_node_names()) - own and time.monotonic() < deadline:
            time.sleep(0.1)

    def add_node(self, name, **options):
        node = rclpy.create_node(name, context=self._context, enable_rosout=False, **options)
        self._executor.add_node(node)
        return node

    def freeze(self, node):
        self._executor.remove_node(node)

    def thaw(self, node):
        self._executor.add_node(node)

    def run(self, *command):
        self._processes.append(Process(command, self.domain, self.folder))
        return self._processes[-1]

    def start(self, node, parameters, *arguments):
        """Start "controller" or "plant"."""
        return self.run(*node_command(node, [*parameter_arguments(parameters), *arguments]))

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.wait_for(lambda: time.monotonic() >= end)

    def wait_for(self, condition, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, "gave up waiting"
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def wait_for_more(self, messages, count):
        """Wait for `count` further entries in a list that is being filled, and return them."""
        known = len(messages)
        self.wait_for(lambda: len(messages) >= known + count)
        return messages[known:]

    def listen(self, topic, message_type=Float64MultiArray):
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, 1000)
        return messages

    def status(self, node="/rcesc_controller"):
        """Return the newest diagnostics as a dictionary."""
        for report in reversed(self.reports):
            status = report.status[0]
            if status.name == node:
                values = {pair.key: pair.value for pair in status.values}
                return values | {"level": status.level, "message": status.message}
        return {"state": None, "message": "", "steps": "0"}

    def wait_for_state(self, state, node="/rcesc_controller"):
        self.wait_for(lambda: self.status(node)["state"] == state)

    def wait_for_message(self, text):
        self.wait_for(lambda: text in self.status()["message"])

    def wait_for_steps(self, count):
        """Wait for the controller to make `count` further steps."""
        self._used = self._used if self._used is not None else self.listen("/rcesc_controller/cost")
        return [list(message.data) for message in self.wait_for_more(self._used, count)]

    def fresh_status(self):
        self.wait_for_more(self.reports, 1)
        return self.status()

    def call(self, name, service_type=Trigger, request=None):
        client = self.node.create_client(service_type, f"/rcesc_controller/{name}")
        self.wait_for(client.service_is_ready)
        # The reply's path can be discovered later than the request's.
        self.spin(0.2)
        answer = client.call_async(request or service_type.Request())
        self.wait_for(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    def set_parameters(self, values):
        parameters = [Parameter(n, value=value).to_parameter_msg() for n, value in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        return self.call("set_parameters_atomically", SetParametersAtomically, request).result

    def rig(self, cost, namespace="", period=0.01):
        return Rig(self.node, cost, namespace, period)


class Rig:
    """Once it has a control, publishes `cost(control)` on a timer, unless `cost` is None."""

    def __init__(self, node, cost, namespace, period):
        self.cost = cost
        self.controls = []
        self._publisher = node.create_publisher(Float64, f"{namespace}/cost", 10)
        node.create_subscription(Float64MultiArray, f"{namespace}/control", self._move, 1000)
        node.create_timer(period, self._measure)

    def _move(self, message):
        self.controls.append(list(message.data))

    def _measure(self):
        if self.cost and self.controls:
            self._publisher.publish(Float64(data=float(self.cost(self.controls[-1]))))


def bowl(*optimum):
    return lambda control: sum((u - best) ** 2 for u, best in zip(control, optimum))
