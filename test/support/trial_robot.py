"""A robot for `TrialRunner`, on a clock that the test turns. It notes what it is asked to do."""

import math

from rcesc_ros.core.loop import Loop, Observer, Operator, Rig, Start
from rcesc_ros.core.loop.explanation import Explanation
from rcesc_ros.core.loop.position import ConfirmedPosition
from rcesc_ros.core.loop.trial import TrialRunner
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper

TICK = 0.25
LAPS = {"method": "rcesc_auto", "control.names": ["speed"], "control.min": 0, "control.max": 1}
LAPS |= {"trial.action": "lap", "signals.error.topic": "error", "cost.formula": "rms(error)"}


class Server:
    """Runs for `seconds`, and takes `seconds_to_stop` once it is cancelled."""

    def __init__(self, robot, name, seconds):
        self._robot, self.name, self.seconds = robot, name, seconds
        self.seconds_to_stop, self.is_served, self.answer = TICK, True, {}
        self.fails = lambda: ""
        self.is_running, self.failure = False, ""

    @property
    def is_lost(self):
        return not self.is_served

    def results(self):
        return self.answer

    def start(self):
        self._robot.note(self.name)
        self.is_running, self.failure, self.is_cancelled = True, "", False
        self._ends_at = self._robot.now + self.seconds

    def cancel(self):
        if not self.is_cancelled:
            self._robot.note("cancel")
            self.is_cancelled = True
            self._ends_at = min(self._ends_at, self._robot.now + self.seconds_to_stop)

    def abandon(self):
        self.is_running = False

    def advance(self):
        if self.is_running and self.is_served and self._robot.now >= self._ends_at:
            self.is_running, self.failure = False, "" if self.is_cancelled else self.fails()


class Robot(Rig, Observer):
    """`sensor` gives each source's value, or None for no message. Between laps that is rubbish."""

    RUNS_TRIALS = True

    def __init__(self, changes=()):
        settings = Settings(LAPS | dict(changes))
        super().__init__(settings)
        self.POSITION = ConfirmedPosition if settings["control.node"] else Rig.POSITION
        self.now, self.control, self.events, self.steps, self.told = 0.0, None, [], [], []
        self.lap, self.home = Server(self, "lap", 2.0), Server(self, "home", 1.0)
        self.sensor = lambda: 1 + (self.control[0] - 0.3) ** 2 if self.lap.is_running else 1e6
        Loop(Start(Stepper(settings)), self, lambda: round(self.now * 1e9), observers=[self])
        self.runner = TrialRunner(
            self.loop,
            self.home if settings["trial.reset"] else None,
            self.lap if settings["trial.action"] else None,
            lambda: self.lap.is_served,
            lambda: "" if self.lap.is_served else "lap has no server",
            self.told.append,
        )
        self.operator, self.explanation = Operator(self.loop), Explanation(self.loop)
        self.loop.connect(True)

    def note(self, what):
        self.events.append((what, self.now))
        if what in ("lap", "home"):
            assert self.loop.state in ("waiting", "seeking", "no_slope", "blocked")
            assert not (self.lap.is_running or self.home.is_running), "two goals run at once"

    def count(self, what):
        return sum(event == what for event, _ in self.events)

    @property
    def costs(self):
        return [(step.reading.cost or [math.nan])[0] for step in self.steps]

    def send(self, control):
        self.note("set")
        self.control = control

    def fire(self, control):
        assert control == self.control
        self.runner.fire(control)

    def cancel(self):
        self.runner.cancel()

    def stepped(self, step):
        self.steps.append(step)

    def tick(self):
        self.now += TICK
        if self.loop.position.is_writing:
            self.loop.accept()
        if self.loop.position.awaits_parameters:
            self.loop.read_back(self.control or [0.5])
        for source in self.loop.readings.sources:
            if self.control and (value := self.sensor()) is not None:
                self.loop.receive(source, [value])
                self.loop.poll()
        self.lap.advance()
        self.home.advance()
        self.runner.poll()
        self.loop.poll()

    def wait(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def until(self, condition):
        for _ in range(4000):
            if condition():
                return
            self.tick()
        raise AssertionError(f"gave up in {self.explanation.headline()}")
