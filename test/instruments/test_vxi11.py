"""A bus with whole messages and a device clear, as GPIB and USB have, through pyvisa-py."""

import contextlib
import socket
import struct
import threading

import pytest

from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.session import InstrumentError, Session
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.visa import resource_manager

CREATE_LINK, WRITE, READ, CLEAR = 10, 11, 12, 15
TIMED_OUT, END_OF_MESSAGE, LAST_FRAGMENT = 15, 4, 1 << 31


def words(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


class Device:
    """Serves one connection. It notes what IEEE 488.2 instruments would report as errors."""

    def __init__(self, instrument):
        self.instrument, self.reply, self.is_busy, self.misuses = instrument, None, False, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.resource = f"TCPIP::127.0.0.1,{self._listener.getsockname()[1]}::INSTR"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with self._listener, self._listener.accept()[0] as peer, contextlib.suppress(OSError):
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
            self.reply, self.is_busy = None, False
        return words(0)


@pytest.mark.parametrize("termination", ["lf", "none"])
def test_it_keeps_to_the_protocol_and_clears_a_reply_that_is_owed(lab, termination):
    pytest.importorskip("pyvisa_py", "0.6.3", "needs a pyvisa-py that takes a port for VXI-11")
    device = Device(lab.piezo)
    lab.resources["piezo"] = device.resource
    values = lab.values({"instruments.piezo.read_termination": termination})
    session = Session(resource_manager(), driver_settings(values).instruments[1])
    lab.cleanup.callback(session.close)
    session.send(["SOUR1:VOLT 1.5", "SOUR2:VOLT 2.5"])
    device.is_busy = True
    with pytest.raises(InstrumentError, match="no reply"):
        session.read(Reader(Query("SOUR1:VOLT?")))
    assert session.read(Reader(Query("SOUR2:VOLT?"))) == 2.5
    assert not device.misuses
