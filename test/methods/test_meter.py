"""What the meter makes of the samples at one control."""

import numpy as np
import pytest

from rcesc_ros.core.settings import Settings
from rcesc_ros.methods.auto.backlash import Backlash
from rcesc_ros.methods.auto.lag import Lag
from rcesc_ros.methods.auto.meter import Meter
from rcesc_ros.methods.auto.stay import Order
from rcesc_ros.methods.method import Sample
from rcesc_ros.search.space import Space


@pytest.fixture
def meter():
    space = Space(Settings({"method": "rcesc_auto", "control.min": 0, "control.max": 1}))
    return Meter(space, Backlash(space, (0.0,)), [0.5], detects_lag=False)


def read(meter, control, costs, samples=1):
    """Return what the meter gives after each of `costs`."""
    meter.aim(Order(np.array([control]), samples, noise=0.01))
    return [meter.take(Sample([cost], [control], [control], ()), [cost]) for cost in costs]


def lag_with(monkeypatch, missing):
    monkeypatch.setattr(Lag, "is_proven", True)
    monkeypatch.setattr(Lag, "missing", lambda _, ages: np.full(np.shape(ages), missing))


def test_two_samples_that_agree_are_a_reading(meter, monkeypatch):
    lag_with(monkeypatch, 0.0)
    assert read(meter, 0.6, [1.0, 1.02], samples=2)[-1].cost == pytest.approx(1.01)


@pytest.mark.parametrize("costs", [[50.0, 1.0, 1.02], [1.0, -50.0, 1.02]])
def test_a_third_sample_tells_which_of_two_is_a_glitch(meter, monkeypatch, costs):
    lag_with(monkeypatch, 0.0)
    _, second, third = read(meter, 0.6, costs, samples=2)
    assert second is None and third.cost == pytest.approx(1.01)


def test_a_glitch_does_not_reach_the_next_reading_through_the_lag(meter, monkeypatch):
    lag_with(monkeypatch, 0.2)
    read(meter, 0.6, [1.0, 1.001, 50.0], samples=3)
    assert read(meter, 0.7, [1.8])[0].cost == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("missing", [0.99, 1.0, 1.01])
def test_a_sample_that_shows_nothing_of_the_move_is_not_blown_up(meter, monkeypatch, missing):
    lag_with(monkeypatch, missing)
    read(meter, 0.6, [1.0])
    assert 1.1 <= read(meter, 0.7, [1.1])[0].cost < 1.2
