import contextlib
import os
import runpy
import threading
import tty

import pytest
from support import ROOT

from rcesc_ros.files.parameter_file import ParameterFile

SIMULATED = runpy.run_path(str(ROOT / "examples" / "lab_bench.py"))


class Quirky:
    """A simulated instrument that notes what it hears. `quirk(message, reply)` may change that."""

    def __init__(self, instrument):
        self.instrument = instrument
        self.heard = []
        self.quirk = None

    def answer(self, message):
        self.heard.append(message)
        reply = self.instrument.answer(message)
        return self.quirk(message, reply) if self.quirk else reply


class Lab:
    """The example's two instruments on free ports, and the example's settings for them."""

    def __init__(self):
        piezo = SIMULATED["Piezo"]()
        self.piezo, self.meter = Quirky(piezo), Quirky(SIMULATED["PowerMeter"](piezo))
        self.servers = {
            name: SIMULATED["Server"](getattr(self, name)) for name in ("piezo", "meter")
        }
        self.resources = {name: server.resource for name, server in self.servers.items()}
        self.cleanup = contextlib.ExitStack()

    @property
    def volts(self):
        return self.piezo.instrument.volts

    def settings_heard(self, channel=1):
        prefix = f"SOUR{channel}:VOLT "
        return [float(m.removeprefix(prefix)) for m in self.piezo.heard if m.startswith(prefix)]

    def values(self, changes=None):
        values = ParameterFile(ROOT / "examples" / "lab_bench.yaml").values_for("/rcesc_controller")
        for name, resource in self.resources.items():
            values[f"instruments.{name}.resource"] = resource
            values[f"instruments.{name}.timeout"] = 1.5
        return {n: v for n, v in (values | (changes or {})).items() if v is not None}

    def switch_off(self, name):
        self.servers[name].switch_off()

    def switch_on(self, name):
        self.servers[name] = SIMULATED["Server"](getattr(self, name), self.servers[name].port)

    def move_to_serial_port(self, name, terminator=b"\n"):
        """A serial line has one stream for good, so a reply outlives a reconnection."""
        pytest.importorskip("serial", reason="needs pyserial: install the instruments extra")
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        self.cleanup.callback(os.close, theirs)

        def serve():
            pending = b""
            with contextlib.suppress(OSError):
                while True:
                    *messages, pending = (pending + os.read(ours, 1024)).split(terminator)
                    for message in messages:
                        if (reply := getattr(self, name).answer(message.decode())) is not None:
                            os.write(ours, reply.encode() + terminator)
            os.close(ours)

        threading.Thread(target=serve, daemon=True).start()
        self.resources[name] = f"ASRL{os.ttyname(theirs)}::INSTR"


@pytest.fixture
def lab(monkeypatch):
    pytest.importorskip("pyvisa_py", reason="needs pyvisa-py: install the instruments extra")
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    lab = Lab()
    with lab.cleanup:
        yield lab
    for name in lab.servers:
        lab.switch_off(name)
