"""A rig and an operator for `Loop`. The rig judges by what it was sent and what it measured."""

import itertools
import math
import random
from collections import deque
from concurrent.futures import Executor

from rcesc_ros.core.loop import Loop, Observer, Operator, Rig, Start
from rcesc_ros.core.loop.cadence import Trials
from rcesc_ros.core.loop.position import ConfirmedPosition
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from support.recorder import Thought

RATE, SAFE_RATE, TIMEOUT, TOLERANCE, SLACK = 0.1, 0.25, 3.0, 0.01, 1e-9
BASE = {"control.min": [-1, -1], "control.max": 1, "control.max_rate": RATE}
BASE |= {"sample_time": 1, "cost.timeout": TIMEOUT}
WIRINGS = {
    "blind": {},
    "feedback": {"feedback.topic": "joints"},
    "tolerance": {"feedback.topic": "joints", "feedback.tolerance": TOLERANCE},
    "parameters": {"control.node": "servo", "control.parameters": ["kp", "kd"]},
}
OPTIONS = {
    "method": ["esc", "rcesc", "rcesc_auto"],
    "control.safe": [None, [-0.33, 0.77], [-1.25, 0.0]],
    "control.safe_rate": [None, SAFE_RATE],
    "control.rules": [None, None, "x[0] + x[1] <= 0.5"],
    "budget": [None, None, 12],
    "on_exit": ["stay", "best", "start"],
    "control.initial": [None, [0.3, -0.2]],
    "control.step": [0, 0, 0.05],
    "start_paused": [False, False, True],
    "cost.on_invalid": ["drop", "avoid"],
    "constraint.max": [None, None, 9, 2.5],
}
PLACES = [[0.0, 0.0], [0.62, -0.9], [-1.0, 1.0], [1.13, 0.2]]
EITHER = [False, True]
EVENTS = []
OVERTAKEN = object()


def keeps_rule(control):
    return sum(control) <= 0.5 + SLACK


def event(weight=1, when=lambda self: True, **choices):
    """Let a method happen at random, with one of the choices for each argument."""

    def register(method):
        EVENTS.append((method, weight, when, choices))
        return method

    return register


class Witness(Stepper):
    """Tells the world which control the method takes each reading to be about."""

    def __init__(self, world):
        super().__init__(Settings(world.options))
        self._world = world

    def learn(self, reading, share=1.0):
        assert self._world.credited == self.control, "the method was told of the wrong control"
        self._world.take_time_to_think()
        return super().learn(reading, share)


class World(Rig, Observer, Executor):
    """`trigger` may also be "trial": a shot for each `fire`, and none for a `send`."""

    def __init__(self, wiring, trigger, seed):
        self.random = random.Random(f"{wiring} {trigger} {seed}")
        self.wiring, self.per_message, self.has_trials = (
            wiring,
            trigger != "timer",
            trigger == "trial",
        )
        self.options = BASE | self.draw(OPTIONS) | WIRINGS[wiring]
        self.options["trigger"] = "message" if self.per_message else "timer"
        self.POSITION = ConfirmedPosition if wiring == "parameters" else Rig.POSITION
        self.SHOTS = Trials if self.has_trials else Rig.SHOTS
        super().__init__(Settings(self.options))
        self.safe, place = self.options["control.safe"], self.random.choice(PLACES)
        self.has_feedback = "feedback.topic" in self.options
        #: Whether the sensor also publishes while the method thinks, and whether that takes long.
        self.is_hasty, self.is_slow = self.random.choice(EITHER), self.random.choice(EITHER)
        self.history, self.states = [], set()
        self.now, self.changed_at = 0.0, [-math.inf] * 2
        #: What the rig was last told, and where it is. A blind loop may start it anywhere.
        self.command = self.position = place
        self.is_first = wiring == "blind"
        self.is_locked, self.written_at = False, 0.0
        self.causes, self.failed_under, self.serials = {}, None, itertools.count()
        self.boot(None, None)

    def draw(self, choices):
        return {name: self.random.choice(values) for name, values in choices.items()}

    def let_something_happen(self):
        possible = [entry for entry in EVENTS if entry[2](self)]
        [(method, _, _, choices)] = self.random.choices(possible, [entry[1] for entry in possible])
        arguments = self.draw(choices)
        self.history.append(f"{self.now:g} s, {self.loop.state}: {method.__name__} {arguments}")
        method(self, **arguments)

    def boot(self, saved, left_at):
        self.born, self.saved, self.left_at = self.now, saved, left_at
        start = Start(Witness(self), saved, left_at)
        Loop(start, self, lambda: round((self.now - self.born) * 1e9), self, [self])
        self.operator = Operator(self.loop)
        self.queue, self.shots, self.write, self.thought = deque(), deque(), None, None
        self.is_connected = self.was_read = self.is_told_to_hold = self.is_on_ramp = False
        self.shots_end_at, self.reported, self.high = math.inf, None, 1

    # What the loop calls

    def flush(self):
        self.hand_over(is_stale=True)

    def send(self, control):
        if not self.is_connected:
            return
        assert self.was_read or self.wiring == "blind", "sent before the rig was read"
        # As the adapter for parameters does, it looks before it writes.
        looks = self.wiring == "parameters" and (
            control != self.safe or self.options["control.safe_rate"]
        )
        if looks and self.loop.position.in_force != self.command:
            self.write = OVERTAKEN
            return
        is_for_safety = self.safe and (self.loop.fault or self.loop.route.wants_safe)
        if self.options["control.safe_rate"] and self.safe and not self.is_first:
            is_for_safety = is_for_safety or (self.is_on_ramp and control == self.command)
            self.is_on_ramp = is_for_safety
            self.check_limits(control, SAFE_RATE if is_for_safety else RATE, is_for_safety)
        elif control != self.safe:
            self.check_limits(control, RATE, False)
        if control != self.safe and not is_for_safety:
            self.check_pause(control)
        if self.wiring == "parameters":
            self.write, self.written_at = control, self.now
        else:
            self.take(control)

    def repeat(self, control):
        if self.wiring != "parameters":
            self.send(control)

    def fire(self, control):
        if not self.has_trials:
            self.send(control)
        elif self.is_connected:
            assert not self.is_told_to_hold, "a shot was fired in a pause"
            assert self.loop.state != "returning", "a trial was started on the way"
            self.shots.append(self.command)

    def cancel(self):
        self.shots.clear()
        self.flush()

    def submit(self, task, reading, *arguments):
        self.check_credit(self.loop.output, reading)
        self.thought = Thought(lambda: task(reading, *arguments))
        if not self.is_slow:
            self.thought.finish()
        return self.thought

    def changed(self, is_new_state):
        self.states.add(self.loop.state)

    def finished(self, result):
        assert list(result.x.values()) == self.loop.best
        self.states.add("result")

    # The rig

    def take_time_to_think(self):
        if self.is_hasty and not self.per_message:
            self.measure(is_queued=True)

    def check_credit(self, control, reading):
        self.credited = control
        if not reading.cost:
            assert self.failed_under == control, "a failure was blamed on the wrong control"
            return
        for value in [*reading.cost, *reading.signals]:
            assert value in self.causes, "a reading was used twice"
            command, position = self.causes.pop(value)
            assert command == control, "a reading was credited to the wrong control"
            if self.wiring == "tolerance":
                gap = max(abs(at - u) for at, u in zip(position, command))
                assert gap <= TOLERANCE + SLACK, "a reading was taken before the rig had arrived"
        if self.wiring != "blind":
            read = self.reported if self.has_feedback else self.command
            assert reading.position == read, "the method was not told the measured inputs"

    def check_limits(self, control, rate, is_for_safety):
        origins = [self.command] + [self.reported] * (self.has_feedback and bool(self.reported))
        for index, value in enumerate(control):
            elapsed = self.now - self.changed_at[index]
            allowed = rate * (1 if elapsed >= 0.9 - SLACK else elapsed) + SLACK
            was = min((origin[index] for origin in origins), key=lambda u: abs(u - value))
            assert self.is_first or abs(value - was) <= allowed, "the rate limit was broken"
            high = self.high if index == 0 else 1
            # A rig that stands outside the bounds can only be brought in at the rate limit.
            farthest = [origin[index] for origin in origins + [self.safe] * bool(is_for_safety)]
            assert min(-1, *farthest) <= value <= max(high, *farthest), "a bound was broken"
        if self.options["control.rules"] and (self.is_first or all(map(keeps_rule, origins))):
            assert keeps_rule(control), "a rule was broken"

    def check_pause(self, control):
        # A bound that is moved past the control takes it along, even in a pause.
        is_following = self.command[0] > self.high and control[0] < self.command[0]
        if self.is_told_to_hold and not (self.is_first or is_following):
            assert self.has_trials or not self.per_message, "a shot was fired in a pause"
            assert self.wiring != "parameters", "a parameter was written in a pause"
            assert control == self.command, "the rig was moved in a pause"

    def take(self, control):
        for index, (value, was) in enumerate(zip(control, self.command)):
            is_takeover = self.has_feedback and self.reported and value == self.reported[index]
            if value != was and not (is_takeover or self.is_first):
                self.changed_at[index] = (
                    self.now if self.wiring != "parameters" else self.written_at
                )
        self.command, self.is_first = control, False
        if not self.has_feedback:
            self.position = control
        if self.per_message and not self.has_trials:
            self.shots.append(control)

    def publish(self, source, value, command):
        if not math.isnan(value):
            value += next(self.serials) * 1e-9
            self.causes[value] = (command, self.position)
        self.queue.append((source, [value], command))

    def hand_over(self, is_stale=False):
        while self.queue:
            source, values, command = self.queue.popleft()
            if source.kind == "feedback":
                self.reported, self.was_read = values, True
            elif source.kind == "cost" and math.isnan(values[0]):
                self.failed_under = command
            self.loop.receive(source, values, is_stale)

    def answer(self):
        loop = self.loop
        if self.write is not None:
            control, self.write = self.write, None
            if not self.per_message:
                self.hand_over(is_stale=True)
            if control is OVERTAKEN:
                loop.withdraw(self.command)
            elif self.is_locked:
                loop.refuse("locked", answered=True)
            else:
                self.take(control)
                loop.accept()
        elif self.is_connected and loop.position.awaits_parameters:
            self.was_read = True
            loop.read_back(self.command)
        loop.poll()

    # The events

    @event(weight=3, seconds=[0.05, 0.4, 1.0, 1.0], count=[1, 1, 4, 12])
    def fall_silent(self, seconds, count):
        for _ in range(count):
            self.pass_time(seconds)

    def pass_time(self, seconds):
        before, self.now = self.now, round(self.now + seconds, 6)
        if self.now > self.shots_end_at:
            # A rig that works off a backlog answers each shot within cost.timeout, or never.
            self.shots.clear()
            self.shots_end_at = math.inf
        if not self.per_message and int(self.now) > int(before):
            self.hand_over()
            self.loop.tick()
        self.loop.poll()
        if self.per_message and self.queue:
            self.hand_over()
            self.loop.poll()

    @event(weight=3, is_nan=EITHER, arrives=EITHER, is_queued=EITHER)
    def measure(self, is_nan=False, arrives=True, is_queued=False):
        readings = self.loop.readings
        if self.has_feedback:
            self.position = self.command if arrives else self.position
            self.queue.append((readings.feedback, self.position, None))
        if self.shots or not self.per_message:
            command = self.shots.popleft() if self.per_message else self.command
            self.shots_end_at = self.now + TIMEOUT if self.shots else math.inf
            for source in readings.sources[self.has_feedback :]:
                cost = 2 + math.dist(command, [0.4, 0.1]) ** 2
                self.publish(source, math.nan if is_nan else cost, command)
        if not is_queued:
            self.hand_over()
            self.loop.poll()

    @event(weight=5, count=[1, 3, 15], seconds=[0.25, 0.5])
    def work(self, count, seconds):
        self.connect(True)
        for _ in range(count):
            self.answer()
            self.answer()
            self.measure()
            self.think()
            self.pass_time(seconds)

    @event(when=lambda self: self.thought)
    def think(self):
        if self.thought:
            self.thought.finish()
            self.loop.poll()

    @event(is_nan=EITHER, arrives=EITHER, count=[2, 5])
    def work_badly(self, is_nan, arrives, count):
        """The sensor goes on while `control.node` is slow to answer, or the actuator sticks."""
        for _ in range(count):
            self.measure(is_nan, arrives)
            self.pass_time(1.0)

    @event(weight=0.5, is_connected=EITHER)
    def connect(self, is_connected):
        if is_connected != self.is_connected:
            self.hand_over()
            self.is_connected, self.write = is_connected, None
            self.shots.clear()
            self.loop.connect(is_connected)

    @event(when=lambda self: self.shots)
    def lose_a_shot(self):
        self.shots.popleft()

    @event(when=lambda self: self.wiring == "parameters", is_locked=[False, False, True])
    def lock(self, is_locked):
        self.is_locked = is_locked
        self.answer()

    @event(when=lambda self: self.write is not None, was_applied=EITHER)
    def lose_the_answer(self, was_applied):
        control, self.write = self.write, None
        if was_applied and control is not OVERTAKEN:
            self.take(control)
        self.loop.refuse("no answer", answered=False)

    @event(
        weight=3, name=["pause", "resume", "resume", "seek", "reset", "finish", "park", "repeat"]
    )
    def request(self, name):
        if name != "finish" or self.loop.start.has_history:
            if name not in ("seek", "repeat"):
                self.is_told_to_hold = name == "pause"
            getattr(self.loop if name == "repeat" else self.operator, name)()

    @event(when=lambda self: self.loop.state == "paused" and self.wiring != "blind", place=PLACES)
    def move_it_by_hand(self, place):
        if self.has_feedback:
            self.measure()
        if self.write is None and math.dist(place, self.command) > 3 * RATE:
            self.command = self.position = place
            if self.has_feedback:
                self.measure()

    @event(when=lambda self: self.loop.steps, place=PLACES, seconds=[0.05, 1.0])
    def intervene(self, place, seconds):
        self.request("pause")
        self.answer()
        self.answer()
        if self.loop.state == "paused" and self.wiring != "blind":
            self.move_it_by_hand(place)
        self.pass_time(seconds)
        self.request("resume")

    @event(gap=[-0.07, 0.02, 2.0])
    def move_a_bound(self, gap):
        before, self.high = self.high, min(max(self.loop.output[0] + gap, -0.5), 1)
        try:
            self.operator.update({"control.max": [self.high, 1]})
        except ValueError as error:
            assert "control.max_rate forbids" in str(error)
            self.high = before

    @event(weight=0.4, is_clean=EITHER)
    def restart(self, is_clean):
        loop = self.loop
        if is_clean:
            self.is_told_to_hold = False
            self.operator.stop()
            for _ in range(1000):
                if self.operator.has_stopped:
                    break
                self.work(1, 0.5)
            assert self.operator.has_stopped, "the last move never ends"
            if self.is_connected and not self.is_locked and self.operator.close()[0]:
                self.answer_last_write()
        point = loop.best if loop.steps else self.saved
        left_at = loop.output if loop.position.was_commanded else self.left_at
        self.boot(point, left_at)

    def answer_last_write(self):
        if self.write not in (None, OVERTAKEN):
            self.take(self.write)

    def recover(self):
        """Whatever happened, an operator can get a sound rig searching again."""
        self.is_locked = False
        self.work(30, 0.5)
        self.is_told_to_hold = False
        self.operator.update({"budget": None})
        self.operator.seek()
        self.operator.resume()
        steps = self.loop.steps
        for _ in range(200):
            self.work(1, 0.5)
            if self.loop.steps > steps + 2:
                return
        raise AssertionError(f"stranded in {self.loop.state}")
