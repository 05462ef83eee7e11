#!/usr/bin/env python3
"""A soft IOC on loopback: two magnets steer a beam onto a diode. See epics_beamline.yaml.

It needs `pip install softioc`. A put to a magnet completes when its current has arrived.
"""

import argparse
import asyncio
import math
import os
import random

BEST = (1.2, -0.8)
WIDTH = 2.5
TICK = 0.02


class Magnet:
    def __init__(self, builder, name, rate, on_move):
        self.rate, self.on_move = rate, on_move
        self.read_back = builder.aIn(f"{name}:CURRENT_RBV", initial_value=0.0, EGU="A")
        self.setting = builder.aOut(
            f"{name}:CURRENT",
            initial_value=0.0,
            DRVL=-5,
            DRVH=5,
            EGU="A",
            on_update=self.ramp,
            always_update=True,
            blocking=True,
        )

    async def ramp(self, goal):
        while (now := self.read_back.get()) != goal:
            await asyncio.sleep(TICK)
            stride = self.rate.get() * TICK
            self.read_back.set(min(max(goal, now - stride), now + stride))
            self.on_move()
        # The read-backs' records are processed on another thread.
        await asyncio.sleep(TICK)


class Beamline:
    def __init__(self, builder, alarm):
        self.alarm = alarm
        builder.SetDeviceName("SIM")
        rate = builder.aOut("RAMP_RATE", initial_value=50.0, EGU="A/s")
        self.magnets = [Magnet(builder, name, rate, self.measure) for name in ("HCOR", "VCOR")]
        self.gain = builder.longOut("DIODE:GAIN", initial_value=1, DRVL=1, DRVH=8)
        self.bias = builder.boolOut("DIODE:BIAS", ZNAM="Off", ONAM="On", initial_value=True)
        self.intensity = builder.aIn("DIODE:INTENSITY")
        self.position = builder.WaveformIn("BPM:XY", initial_value=[0.0, 0.0])

    def measure(self):
        currents = [magnet.read_back.get() for magnet in self.magnets]
        self.position.set([now - best for now, best in zip(currents, BEST)])
        share = math.exp(-((math.dist(currents, BEST) / WIDTH) ** 2))
        if self.bias.get():
            self.intensity.set(self.gain.get() * (share + random.gauss(0, 0.002)))
        else:
            self.intensity.set(0.0, self.alarm.INVALID_ALARM, self.alarm.READ_ALARM)

    async def scan(self):
        while True:
            self.measure()
            await asyncio.sleep(TICK)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=15064)
    port = parser.parse_known_args()[0].port
    # EPICS reads these when it is loaded. With them, nothing leaves this machine.
    os.environ.update(
        EPICS_CA_SERVER_PORT=str(port),
        EPICS_CAS_SERVER_PORT=str(port),
        EPICS_CAS_INTF_ADDR_LIST="127.0.0.1",
        EPICS_CAS_BEACON_ADDR_LIST="127.0.0.1",
        EPICS_CAS_AUTO_BEACON_ADDR_LIST="NO",
        EPICS_CA_ADDR_LIST=f"127.0.0.1:{port}",
        EPICS_CA_AUTO_ADDR_LIST="NO",
    )
    from softioc import alarm, asyncio_dispatcher, builder, softioc

    dispatcher = asyncio_dispatcher.AsyncioDispatcher()
    beamline = Beamline(builder, alarm)
    builder.LoadDatabase()
    softioc.iocInit(dispatcher, enable_pva=False)
    dispatcher(beamline.scan)
    print(f"serving SIM:* at 127.0.0.1:{port}", flush=True)
    softioc.non_interactive_ioc()


if __name__ == "__main__":
    main()
