"""What the instruments receive and what is published, with the test as the controller."""

import itertools
import math
import threading
import time

import pytest
from support.processes import wait_for

from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.orders import Orders
from rcesc_ros.instruments.session import InstrumentError
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.status import status_of
from rcesc_ros.instruments.visa import resource_manager

BEST, DARK = [46.0, 31.0], [1.0, 74.0]
# With the example's sample_time of 0.2 s, the longest move is 20 V.
QUICK = {"control.max_rate": 100.0}
SHOTS = {"trigger": "message", "cost.statistic": None}


class Running:
    def __init__(self, lab, changes=None, controller_timeout=math.inf):
        self.settings = driver_settings(lab.values(changes))
        self.settings.controller_timeout = controller_timeout
        self.published = {"feedback": [], "constraint": [], "cost": []}
        self.complaints = []
        self.driver = Driver(self.settings, resource_manager(), self.complaints.append)
        self.driver.listeners.append(self._note)
        self.driver.start()
        lab.cleanup.callback(self._close)

    def _note(self, name, values):
        self.published[name].append(values)

    def _close(self):
        self.driver.close(None)
        assert self.driver.crash is None

    @property
    def status(self):
        return status_of(self.driver, self.settings)

    def more(self, name, count=1):
        known = len(self.published[name])
        wait_for(lambda: len(self.published[name]) >= known + count, name)
        return self.published[name][known:]

    def move(self, control):
        """Return the first cost after `control`."""
        self.driver.take_control(control)
        return self.more("cost")[0][0]


def longest_move(settings):
    return max(abs(b - a) for a, b in itertools.pairwise(settings))


def test_nothing_is_set_before_a_control_comes_nor_at_the_end_without_one(lab):
    running = Running(lab, controller_timeout=0.01)
    assert running.more("feedback", 5)[0] == [30, 40]
    assert not running.driver.close([0.0, 0.0])
    assert not lab.settings_heard() and not running.published["cost"]


def test_a_control_is_set_and_answered_with_cost_signals_and_feedback(lab):
    running = Running(lab)
    assert running.move(BEST) == pytest.approx(2e-3, rel=0.05)
    assert running.published["constraint"][-1] == pytest.approx([37.4], abs=0.3)
    assert running.published["feedback"][-1] == BEST
    assert running.status.state == "running"


def test_a_repeated_control_is_not_written_again(lab):
    running = Running(lab)
    for _ in range(3):
        running.move(BEST)
    assert lab.settings_heard() == [46]


@pytest.mark.parametrize("control", [[math.nan, 1.0], [1.0, math.inf], [1.0], [1.0, 2.0, 3.0]])
def test_a_bad_control_sets_no_input(lab, control):
    running = Running(lab)
    with pytest.raises(ValueError, match="the control"):
        running.driver.take_control(control)
    running.move(BEST)
    assert (lab.settings_heard(1), lab.settings_heard(2)) == ([46], [31])


@pytest.mark.parametrize("changes", [{}, SHOTS], ids=["timer", "message"])
def test_a_reading_that_a_new_control_overtakes_is_dropped(lab, changes):
    running = Running(lab, changes)
    is_measuring, release = threading.Event(), threading.Event()

    def slow(message, reply):
        if message == "MEAS:POW?":
            is_measuring.set()
            release.wait()
        return reply

    lab.meter.quirk = slow
    running.driver.take_control(BEST)
    wait_for(is_measuring.is_set)
    running.driver.take_control(DARK)
    wait_for(lambda: running.driver.is_in_place)
    release.set()
    assert wait_for(lambda: running.published["cost"])[0][0] < 1e-4


def test_with_trigger_message_each_control_gets_one_shot_after_the_settling_time(lab):
    running = Running(lab, SHOTS | {"cost.settling_time": 0.15})
    for answered, control in enumerate([BEST, DARK, DARK]):
        began = time.monotonic()
        running.driver.take_control(control)
        wait_for(lambda answered=answered: running.published["cost"][answered:])
        assert time.monotonic() - began >= 0.15
    running.driver.has_listener = False
    running.driver.take_control(BEST)
    running.more("feedback", 20)
    assert len(running.published["cost"]) == lab.meter.heard.count("MEAS:POW?") == 3


def test_an_overflow_and_a_refused_setting_are_failed_shots(lab):
    running = Running(lab, QUICK)
    assert math.isnan(running.move([80.0, 31.0]))
    # One thread reports the refusal, and another the shot.
    wait_for(lambda: running.status.state == "fault")
    assert "out of range" in running.status.message
    assert running.move(BEST) > 1e-3
    assert running.status.state == "running" and lab.settings_heard().count(80) == 1
    lab.meter.quirk = lambda message, reply: "9.9E37" if message == "MEAS:POW?" else reply
    assert math.isnan(running.move(DARK))


def test_a_silent_controller_gets_control_safe_though_the_meter_hangs(lab):
    running = Running(lab, {"instruments.meter.timeout": 600}, controller_timeout=0.3)
    release = threading.Event()
    lab.cleanup.callback(release.set)
    lab.meter.quirk = lambda message, reply: release.wait() and reply
    running.driver.take_control(BEST)
    wait_for(lambda: lab.volts == [0, 0])
    wait_for(lambda: running.status.message.endswith("control.safe is set"))


def test_the_way_back_from_its_own_safe_keeps_the_rate_and_gives_no_cost(lab):
    running = Running(lab, QUICK, controller_timeout=0.3)
    running.driver.take_control(BEST)
    wait_for(lambda: lab.volts == [0, 0] and running.driver.is_in_place)
    lab.piezo.heard.clear()
    running.published["cost"].clear()
    running.settings.controller_timeout = math.inf
    running.move(BEST)
    assert running.published["cost"][0][0] > 1.9e-3
    assert longest_move([0, *lab.settings_heard()]) <= 20


def test_an_actuator_that_was_switched_off_is_ramped_back(lab):
    running = Running(lab, QUICK | {"instruments.piezo.timeout": 0.3})
    running.move(BEST)
    lab.switch_off("piezo")
    wait_for(lambda: "cannot connect" in running.status.message)
    lab.volts[:] = [0.0, -0.5]  # A read-back may lie where no command is allowed.
    lab.piezo.heard.clear()
    lab.switch_on("piezo")
    assert running.more("cost")[0][0] > 1.9e-3
    assert longest_move([0, *lab.settings_heard()]) <= 20


def test_a_knob_that_is_turned_in_a_pause_is_left_alone_until_the_pause_ends(lab):
    running = Running(lab, QUICK)
    running.move(BEST)
    running.driver.take_state("paused")
    # A read-back from before the pause may still be under way.
    running.more("feedback", 2)
    lab.volts[0] = 5.0
    lab.piezo.heard.clear()
    running.move(BEST)
    assert running.more("feedback", 3)[-1] == [5, 31]
    running.driver.take_state("seeking")
    assert running.move(BEST) > 1.9e-3
    assert longest_move([5, *lab.settings_heard()]) <= 20


@pytest.mark.parametrize("fall", [3.0, 46.0])
def test_an_output_that_falls_while_it_stays_connected_is_ramped_back(lab, fall):
    running = Running(lab, QUICK)
    running.move(BEST)
    running.more("feedback", 20)
    lab.piezo.heard.clear()
    lab.volts[0] -= fall
    wait_for(lambda: lab.volts == BEST)
    assert longest_move([46 - fall, *lab.settings_heard()]) <= 20


def test_an_output_that_is_moved_during_a_ramp_is_ramped_on_from_there(lab):
    def move_once(message, reply):
        if message.startswith("SOUR2:VOLT ") and lab.settings_heard():
            lab.volts[0], lab.piezo.quirk = 75.0, None
            lab.piezo.heard.clear()
            is_moved.set()
        return reply

    running, is_moved = Running(lab), threading.Event()
    running.move(BEST)
    running.more("feedback", 20)
    lab.piezo.heard.clear()
    lab.piezo.quirk, lab.volts[0] = move_once, 0.0
    wait_for(lambda: is_moved.is_set() and lab.volts == BEST)
    assert longest_move([75, *lab.settings_heard()]) <= 10 + 1e-3


def test_controls_that_a_slow_instrument_misses_do_not_add_up_to_a_jump(lab):
    def slow(message, reply):
        is_busy.set()
        release.wait()
        return reply

    running = Running(lab, {"instruments.piezo.timeout": 600, "instruments.piezo.constraint": None})
    is_busy, release = threading.Event(), threading.Event()
    lab.cleanup.callback(release.set)
    running.move([30.0, 40.0])
    lab.piezo.quirk = slow
    wait_for(is_busy.is_set)
    for volts in (40.0, 50.0, 60.0):
        running.driver.take_control([volts, 40.0])
    release.set()
    wait_for(lambda: lab.volts == [60, 40])
    assert longest_move(lab.settings_heard()) <= 10 + 1e-3


@pytest.mark.parametrize("cause", ["silence", "end", "hurried end"])
def test_the_drivers_own_way_to_control_safe_keeps_the_safe_rate(lab, cause):
    running = Running(lab, {"control.safe_rate": 50.0})
    running.move(BEST)
    if cause == "silence":
        running.settings.controller_timeout = 0.1
        wait_for(lambda: lab.volts == [0, 0])
    elif cause == "end":
        assert running.driver.close([0.0, 0.0]) and lab.volts == [0, 0]
    else:
        with pytest.raises(InstrumentError, match="second Ctrl-C"):
            running.driver.close([0.0, 0.0], is_hurried=lambda: True)
    assert longest_move(lab.settings_heard()) <= 10 + 1e-3


def test_at_the_end_control_safe_goes_to_each_instrument_that_is_left(lab):
    second_input = {"instruments.meter.set": "SENS:WAV {}", "instruments.meter.inputs": 1}
    first_input = {"instruments.piezo.set": "SOUR1:VOLT {}", "instruments.piezo.inputs": 0}
    others = {"instruments.piezo.read_back": None, "instruments.piezo.timeout": 0.2}
    running = Running(lab, first_input | second_input | others)
    running.move(BEST)
    lab.switch_off("piezo")
    with pytest.raises(InstrumentError, match="piezo: "):
        running.driver.close([0.0, 0.0])
    assert [m for m in lab.meter.heard if m.startswith("SENS")][-2:] == [
        "SENS:WAV 31",
        "SENS:WAV 0",
    ]


def test_a_meter_alone_is_read_without_any_control(lab):
    running = Running(lab, {"instruments.piezo.set": None, "instruments.piezo.read_back": None})
    assert running.more("cost")[0][0] == pytest.approx(0.86e-3, rel=0.05)


@pytest.mark.parametrize(("safe", "left_at"), [([0.0, 0.0], [0, 0]), (None, BEST)])
def test_a_heartbeat_tells_a_paused_controller_from_a_silent_one(lab, safe, left_at):
    orders = Orders(driver_settings(lab.values({"control.safe": safe})))
    orders.take_control(BEST, now=0)
    for now in range(1, 100):
        orders.take_state("paused", now)
        orders.watch(now + 4.9)
    assert (orders.target, orders.is_silent) == (BEST, False)
    orders.watch(99 + 5.1)
    assert (orders.target, orders.is_silent) == (left_at, True)
