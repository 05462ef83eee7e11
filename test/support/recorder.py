"""A rig for `Loop` on a clock that the test turns."""

from concurrent.futures import Executor, Future

from rcesc_ros.core.loop import Loop, Observer, Operator, Rig, Start
from rcesc_ros.core.loop.position import ConfirmedPosition
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper


class Thought(Future):
    """A step that is done when the test says so, or when the loop waits for it."""

    def __init__(self, task):
        super().__init__()
        self.finish = lambda: self.done() or self.set_result(task())

    def result(self):
        self.finish()
        return super().result()


class SlowThinker(Executor):
    def submit(self, task, *arguments):
        self.thought = Thought(lambda: task(*arguments))
        return self.thought


class Recorder(Rig, Observer):
    def __init__(self, changes=None, executor=None, saved=(None, None)):
        settings = Settings(
            {"method": "esc", "control.min": -1, "control.max": 1} | (changes or {})
        )
        super().__init__(settings)
        self.POSITION = ConfirmedPosition if settings["control.node"] else Rig.POSITION
        self.clock, self.moves, self.used, self.states = 0.0, [], [], []
        Loop(
            Start(Stepper(settings), *saved),
            self,
            lambda: round(self.clock * 1e9),
            executor,
            [self],
        )
        self.operator = Operator(self.loop)
        self.loop.connect(True)

    def send(self, control):
        self.moves.append((self.loop.time, control[0]))

    def repeat(self, control):
        if self.POSITION is Rig.POSITION:
            self.send(control)

    def stepped(self, step):
        self.used.append(step.reading.cost[0] if step.reading.cost else None)

    def changed(self, is_new_state):
        self.states += [self.loop.state] * is_new_state

    def after(self, seconds):
        self.clock += seconds
        return self.loop

    def cost(self, seconds, value):
        self.after(seconds).receive(self.loop.readings.cost, [value])
        self.loop.poll()

    def period(self, *costs):
        """Let one sample time pass, with these costs spread over it."""
        for cost in costs:
            self.cost(1 / (len(costs) + 1), cost)
        self.after(1 / (len(costs) + 1)).tick()

    def shoot(self, cost):
        """Answer the last control with `cost(control)`, a sample time later."""
        self.cost(1.0, cost(self.moves[-1][1]))

    @property
    def controls(self):
        return [control for _, control in self.moves]

    def accept(self):
        self.loop.accept()
        self.loop.read_back([self.moves[-1][1]])
