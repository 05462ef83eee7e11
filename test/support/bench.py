"""A real rclpy node in the test's process, which plays the rig and the operator."""

import contextlib
import math
import os
import signal
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from rcesc_ros.launching.child import node_command
from rcesc_ros.launching.command_line import parameter_arguments
from rcesc_ros.nodes.inputs import take_queued
from support.processes import PATIENCE, Process, private_domain

# The seconds for which Fast DDS takes a silent peer for alive.
LEASE_DURATION = 20
CONTROLLER = "/rcesc_controller"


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

    def status(self, node=CONTROLLER):
        """Return the newest diagnostics as a dictionary."""
        for report in reversed(self.reports):
            status = report.status[0]
            if status.name == node:
                values = {pair.key: pair.value for pair in status.values}
                return values | {"level": status.level, "message": status.message}
        return {"state": None, "message": "", "steps": "0"}

    def wait_for_state(self, state, node=CONTROLLER):
        self.wait_for(lambda: self.status(node)["state"] == state)

    def wait_for_message(self, text):
        self.wait_for(lambda: text in self.status()["message"])

    def wait_for_steps(self, count):
        """Wait for the controller to make `count` further steps."""
        self._used = self._used if self._used is not None else self.listen("/rcesc_controller/cost")
        return [list(message.data) for message in self.wait_for_more(self._used, count)]

    def fresh_status(self):
        self.take_queued()
        self.wait_for_more(self.reports, 1)
        return self.status()

    def take_queued(self):
        """Deliver the messages that have arrived. A spin delivers only one, from any topic."""
        for node in self._executor.get_nodes():
            for subscription in node.subscriptions:
                for message in take_queued(subscription):
                    subscription.callback(message)

    def get_parameters(self, names, node=CONTROLLER):
        """A request is lost if its reply's path is not yet discovered, so this one is repeated."""
        client = self.node.create_client(GetParameters, f"{node}/get_parameters")
        self.wait_for(client.service_is_ready)
        answers, asked_at = [], -math.inf

        def answered():
            nonlocal asked_at
            if time.monotonic() - asked_at > 0.5:
                asked_at = time.monotonic()
                answers.append(client.call_async(GetParameters.Request(names=names)))
            return [answer.result() for answer in answers if answer.done()]

        values = self.wait_for(answered)[0].values
        self.node.destroy_client(client)
        return list(map(parameter_value_to_python, values))

    def catch_up(self, node=CONTROLLER):
        """Let `node` handle what it was sent so far, and take what it has published by then."""
        self.get_parameters([], node)
        self.take_queued()

    def ask(self, name, service_type=Trigger, request=None, node=CONTROLLER):
        """Send a request once, and return the future of its answer."""
        client = self.node.create_client(service_type, f"{node}/{name}")
        self.wait_for(client.service_is_ready)
        # Clients are discovered in order, so a reply to a newer one shows that this one is known.
        self.catch_up(node)
        answer = client.call_async(request or service_type.Request())
        answer.add_done_callback(lambda _: self.node.destroy_client(client))
        return answer

    def call(self, *request, **options):
        """Return the answer to `ask`, having taken the messages that went out before it."""
        answer = self.ask(*request, **options)
        self.wait_for(answer.done)
        self.take_queued()
        return answer.result()

    def set_parameters(self, values):
        parameters = [Parameter(n, value=value).to_parameter_msg() for n, value in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        return self.call("set_parameters_atomically", SetParametersAtomically, request).result

    def rig(self, cost, namespace="", period=0.01):
        return Rig(self.node, cost, namespace, period)


class Rig:
    """Once it has a control, publishes `cost(control)` on a timer, unless `cost` is None.

    Without a `period` it answers each control once, so that no delay can pair them wrongly.
    """

    def __init__(self, node, cost, namespace, period):
        self.cost, self._period = cost, period
        self.controls = []
        self._publisher = node.create_publisher(Float64, f"{namespace}/cost", 10)
        node.create_subscription(Float64MultiArray, f"{namespace}/control", self._move, 1000)
        if period:
            node.create_timer(period, self._measure)

    def _move(self, message):
        self.controls.append(list(message.data))
        if not self._period:
            self._measure()

    def _measure(self):
        if self.cost and self.controls:
            self._publisher.publish(Float64(data=float(self.cost(self.controls[-1]))))


def bowl(*optimum):
    return lambda control: sum((u - best) ** 2 for u, best in zip(control, optimum))
