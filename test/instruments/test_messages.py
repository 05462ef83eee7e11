"""The text that goes to an instrument, and the numbers in the text that comes back."""

import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcesc_ros.instruments.commands import Command, Query
from rcesc_ros.instruments.conditions import Condition
from rcesc_ros.instruments.patterns import Pattern
from rcesc_ros.instruments.replies import Reader, ReplyError, is_no_error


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
        ("850 pA", 850e-12),
        ("1.5 Nm", 1.5),
        ("1.5 nm", 1.5e-9),
        ("3 ft", 3),
        ("2 mS", 2e-3),
        ("2 KHz", 2e3),
        ("2 kohm", 2e3),
        ("2 U\N{OHM SIGN}", 2e-6),
        ("2 mv", 2e-3),
        ("2 NA", 2e-9),
        ("1.5\tmV", 1.5e-3),
        ("MEAS 1.5", 1.5),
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
    assert read(reply) == pytest.approx(value, abs=0)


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
        ("1 234", "has 2 numbers"),
        ("X 1.5 Y 0.9", "has 2 numbers"),
        ("X=1.5 Y=0.9", "has 2 numbers"),
        ("0.0\t0", "has 2 numbers"),
        ("X 1.5.1 Y 0.9", "not a number"),
        ("X1.5 Y 0.9", "not a number"),
        ("OUT 1 2.5,OUT 2 3.5", "between two commas"),
        ("*1.3,2.4", "not a number"),
        ("#90000001001.0,2.0", "not a number"),
        ("R+1.3", "see `pattern`"),
        ("NAK 160", "error message"),
        ("7.0 pH", "may be pH or picoH"),
        ("850 PA", "may be Pa or pA"),
        ("1.5 NM", "may be Nm or nm"),
        ("2 MPA", "may be mPa or MPa"),
        ("2 Mv", "may be mV or MV"),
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


@pytest.mark.parametrize(
    ("reply", "values"),
    [
        ("X 1.5 Y 0.9", [1.5, 0.9]),
        ("X 1.5 MA 0.9", [1.5, 0.9]),
        ("X 1.5 mm Y 0.9 mm", [1.5e-3, 0.9e-3]),
        ("1.5 mV 0.9 mV", [1.5e-3, 0.9e-3]),
        ("1.5e-3\t-2\t7", [1.5e-3, -2, 7]),
        ("0: 4 6", [4, 6]),
        ("1 OVLD 3", [1, math.nan, 3]),
    ],
)
def test_numbers_may_stand_between_spaces_and_tabs(reply, values):
    assert Reader(Query("POS?[:]")).values(reply) == pytest.approx(values, nan_ok=True)
    assert read(reply, "POS?[1]") == pytest.approx(values[1], nan_ok=True)


def test_a_number_in_the_echo_of_the_query_is_no_reading():
    assert read("MEAS 2 1.5", "MEAS 2?") == read("MEAS 2 1.5", "MEAS? 2") == 1.5


@pytest.mark.parametrize(
    ("reply", "unit", "value"),
    [
        ("7.0 pH", "pH", 7),
        ("7.0 pH", "H", 7e-12),
        ("850 PA", "A", 850e-12),
        ("850 PA", "pA", 850),
        ("850 PA", "Pa", 850),
        ("1.5 NM", "Nm", 1.5),
        ("2 MPA", "MPa", 2),
        ("900 uW", "mW", 0.9),
        ("900 uW", "Nm", 900e-6),
    ],
)
def test_unit_says_which_is_meant(reply, unit, value):
    assert read(reply, units=[unit]) == pytest.approx(value, abs=0)


@pytest.mark.parametrize(
    ("pattern", "reply", "value"),
    [
        ("*{}", "*1.300E-5", 1.3e-5),
        ("R{}", "R+1.3", 1.3),
        ("R{}", "R 1.3 mV", 1.3e-3),
        ("R{}", "VOLT 2.5", 2.5),
        ("@253ACK{}", "@253ACK1.10e-9", 1.1e-9),
        ("{*}ACK{};FF", "@253ACK1.10e-9;FF", 1.1e-9),
        ("{*}{}", "@253ACK-1.10e-9", -1.1e-9),
        ("0011MV07{}{*}", "0011MV079.734e2m", 973.4),
        ("{*}VALUE={}", "U, RANGE=3.000kV, VALUE=2.458kV", 2458),
        ("ERR=0 {}", "ERR=0 4.5", 4.5),
    ],
)
def test_a_pattern_finds_the_number_and_other_replies_are_read_as_usual(pattern, reply, value):
    assert read(reply, patterns=[Pattern(pattern)]) == pytest.approx(value, abs=0)
    assert read(reply, f"MEAS? -> {pattern}") == pytest.approx(value, abs=0)


@pytest.mark.parametrize(
    ("pattern", "reply"),
    [("@253ACK{}", "@253NAK160"), ("{*}{}", "ERROR 5"), ("{*}{}", "1.2.3"), ("R{}{*}", "R1.2.3")],
)
def test_a_pattern_takes_no_error_code_and_no_part_of_a_number(pattern, reply):
    with pytest.raises(ReplyError):
        read(reply, patterns=[Pattern(pattern)])


@pytest.mark.parametrize(
    "reply",
    [
        "0",
        '+0,"No error"',
        "0.00000e+00\tQueue Is Empty",
        "CMR 0",
        "*ESR 0",
        "ERR=000",
        "0x00",
        "E0",
        ':SYST:ERR 0,"No error"',
        "No error",
        "OK",
        "-0.0",
        "1TE0",
    ],
)
def test_any_spelling_of_a_zero_code_is_no_error(reply):
    assert is_no_error(reply, "1TE?")


@pytest.mark.parametrize(
    "reply",
    ["0.5", "010", "0x1F", "-2.85000e+02\tSyntax", "CMR 10", "CH0 overload", "AXIS 0,5", "E01"],
)
def test_any_other_code_is_an_error(reply):
    assert not is_no_error(reply, "ERR?")


@pytest.mark.parametrize(
    ("condition", "pending", "done"),
    [
        ("1MD?", "0", "1"),
        ("1MD? == 1", "1MD0", "1MD1"),
        ("MOVING?=0", "1", "+0.0"),
        ("STAT?[1] < 0.1", "5,0.3", "5,0.02"),
        ("VEL? != 1", "NAN", "0"),
        ("STAT? != BUSY", '"busy"', "READY"),
        ("$S -> *{} == 2", "*1", "*2"),
    ],
)
def test_a_condition_holds_for_the_reply_that_it_names(condition, pending, done):
    assert [Condition(condition).read(reply) for reply in (pending, done)] == [0, 1]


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
