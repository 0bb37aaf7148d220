"""The few methods that a wave sequence knows about its instruments.

A shot is: set_pulse and set_capture if they changed, then arm, fire and fetch. Every method
returns or raises InstrumentError within a bounded time.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np

from bewave.arrays import Array
from bewave.instruments.protocols import Device
from bewave.instruments.transcript import Transcript, no_transcript
from bewave.instruments.visa import ScpiLink
from bewave.instruments.waves.settings import InstrumentSettings


@dataclass(frozen=True)
class Pulse:
    frequency: float
    amplitude: float  # volts peak, into an open circuit
    cycles: int = 1
    shape: Literal["sine", "square"] = "sine"
    polarity: int = 1  # -1: the first half cycle is negative

    @property
    def duration(self) -> float:
        return self.cycles / self.frequency

    def volts(self, times: Array) -> Array:
        """The drive at these times from its start."""
        phase = self.frequency * times
        wave = np.sin(2 * np.pi * phase) if self.shape == "sine" else 1 - 2.0 * (phase % 1 >= 0.5)
        sounding = (phase >= 0) & (phase < self.cycles)
        return np.where(sounding, self.polarity * self.amplitude * wave, 0.0)


@dataclass(frozen=True)
class Capture:
    """What to record. A digitiser may give a longer record, a wider span or another rate."""

    pulse: Pulse  # what the drive channel will see, to trigger on
    receiver: int
    drive: int | None
    before: float  # seconds before the pulse starts
    after: float
    span: float  # the receiver's range is plus and minus this many volts
    sample_rate: float


@dataclass(frozen=True, eq=False)
class Trace:
    """One shot in volts. Sample `i` of both channels is at `t0 + i * dt` from the pulse's start."""

    received: Array
    dt: float
    t0: float
    sent: Array | None = None
    clipped: bool = False  # the receiver reached the end of its range
    settings: Mapping[str, Any] = field(default_factory=dict)  # as read back; kept with the shot


@dataclass(frozen=True)
class Connection:
    """What a driver is made from: its section of the rig file."""

    name: str
    settings: InstrumentSettings
    transcript: Transcript = no_transcript

    def scpi(self) -> ScpiLink:
        return self.settings.scpi(self.name, self.transcript)


class Pulser(Device, Protocol):
    def set_pulse(self, pulse: Pulse, output: int) -> None:
        """Prepare one output, confirm its settings, and leave it ready to fire."""

    def fire(self) -> None: ...

    def off(self, output: int) -> None:
        """Take the output to zero volts, whatever state it is in."""


class Digitiser(Device, Protocol):
    def set_capture(self, capture: Capture) -> None: ...

    def arm(self) -> None:
        """Return only when a pulse would be caught."""

    def fetch(self) -> Trace:
        """Wait for the shot fired since `arm`. Never return an older one."""
