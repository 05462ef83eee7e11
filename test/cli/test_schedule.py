"""The shipped vehicle, and the report's drawing of what it has learnt."""

import pytest

from rcesc_ros.sim.payload import PAYLOADS, best_speed


def test_the_report_draws_the_best_speed_for_each_payload(rcesc, monkeypatch):
    from rcesc_ros.reports import figure

    drawn, draw = [], figure.draw
    monkeypatch.setattr(figure, "draw", lambda runs: drawn.append(draw(runs)) or drawn[0])
    assert rcesc("simulate", "payload", "--duration", 110)[0] == 0
    (axes,) = [axes for axes in drawn[0].axes if axes.get_title() == "learnt schedule"]
    samples, schedule, _ = axes.lines
    assert axes.get_xlabel() == "payload" and len(samples.get_xdata()) > 100
    assert schedule.get_xdata().tolist() == list(PAYLOADS)
    assert schedule.get_ydata() == pytest.approx(list(map(best_speed, PAYLOADS)), rel=0.06)
