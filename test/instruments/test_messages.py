"""The text that goes to an instrument, and the numbers in the text that comes back."""

import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcesc_ros.instruments.commands import Command, Query
from rcesc_ros.instruments.replies import Reader, ReplyError


def read(reply, query="MEAS?", **options):
    return Reader(Query(query), **options).read(reply)


@pytest.mark.parametrize(
    ("template", "value", "text"),
    [
        ("VOLT {}", 0.1 + 0.2, "VOLT 0.3"),
        ("VOLT {}", 2.5e-7, "VOLT 0.00000025"),
        ("VOLT {}", -0.0, "VOLT 0"),
        ("FREQ {}", 10_000_000_001.5, "FREQ 10000000001.5"),
        ("VOLT {:.2f} V", 1.239, "VOLT 1.24 V"),
        ("PA{:+05d}", 11.7, "PA+0012"),
        ("CURR {:.1E}", 0.00123, "CURR 1.2E-03"),
    ],
)
def test_a_command_takes_the_number_in_its_format(template, value, text):
    assert Command(template).text(value) == text


@pytest.mark.parametrize(
    "template",
    [
        "VOLT",
        "V {} {}",
        "V {0.real}",
        "V {!r}",
        "V {:s}",
        "V {:,f}",
        "V {:;>9f}",
        "V {}\n",
        "V {}\\n",
    ],
)
def test_a_command_with_room_for_more_than_a_number_is_refused(template):
    with pytest.raises(ValueError):
        Command(template)


@given(st.floats(), st.sampled_from(["", ":f", ":.3e", ":+08.2f", ":G", ":d"]))
def test_only_a_number_is_ever_put_into_a_command(value, form):
    command = Command(f"A {{{form}}};B")
    if abs(value) < 1e37:
        assert re.fullmatch(r"A [-+]?\d+(\.\d+)?([eE][-+]\d+)?;B", command.text(value))
    else:
        with pytest.raises(ValueError, match="no setting"):
            command.text(value)


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        ("+1.234500E-03", 1.2345e-3),
        ("-.5", -0.5),
        ("12.", 12),
        ('"1.5"', 1.5),
        ("[ 12.5]", 12.5),
        ("1.5V", 1.5),
        ("1.5E-3VDC", 1.5e-3),
        ("-12.3 dBm", -12.3),
        ("45 %", 45),
        ("21.5 °C", 21.5),
        ("3 eV", 3),
        ("980 uW", 980e-6),
        ("980 \N{MICRO SIGN}W", 980e-6),
        ("980\N{GREEK SMALL LETTER MU}W", 980e-6),
        ("2 mW", 2e-3),
        ("2 MW", 2e-3),
        ("2 MHZ", 2e6),
        ("2 MPa", 2e6),
        ("2 k\N{GREEK CAPITAL LETTER OMEGA}", 2e3),
        ("2 m", 2),
        ("2 Pa", 2),
        ("2 min", 2),
        (":MEAS1:POW2 1.5", 1.5),
        ("CH1 5", 5),
        ("Power: -3.5 mW", -3.5e-3),
        ("1=12.5", 12.5),
        ("C1:PAVA RMS,1.2E-3V", 1.2e-3),
        ("NDCV+1.234E+0", 1.234),
        ("MEAS12.5", 12.5),
    ],
)
def test_a_reply_may_have_a_header_and_a_unit(reply, value):
    assert read(reply) == pytest.approx(value)


@pytest.mark.parametrize(
    "reply", ["9.9E37", "-9.9E+37", "+9.91000000E+37", "1e999", "NAN", "-inf", "OVLD", "POW OVER"]
)
def test_an_overflow_is_no_number(reply):
    assert math.isnan(read(reply))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("1,5", "decimal comma"),
        ("1.0,2.0,3.0", r"MEAS\?\[0\]"),
        ('-113,"Undefined header"', "error message"),
        ('0,"Ready"', "error message"),
        ("ERROR 5", "error message"),
        ("E-102", "no number"),
        ("CH1", "no number"),
        ("OK", "no number"),
        ("1.2E", "not a number"),
        ("1.2.3", "not a number"),
        ("1 234", "not a number"),
        ("0x1F", "not a number"),
        ("1.2E-,7", "not a number"),
    ],
)
def test_a_reply_that_could_be_misread_is_refused(reply, cause):
    with pytest.raises(ReplyError, match=cause):
        read(reply)


def test_the_header_of_an_error_signal_is_no_error():
    assert read("LOCK:ERR 0.003", "LOCK:ERR?") == 0.003


def test_a_query_may_choose_one_of_several_numbers():
    assert Query("READ? [1]").text == "READ?"
    assert read("+9.91E37,+2.0E-3;7", "READ?[1]") == 2e-3
    with pytest.raises(ReplyError, match=r"no number \[2\]"):
        read("1,2", "READ?[2]")


def test_a_change_of_range_is_followed_and_a_change_of_unit_is_not():
    reader = Reader(Query("POW?"))
    assert [reader.read("1.5 mW"), reader.read("900 uW")] == [1.5e-3, 9e-4]
    with pytest.raises(ReplyError, match="in dBm, and not in W"):
        reader.read("1.7 dBm")


def test_a_read_back_is_in_its_commands_unit():
    assert read("500 um", unit="mm", is_read_back=True) == 0.5
    assert read("12.5 V", is_read_back=True) == 12.5
    with pytest.raises(ReplyError, match="say in `unit`"):
        read("12.5 mm", is_read_back=True)


@given(
    st.floats(-1e30, 1e30),
    st.sampled_from(["", "VOLT ", ":SOUR2:VOLT ", "X1=", "Ch 2: "]),
    st.sampled_from(["{!r}", "{:+.17E}"]),
    st.sampled_from(["", "V", " V"]),
)
def test_any_number_survives_its_wrapping(value, header, form, unit):
    assert read(header + form.format(value) + unit) == value


@given(st.text() | st.text("0123456789+-.,;eE mV:="))
def test_any_text_is_a_reading_or_is_refused(reply):
    try:
        value = read(reply)
    except ReplyError:
        return
    assert math.isnan(value) or (re.search("[0-9]", reply) and math.isfinite(value))
