"""One instrument's conversation, through PyVISA and pyvisa-py."""

import contextlib
import threading

import pytest
from support.processes import wait_for

from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.session import InstrumentError, Refusal, Session
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.visa import resource_manager

FIRST, SECOND = Reader(Query("SOUR1:VOLT?")), Reader(Query("SOUR2:VOLT?"))


def piezo_session(lab, **options):
    values = lab.values({f"instruments.piezo.{name}": value for name, value in options.items()})
    session = Session(resource_manager(), driver_settings(values).instruments[1])
    lab.cleanup.callback(session.close)
    return session


def eventually(call):
    """Return what `call` gives once the session has recovered."""

    def attempt():
        with contextlib.suppress(InstrumentError):
            return [call()]

    return wait_for(attempt)[0]


def hold_back(instrument, query):
    """Make `instrument` hang over its next `query`, until the event is set."""
    release = threading.Event()

    def quirk(message, reply):
        if message == query:
            release.wait()
        return reply

    instrument.quirk = quirk
    return release


def test_it_sets_and_reads(lab):
    session = piezo_session(lab)
    session.send(["SOUR1:VOLT 1.5", "SOUR2:VOLT 2.5"])
    assert lab.volts == [1.5, 2.5]
    assert [session.read(FIRST), session.read(SECOND)] == [1.5, 2.5]
    assert session.identity == "Simulated,Piezo controller,0,1.0"


@pytest.mark.parametrize(("name", "terminator"), [("cr", b"\r"), ("crlf", b"\r\n")])
def test_a_serial_port_takes_its_terminators_and_speed(lab, name, terminator):
    lab.move_to_serial_port("piezo", terminator)
    session = piezo_session(lab, read_termination=name, write_termination=name, baud_rate=115200)
    assert session.read(FIRST) == 30
    assert lab.piezo.heard[-1] == "SOUR1:VOLT?"


@pytest.mark.parametrize("failures", [1, 3], ids=["one timeout late", "after a reconnection"])
@pytest.mark.parametrize("is_serial", [False, True], ids=["socket", "serial"])
def test_a_late_reply_is_not_taken_for_the_next(lab, is_serial, failures):
    if is_serial:
        lab.move_to_serial_port("piezo")
    session = piezo_session(lab, timeout=0.2, error_query=None)
    eventually(session.check)
    release = hold_back(lab.piezo, "SOUR1:VOLT?")
    with pytest.raises(InstrumentError, match=r"piezo: no reply to SOUR1:VOLT\? within 0.2 s"):
        session.read(FIRST)
    for _ in range(failures - 1):
        with contextlib.suppress(InstrumentError):
            assert session.read(SECOND) == 40
    # Later than any clearing of buffers, but in time for the next query.
    threading.Timer(0.12, release.set).start()
    assert eventually(lambda: session.read(SECOND)) == 40
    assert eventually(lambda: session.read(FIRST)) == 30


def test_without_identify_it_waits_a_late_reply_out(lab):
    session = piezo_session(lab, timeout=0.5, identify="none", error_query=None)
    release = hold_back(lab.piezo, "SOUR1:VOLT?")
    with pytest.raises(InstrumentError, match="no reply"):
        session.read(FIRST)
    release.set()
    assert eventually(lambda: session.read(SECOND)) == 40
    assert "*IDN?" not in lab.piezo.heard


@pytest.mark.parametrize(
    "quirk",
    [
        lambda message, reply: reply or "OK",
        lambda message, reply: reply or message.split()[-1],
        lambda message, reply: f"{message}\r\n{reply or ''}",
        lambda message, reply: reply and f"> {reply}\r\n",
    ],
    ids=["acknowledges", "repeats the number", "echoes", "prompts"],
)
def test_what_an_instrument_says_unasked_is_no_reading(lab, quirk):
    lab.piezo.quirk = quirk
    session = piezo_session(lab, error_query=None)
    session.send(["SOUR1:VOLT 5"])
    assert session.read(SECOND) == 40


def test_a_command_that_asks_for_completion_has_its_reply_read(lab):
    lab.piezo.quirk = lambda message, reply: "1" if message.endswith("*OPC?") else reply
    session = piezo_session(lab, error_query=None, identify="none")
    session.send(["*WAI;*OPC?"])
    assert session.read(FIRST) == 30


def test_a_bad_reply_is_quoted_and_what_follows_it_is_dropped(lab):
    session = piezo_session(lab, error_query=None)
    lab.piezo.quirk = lambda message, reply: "busy\r\n7" if message == "SOUR1:VOLT?" else reply
    with pytest.raises(InstrumentError, match=r"the reply 'busy' to SOUR1:VOLT\? has no number"):
        session.read(FIRST)
    assert session.read(SECOND) == 40


def test_a_reply_without_end_is_cut_short(lab):
    lab.piezo.quirk = lambda message, reply: "1," * 5000
    with pytest.raises(InstrumentError, match="ran past 4096 bytes"):
        piezo_session(lab).check()


def test_a_number_cannot_serve_as_the_identity(lab):
    with pytest.raises(InstrumentError, match="no fixed reply in words"):
        piezo_session(lab, identify="SOUR1:VOLT?").check()


def test_only_a_commands_own_error_is_a_refusal(lab):
    lab.piezo.instrument.errors.append('-100,"From last week"')
    session = piezo_session(lab)
    session.send(["SOUR1:VOLT 5"])
    with pytest.raises(Refusal, match=r"SOUR1:VOLT 500 met with .*out of range"):
        session.send(["SOUR1:VOLT 500"])
    session.send(["SOUR1:VOLT 6"])


def test_an_instrument_whose_setup_fails_is_not_used(lab):
    with pytest.raises(InstrumentError, match=r"in setup, OUTPT ON met with .*Undefined header"):
        piezo_session(lab, setup="OUTPT ON").send(["SOUR1:VOLT 5"])
    assert lab.volts == [30, 40]


def test_it_connects_to_a_late_instrument_and_again_after_a_restart(lab):
    session = piezo_session(lab, timeout=0.3, setup="SOUR2:VOLT 9")
    lab.switch_off("piezo")
    with pytest.raises(InstrumentError, match=r"piezo: cannot connect to TCPIP.*refused"):
        session.check()
    lab.switch_on("piezo")
    assert eventually(lambda: session.read(SECOND)) == 9
    lab.switch_off("piezo")
    lab.volts[1] = 0.0
    # A write to a dead socket succeeds, so this needs the instrument's answer.
    with pytest.raises(InstrumentError):
        session.send(["SOUR1:VOLT 5"])
    lab.switch_on("piezo")
    assert eventually(lambda: session.read(SECOND)) == 9
