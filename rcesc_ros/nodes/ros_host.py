"""Runs one or more nodes in this process."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import TypeVar

import rclpy
from rclpy.executors import SingleThreadedExecutor

from rcesc_ros.nodes.arguments import start_ros
from rcesc_ros.nodes.base import BaseNode

_Node = TypeVar("_Node", bound=BaseNode)


class RosHost:
    """Use it as a context. The nodes close in the order in which they were added."""

    def __init__(self, arguments: list[str]) -> None:
        start_ros(arguments)
        self._nodes: list[BaseNode] = []
        self._executor = SingleThreadedExecutor()

    def __enter__(self) -> RosHost:
        return self

    def __exit__(self, *_: object) -> None:
        # Left to the garbage collector, Jazzy's executor can print a traceback as Python exits.
        self._executor.shutdown(timeout_sec=1.0)
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown()

    def add(self, node: _Node) -> _Node:
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def spin_once(self) -> None:
        # Each node has a timer on the steady clock, so a signal is seen within its period.
        self._executor.spin_once()

    def stop(self) -> None:
        for node in self._nodes:
            node.stop()

    @property
    def has_stopped(self) -> bool:
        return all(node.has_stopped for node in self._nodes)

    def close(self, is_hurried: Callable[[], bool]) -> None:
        with contextlib.ExitStack() as stack:
            for node in reversed(self._nodes):
                stack.callback(node.close, is_hurried)
