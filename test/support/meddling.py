"""A random sequence of faults and operator actions, for a real rig whose inputs are measured."""

import itertools
import random

REQUESTS = ["pause", "resume", "resume", "finish", "seek", "reset"]


def meddle(seed, request, move_by_hand, break_down, wait):
    """`move_by_hand` takes a share of the range. Each event is followed by a `wait`."""
    source = random.Random(seed)
    places = itertools.cycle([0.1, 0.9, 0.3, 0.75])
    events = [lambda name=name: request(name) for name in REQUESTS]
    events += [lambda: move_by_hand(next(places))] * 4 + [break_down]
    for event in [*source.sample(events, len(events)), lambda: request("seek")]:
        event()
        wait()
    request("resume")
