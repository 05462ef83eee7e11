"""Hands the inputs' messages to the loop, as they come or out of their queues."""

from __future__ import annotations

from typing import Any

from rcesc_ros.core.loop import Loop
from rcesc_ros.nodes.inputs import Subscriber


class Intake:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop

    def take(self, origin: Subscriber, message: Any, is_stale: bool = False) -> None:
        """Pass a message on. A stale one is from before the control in force."""
        origin.deliver(message, is_stale)

    def take_live(self, origin: Subscriber, message: Any) -> None:
        """Pass on a message that the executor has just delivered."""
        self.take(origin, message)

    def take_queued(self, inputs: list[Subscriber], is_stale: bool = False) -> None:
        """Pass on the messages that the executor has yet to deliver."""
        for origin in inputs:
            for message in origin.take_queued():
                self.take(origin, message, is_stale)
