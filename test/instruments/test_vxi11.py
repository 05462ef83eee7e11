"""A bus with whole messages and a device clear, as GPIB and USB have, through pyvisa-py."""

import contextlib
import socket
import struct
import threading

import pytest
from support.processes import wait_for

from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.session import InstrumentError, Session
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.visa import resource_manager

CREATE_LINK, WRITE, READ, CLEAR = 10, 11, 12, 15
TIMED_OUT, END_OF_MESSAGE, LAST_FRAGMENT = 15, 4, 1 << 31


def words(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


class Device:
    """A device clear resets it, as it does some old instruments.

    It notes what IEEE 488.2 instruments would report as errors.
    """

    def __init__(self, instrument):
        self.instrument, self.reply, self.is_busy, self.misuses = instrument, None, False, []
        self.clears = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.resource = f"TCPIP::127.0.0.1,{self._listener.getsockname()[1]}::INSTR"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with contextlib.suppress(OSError):
            while True:
                self._converse(self._listener.accept()[0])

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _converse(self, peer):
        with peer, contextlib.suppress(OSError):
            while mark := peer.recv(4, socket.MSG_WAITALL):
                call = peer.recv(int.from_bytes(mark, "big") - LAST_FRAGMENT, socket.MSG_WAITALL)
                # An RPC call has 10 words of header, of which the sixth is the procedure.
                answer = call[:4] + words(1, 0, 0, 0, 0) + self._answer(call[23], call[40:])
                peer.sendall(words(LAST_FRAGMENT + len(answer)) + answer)

    def _answer(self, procedure, arguments):
        if procedure == CREATE_LINK:
            return words(0, 1, 0, 1024)
        if procedure == WRITE:
            length = int.from_bytes(arguments[16:20], "big")
            self.misuses += ["query interrupted"] * bool(self.reply)
            self.reply = self.instrument.answer(arguments[20 : 20 + length].decode().strip())
            return words(0, length)
        if procedure == READ:
            self.misuses += ["query unterminated"] * (not self.reply)
            if self.is_busy or not self.reply:
                return words(TIMED_OUT, 0, 0)
            data, self.reply = self.reply.encode(), None
            return words(0, END_OF_MESSAGE, len(data)) + data + bytes(-len(data) % 4)
        if procedure == CLEAR:
            self.reply, self.is_busy, self.clears = None, False, self.clears + 1
            self.instrument.instrument.volts[:] = [0.0, 0.0]
        return words(0)


@pytest.fixture
def device(lab):
    pytest.importorskip("pyvisa_py", "0.6.3", "needs a pyvisa-py that takes a port for VXI-11")
    device = Device(lab.piezo)
    lab.cleanup.callback(device.close)
    lab.resources["piezo"] = device.resource
    return device


@pytest.mark.parametrize("identify", ["*IDN?", "none"])
@pytest.mark.parametrize("termination", ["lf", "none"])
def test_it_takes_a_reply_that_is_owed_and_sends_no_clear(lab, device, termination, identify):
    options = {"read_termination": termination, "identify": identify}
    values = lab.values({f"instruments.piezo.{key}": value for key, value in options.items()})
    session = Session(resource_manager(), driver_settings(values).instruments[1])
    lab.cleanup.callback(session.close)
    session.send(["SOUR1:VOLT 1.5"])
    device.is_busy = True
    with pytest.raises(InstrumentError, match="no reply"):
        session.read(Reader(Query("SOUR1:VOLT?")))
    device.is_busy = False
    assert session.read(Reader(Query("SOUR2:VOLT?"))) == 40
    assert lab.volts == [1.5, 40] and not device.misuses and not device.clears


def test_after_a_clear_setup_is_sent_again_and_the_ramp_starts_where_the_rig_is(lab, device):
    options = {"instruments.piezo.clear": True, "instruments.piezo.setup": "SOUR2:VOLT 9"}
    driver = Driver(driver_settings(lab.values(options)), resource_manager())
    lab.cleanup.callback(driver.close, None)
    powers = []
    driver.listeners.append(lambda kind, values: kind == "cost" and powers.extend(values))
    driver.take_control([46.0, 31.0])
    driver.start()
    wait_for(lambda: powers)
    lab.piezo.heard.clear()
    device.is_busy = True
    wait_for(lambda: driver.take_state("seeking") or (device.clears > 1 and lab.volts == [46, 31]))
    assert lab.settings_heard(2)[0] == 9 and lab.settings_heard(1)[0] <= 10
    assert min(powers) > 1.9e-3, "a reading of the reset output is no cost of the control"
