"""Quick measures of a trace whose pulse is known, cheap enough to take after every shot."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bewave.arrays import Array
from bewave.instruments.waves.protocols import Pulse

NO_SIGNAL = 6.0  # the peak of noise alone is 3 to 5 times its rms


@dataclass(frozen=True)
class Levels:
    """In volts at the receiver."""

    signal: float  # peak, once the drive and its crosstalk are over
    noise: float  # rms, before the pulse
    crosstalk: float  # peak of the part that is a copy of the drive

    @property
    def snr(self) -> float:
        if self.noise > 0:
            return self.signal / self.noise
        return np.inf if self.signal > 0 else 0.0


def levels(received: Array, dt: float, t0: float, pulse: Pulse, touching: bool = False) -> Levels:
    """With the tips `touching`, the wave comes during the drive."""
    times = t0 + dt * np.arange(received.size)
    wave = without_drift(received)
    period = 1 / pulse.frequency
    quiet = wave[times < -2 * dt]
    after = 0 if touching else min(pulse.duration + period, 0.9 * times[-1])
    first_cycle = (times >= 0) & (times < period)
    drive = pulse.volts(times[first_cycle]) / pulse.amplitude
    return Levels(
        signal=float(np.abs(wave[times >= after]).max(initial=0)),
        noise=float(without_drift(quiet).std()) if quiet.size > 8 else float(wave.std()),
        crosstalk=abs(float(wave[first_cycle] @ drive / (drive @ drive or 1))),
    )


def first_break(received: Array, dt: float, t0: float) -> float:
    """When the trace first reaches a quarter of its peak: a rough time, for sanity checks."""
    size = np.abs(without_drift(received))
    return t0 + dt * int(np.argmax(size >= 0.25 * size.max()))


def without_drift(samples: Array) -> Array:
    """Less the best cubic, which is what offset and mains look like over a few milliseconds."""
    basis = _cubics(samples.size)
    centred = samples - samples[0]  # so that a constant gives exactly zero
    return centred - (centred @ basis) @ basis.T


@lru_cache(maxsize=8)
def _cubics(size: int) -> Array:
    return np.linalg.qr(np.vander(np.linspace(-1, 1, size), 4))[0]
