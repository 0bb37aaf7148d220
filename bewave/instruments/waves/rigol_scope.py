"""Rigol DS1000Z oscilloscopes."""

import re

from bewave.instruments.waves.protocols import Capture
from bewave.instruments.waves.scope import NO_TRIGGER, NOT_ARMED, Curve, Scope
from bewave.instruments.waves.scpi_driver import Commands

_DEPTHS = (6_000, 60_000, 600_000)  # with two channels on
_LONGEST_READ = 250_000


class RigolDS1000Z(Scope):
    model = r"Rigol.*,(DS|MSO)1\d\d\dZ"
    family = "a Rigol DS1000Z"
    divisions = 12

    def prepare(self, drive: int, receiver: int) -> None:
        fitted = 2 if re.search(r"1\d\d2Z", self.identity) else 4
        spare = sorted(set(range(1, fitted + 1)) - {drive, receiver})
        inputs: Commands = {"DISP": True, "PROB": 1, "COUP": "DC", "INV": False}
        for channel in (drive, receiver):
            self.apply({f":CHAN{channel}:{key}": value for key, value in inputs.items()})
        # Every channel that is shown or triggers takes a share of the memory.
        self.apply({":TRIG:MODE": "EDGE", ":TRIG:EDG:SOUR": f"CHAN{drive}"})
        self.apply({f":CHAN{channel}:DISP": False for channel in spare})
        self.apply({":ACQ:TYPE": "NORM", ":TIM:MODE": "MAIN"})

    def set_timebase(self, capture: Capture, per_division: float) -> None:
        wanted = per_division * self.divisions * capture.sample_rate
        depth = next((depth for depth in _DEPTHS if depth >= wanted), _DEPTHS[-1])
        self.link.write(":RUN")  # the depth cannot be changed while stopped
        self.apply(
            {":ACQ:MDEP": depth, ":TIM:SCAL": per_division},
            {":TIM:OFFS": self.centre(capture, per_division)},
        )

    def vertical(self, channel: int, per_division: float) -> Commands:
        return {f":CHAN{channel}:SCAL": per_division, f":CHAN{channel}:OFFS": 0}

    def trigger(self, channel: int, level: float) -> tuple[Commands, Commands]:
        return {":TRIG:EDG:SLOP": "POS" if level > 0 else "NEG"}, {":TRIG:EDG:LEV": level}

    def arm(self) -> None:
        # There is no latched flag: without seeing WAIT, the last shot's STOP would pass for new.
        self.link.write(":STOP")
        self.link.wait_for(":TRIG:STAT?", lambda state: state == "STOP", NOT_ARMED)
        self.link.write(":SING")
        self.link.wait_for(":TRIG:STAT?", lambda state: state == "WAIT", NOT_ARMED)

    def wait_until_stopped(self) -> None:
        self.link.wait_for(":TRIG:STAT?", lambda state: state == "STOP", NO_TRIGGER)

    def read(self, channel: int) -> Curve:
        self.send({":WAV:SOUR": f"CHAN{channel}", ":WAV:MODE": "RAW", ":WAV:FORM": "BYTE"})
        _, _, x_step, x_origin, _, y_step, y_origin, y_reference = self.preamble()
        # Some firmware gives the screen's 1200 points in the preamble of a raw record.
        points = round(float(self.confirmed[":ACQ:MDEP"]))
        payload = b""
        for first in range(0, points, _LONGEST_READ):
            self.send({":WAV:STAR": first + 1, ":WAV:STOP": min(first + _LONGEST_READ, points)})
            payload += self.link.block(":WAV:DATA?")
        codes = self.codes(payload, "u1", points)
        volts = (codes - y_origin - y_reference) * y_step  # unlike Keysight's, in counts
        return Curve(volts, x_step, x_origin, bool(codes.min() <= 0 or codes.max() >= 255))
