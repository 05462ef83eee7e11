#!/usr/bin/env python3
"""A simulated piezo controller and power meter that speak SCPI on loopback. See lab_bench.yaml.

The piezo steers a beam into a fibre, and warms up with its voltages. It needs no packages.
"""

import argparse
import contextlib
import math
import random
import signal
import socket
import socketserver
import threading
import time

BEST = (46.0, 31.0)
WAIST = 20.0
DRIFT_PERIOD = 30.0


class Instrument:
    """What SCPI instruments share. `answer` returns a reply, or None where there is none."""

    identity = ""

    def __init__(self):
        self.errors = []

    def answer(self, message):
        header, _, argument = message.upper().partition(" ")
        if header == "*IDN?":
            return self.identity
        if header == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        try:
            return self.act(header, argument)
        except KeyError:
            self.errors.append('-113,"Undefined header"')
        except ValueError:
            self.errors.append('-222,"Data out of range"')
        return None


class Piezo(Instrument):
    identity = "Simulated,Piezo controller,0,1.0"

    def __init__(self):
        super().__init__()
        self.volts = [30.0, 40.0]

    def act(self, header, argument):
        if header == "MEAS:TEMP?":
            return f"TEMP {22 + 0.2 * sum(self.volts) + random.gauss(0, 0.02):.2f} C"
        channel = {"SOUR1:VOLT": 0, "SOUR2:VOLT": 1}[header.rstrip("?")]
        if header.endswith("?"):
            return f"{self.volts[channel]:+.6E}"
        if not 0 <= float(argument) <= 75:
            raise ValueError
        self.volts[channel] = float(argument)
        return None


class PowerMeter(Instrument):
    identity = "Simulated,Power meter,0,1.0"

    def __init__(self, piezo, drift=0.0):
        super().__init__()
        self.piezo, self.drift = piezo, drift

    def source(self):
        """Return the laser's power in mW. It wanders up and down by the share `drift`."""
        return 2 * (1 + self.drift * math.sin(2 * math.pi * time.monotonic() / DRIFT_PERIOD))

    def coupling(self):
        return math.exp(-((math.dist(self.piezo.volts, BEST) / WAIST) ** 2))

    def act(self, header, argument):
        if header == "SENS:WAV":
            return None
        source = self.source()
        milliwatts = source * self.coupling() + random.gauss(0, 0.004)
        if header == "MEAS:ALL?":
            # Its second head watches the laser.
            return f"{milliwatts:.4f} mW,{source + random.gauss(0, 0.004):.4f} mW"
        if header != "MEAS:POW?":
            raise KeyError(header)
        # It changes its range by itself, and its unit with it.
        return f"{milliwatts:.4f} mW" if milliwatts >= 1 else f"{1000 * milliwatts:.1f} uW"


class Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.server.connections.append(self.connection)
        with contextlib.suppress(OSError):
            for line in self.rfile:
                reply = self.server.instrument.answer(line.decode("latin-1").strip())
                if reply is not None:
                    self.wfile.write(f"{reply}\r\n".encode())


class Server(socketserver.ThreadingTCPServer):
    """Serves one instrument on a port of this machine alone; 0 takes a free one."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, instrument, port=0):
        self.instrument, self.connections = instrument, []
        super().__init__(("127.0.0.1", port), Connection)
        self.port = self.server_address[1]
        self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def switch_off(self):
        self.shutdown()
        self.server_close()
        for connection in self.connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=15025, help="the meter takes the next one")
    parser.add_argument("--drift", type=float, default=0.0, help="of the laser, such as 0.1")
    options = parser.parse_known_args()[0]
    piezo, port = Piezo(), options.port
    meter = PowerMeter(piezo, options.drift)
    try:
        servers = [Server(piezo, port), Server(meter, port + 1)]
    except (OSError, OverflowError) as error:
        parser.exit(2, f"cannot listen on ports {port} and {port + 1}: {error}\n")
    for server in servers:
        print(f"{server.instrument.identity} at {server.resource}", flush=True)
    stop, shown = threading.Event(), None
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    is_last = False
    while not is_last:
        is_last = stop.wait(1.0)
        if piezo.volts != shown:
            shown = list(piezo.volts)
            print(f"piezo at {shown} V: {meter.coupling():.1%} of the best power", flush=True)


if __name__ == "__main__":
    main()
