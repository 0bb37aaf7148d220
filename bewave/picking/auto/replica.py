"""The easy case: a received wave that is a plain copy of the drive, and is best timed as one."""

import numpy as np

from bewave.arrays import Array
from bewave.picking.auto.signals import TINY, dot, fft_size, sample, smooth, vertex
from bewave.picking.auto.traces import LEAD, SMOOTHING, Grid, Traces

MOST_MISFIT = 0.015  # share of the energy, beyond the noise; any resonance leaves more
OTHER_WAVES = 0.1  # of the copy, at most; any larger might be the wave that is sought
LEAST_SIGNAL = 0.8  # share of the energy that the copy must explain, noise and all


def copy_delays(soil: Traces, grid: Grid, polarity: int | None) -> Array | None:
    """Delays by cross-correlation with the drive, if most records are copies of theirs."""
    pulsed = soil.measured & (np.abs(soil.drives[:, -1]) < 0.01)
    if not pulsed.all():
        return None
    drives, size = smooth(soil.drives, SMOOTHING), fft_size(2 * grid.size)
    spectra = np.fft.rfft(soil.rows, size) * np.fft.rfft(drives, size).conj()
    fit = np.fft.irfft(spectra)[:, : grid.size]
    fit *= polarity or np.sign(np.sum(fit.max(axis=1) + fit.min(axis=1)))
    rows, best = np.arange(len(soil)), fit[:, 1:-1].argmax(axis=1) + 1
    delays = best + vertex(*(fit[rows, best + step] for step in (-1, 0, 1)))[0]

    delays = np.maximum(delays, 1.0)
    copies = sample(drives, grid.times + LEAD - delays[:, None]) * soil.valid
    since = grid.times - delays[:, None]
    near = (since > -2 * grid.period) & (since < soil.duration[:, None] + grid.period / 2)
    energy = dot(soil.rows * near, soil.rows) + TINY
    explained = dot(soil.rows, copies) ** 2 / (dot(copies, copies) + TINY) / energy
    noise = 1.3 * soil.noise**2 * near.sum(axis=1) / energy  # allowing for its own scatter
    if np.median(1 - explained - noise) > MOST_MISFIT or np.median(explained) < LEAST_SIGNAL:
        return None
    elsewhere = np.abs(soil.rows * ~near).max(axis=1) / (np.abs(soil.rows).max(axis=1) + TINY)
    return delays if np.median(elsewhere - 4 * soil.noise) < OTHER_WAVES else None
