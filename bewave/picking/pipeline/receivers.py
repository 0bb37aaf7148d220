"""Two receivers on one shot. The delay between them gives a velocity with no lag and no onset."""

from collections.abc import Iterator, Sequence

import numpy as np

from bewave.arrays import Array
from bewave.notes import Note, fact
from bewave.picking.auto.lobes import wave_period
from bewave.picking.kernels import vertex
from bewave.picking.pipeline.result import Interval, PickedSeries
from bewave.picking.traces import Trace
from bewave.records import Record

_BEGUN = 0.2  # of the largest swing
_LEAST_ALIKE = 0.8  # the correlation below which the two waves are not one wave, delayed


def rough_arrival(records: Sequence[Record]) -> float:
    """When the wave usually begins, which tells the nearer receiver from the farther."""
    starts = [r.times[_begins(r)] for r in records if np.isfinite(r.received).any()]
    return float(np.median(starts)) if starts else np.inf


def intervals(
    specimen: Sequence[PickedSeries], spacing: float | None
) -> Iterator[tuple[PickedSeries, Interval]]:
    """Each farther receiver's series, with its interval from the nearest one of its mode."""
    for mode in dict.fromkeys(picked.series.mode for picked in specimen):
        heard = [p for p in specimen if p.series.mode == mode and p.series.receiver]
        if len(heard) > 1 and len({len(p.series.rows) for p in heard}) == 1:
            near, *others = sorted(heard, key=lambda p: rough_arrival(p.series.records))
            for steps, far in enumerate(others, 1):
                yield far, _interval(near, far, spacing and steps * spacing)


def interval_note(far: PickedSeries, interval: Interval) -> Note:
    label, delays = far.series.label, interval.delay[np.isfinite(interval.delay)]
    if not delays.size:
        text = f"{label}: its wave is unlike the nearer receiver's, so their delay is not known."
        return Note(text, "receivers_unlike")
    text = f"{label}: its wave comes {np.median(delays) * 1e6:.4g} us after the nearer receiver's."
    if np.isfinite(interval.distance).any():
        return fact(f"{text} The velocity between them needs no lag.", "interval_velocity")
    return Note(f"{text} For the velocity between them, give --spacing.", "no_spacing", "action")


def _interval(near: PickedSeries, far: PickedSeries, spacing: float | None) -> Interval:
    delay = np.array(list(map(_delay, near.series.records, far.series.records)))
    by_picks = far.arrivals.travel_time - near.arrivals.travel_time
    by_picks = np.where(np.isfinite(delay) & (by_picks > 0), by_picks, np.nan)
    sample = np.array([record.dt for record in far.series.records])
    distance = far.series.lengths - near.series.lengths
    if spacing is not None:
        distance = np.full(delay.size, spacing)
    return Interval(
        delay,
        np.maximum(np.fmin(delay, by_picks) - sample, sample / 2),
        np.fmax(delay, by_picks) + sample,
        np.where(distance > 0, distance, np.nan),
    )


def _begins(record: Record) -> int:
    swing = np.abs(_wave(record))
    return int(np.argmax(swing > _BEGUN * swing.max()))


def _wave(record: Record) -> Array:
    """The trace about its level at rest, with nothing before the pulse."""
    wave = np.nan_to_num(record.received - np.nanmedian(record.received))
    return np.where(record.times >= 0, wave, 0.0)


def _delay(near: Record, far: Record) -> float:
    """How far the start of the nearer wave must slide to lie on the farther one; NaN if it cannot.

    The window runs from a cycle before that wave begins to a cycle after, so it holds no echo.
    """
    from scipy.signal import correlate

    if near.dt != far.dt or not all(np.isfinite(r.received).any() for r in (near, far)):
        return np.nan
    first, second, begins = _wave(near), _wave(far), _begins(near)
    cycle = max(round(period_after(near, near.times[begins]) / near.dt), 2)
    start = max(begins - cycle, 0)
    window, second = first[start : begins + cycle], second[start:]
    if second.size <= window.size + 2 or not window.any():
        return np.nan
    energy = np.concatenate([[0.0], np.cumsum(second**2)])
    energy = energy[window.size :] - energy[: -window.size]
    # The floor keeps quiet stretches, where noise may have any shape, from winning.
    energy = np.maximum(energy, 0.01 * energy.max() + np.finfo(float).tiny)
    alike = correlate(second, window, "valid") / np.sqrt(energy * (window @ window))
    best = int(np.clip(alike.argmax(), 1, alike.size - 2))
    before, peak, after = alike[best - 1 : best + 2]
    if peak < max(_LEAST_ALIKE, before, after):
        return np.nan
    return (best + vertex(before, peak, after)) * near.dt + far.t0 - near.t0


def period_after(record: Record, marker: float) -> float:
    """The period of the wave that begins at this time on the record's own axis."""
    trace = Trace.of(record)
    return wave_period(trace, max(marker - trace.zero, 16 * record.dt))
