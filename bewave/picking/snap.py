"""Moving a rough click to the onset that it was aimed at."""

import numpy as np

from bewave.picking.kernels import foot
from bewave.picking.measure import measure
from bewave.records import Record

_FAINT = 0.02  # of the wave's amplitude


def snap_to_onset(record: Record, time: float) -> float:
    """The foot of the nearest lobe, of either sign; `time` if none is within half a period."""
    row = measure([record])[0]
    period = row["period"]
    near = (np.abs(record.times - time) < 2.5 * period) & np.isfinite(record.received)
    near &= record.times >= min(row["clear"], time - period / 2)
    if not row["live"] or near.sum() < 8:
        return time
    times, values = record.times[near], record.received[near]
    half = int(min(period / record.dt / 32, len(values) / 8))
    smooth = np.convolve(
        np.pad(values, half, "edge"), np.full(2 * half + 1, 1 / (2 * half + 1)), "valid"
    )
    before = smooth[times < time - period / 2]
    smooth -= np.median(before if before.size else smooth)
    wave = record.received[(record.times >= row["clear"]) & np.isfinite(record.received)]
    threshold = max(_FAINT, min(0.5, 3 / row["snr"])) * np.ptp(wave) / 2
    feet = []
    for lobe in np.split(np.arange(len(smooth)), np.flatnonzero(np.diff(smooth > 0)) + 1):
        top = int(lobe[np.argmax(np.abs(smooth[lobe]))])
        if abs(smooth[top]) > threshold:
            position = foot(np.sign(smooth[top]) * smooth, top, -1)
            feet.append(float(np.interp(position, np.arange(len(times)), times)))
    nearest = min(feet, key=lambda place: abs(place - time), default=time)
    return nearest if abs(nearest - time) <= period / 2 else time
