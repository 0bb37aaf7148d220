"""Subtracting a wave that does not move with the soil's, such as the one through the top cap.

Such a wave is each record's drive, convolved with one response and scaled. The response is fitted
to what the records hold before their onsets. The soft records show it alone at times when the
stiff ones have it mixed with the shear wave.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bewave.arrays import Array, Mask
from bewave.picking.signals import TINY, ramp, spread_out
from bewave.picking.traces import Trace

_TAPS, _MOST_RECORDS, _FEWEST_RECORDS = 144, 20, 5
_LEAST_MOVEMENT = 1.15  # of the travel time; with less, a wave that stands still cannot be told
_LEAST_EXPLAINED = 0.7  # of the energy before the onsets
_LEAST_SEEN = 0.01  # of its energy, for its size in a record to be known
_LEFT_OVER = 0.2
_LEAST_SIZE = 0.04  # of the soil's wave; anything smaller does no harm
_CLEAR = 0.96  # of a travel time, up to which a record is taken to be free of the soil's wave


def without_stationary(traces: Sequence[Trace], times: Array, live: Mask) -> list[Trace] | None:
    """The traces less the stationary wave, or None if they show none. `times` are their onsets."""
    rows = np.flatnonzero(live)
    if rows.size < _FEWEST_RECORDS:
        return None
    rows = rows[np.argsort(times[rows])][spread_out(rows.size, _MOST_RECORDS)]
    if times[rows[-2]] < _LEAST_MOVEMENT * times[rows[1]]:
        return None
    # What one record alone shows is not known to stand still.
    edges = np.linspace(0, _CLEAR * times[rows[-2]], _TAPS + 1)
    share, response = _explained([traces[row] for row in rows.tolist()], times[rows], edges)
    if share < _LEAST_EXPLAINED:
        return None
    onsets = np.where(live, times, np.inf)
    return [_subtracted(*each, response, edges) for each in zip(traces, onsets, strict=True)]


def holds_only_leftovers(raw: Sequence[Trace], cleaned: Sequence[Trace], times: Array) -> Mask:
    """Which records hold unusually little after their onsets, against what was subtracted."""
    ratios = np.empty(times.size)
    for row, (whole, rest, time) in enumerate(zip(raw, cleaned, times, strict=True)):
        before, after = time * np.linspace([0.3, 1], [1, 2], 49).T
        subtracted = np.diff(whole.means(before) - rest.means(before)).std()
        ratios[row] = np.diff(rest.means(after)).std() / (subtracted + TINY)
    return ratios < min(_LEFT_OVER, _LEFT_OVER * np.median(ratios))


def _explained(traces: list[Trace], times: Array, edges: Array) -> tuple[float, Array]:
    """The share of what comes before the onsets that one response explains, and that response."""
    waves, drives, sizes = _before_onsets(traces, times, edges)
    response = _fit(waves, drives)
    shapes = drives @ response
    fitted = _gains(shapes, waves)[:, None] * shapes
    noise, dt = np.array([(trace.noise, trace.dt) for trace in traces]).T
    floor = (noise / sizes) ** 2 * np.minimum(dt / edges[1], 1) @ np.count_nonzero(waves, axis=1)
    left, whole = np.sum((waves - fitted) ** 2) - floor, np.sum(waves**2) - floor
    is_large = whole > floor / 2 and np.median(np.abs(fitted).max(axis=1)) > _LEAST_SIZE
    return 1 - left / whole if is_large else 0.0, response


def _free(trace: Trace, time: float, edges: Array) -> tuple[Mask, Array]:
    """The bins between the drive and the onset, and a basis of what is slow in them."""
    start = max(trace.pulse.duration, trace.t0, 0.1 * edges[-1])
    free = (edges[:-1] > start) & (edges[1:] < min(_CLEAR * time, trace.end))
    free &= free.sum() > 8
    return free, _slow(free)


def _slow(bins: Mask) -> Array:
    """An orthonormal basis of mains drift and, if there is room, of the tail of crosstalk."""
    place = (np.arange(_TAPS) - bins.argmax()).clip(0) / max(bins.sum(), 1)
    shapes = [np.vander(place, 3), np.exp(-6 * place)][: 1 + (bins.sum() > _TAPS / 3)]
    return np.linalg.qr(np.column_stack(shapes) * bins[:, None])[0] * bins[:, None]


def _before_onsets(traces: list[Trace], times: Array, edges: Array) -> tuple[Array, Array, Array]:
    """Each record over the size of its wave, the matrix that convolves its drive, and that size."""
    waves, drives, sizes = [], [], []
    delays = np.subtract.outer(np.arange(_TAPS), np.arange(_TAPS))
    for trace, time in zip(traces, times, strict=True):
        free, drift = _free(trace, time, edges)
        sizes.append(np.ptp(trace.means(np.linspace(time, 2 * time, 65))) / 2 + TINY)
        both = np.column_stack(
            [np.tril(trace.drive(edges)[delays]), trace.means(edges) / sizes[-1]]
        )
        both = both * free[:, None] - drift @ (drift.T @ both)
        drives.append(both[:, :-1])
        waves.append(both[:, -1])
    return np.array(waves), np.array(drives), np.array(sizes)


def _fit(waves: Array, drives: Array) -> Array:
    """The response, by least squares for it and for the records' gains in turn."""
    squares = drives.swapaxes(1, 2) @ drives
    products, gains = np.einsum("rt,rtk->rk", waves, drives), np.ones(len(waves))
    for _ in range(4):
        normal = np.tensordot(gains**2, squares, 1)
        ridge = (1e-4 * np.diag(normal).max() + TINY) * np.eye(_TAPS)
        response = np.linalg.solve(normal + ridge, gains @ products)
        gains = _gains(drives @ response, waves)
    return response


def _gains(shapes: Array, waves: Array) -> Array:
    """A path through the frame never changes its sign."""
    return np.maximum(np.sum(shapes * waves, axis=-1), 0) / (np.sum(shapes**2, axis=-1) + TINY)


def _subtracted(trace: Trace, time: float, response: Array, edges: Array) -> Trace:
    free, drift = _free(trace, time, edges)
    if not free.any():
        return trace
    shape = np.convolve(trace.drive(edges), response)[:_TAPS]
    seen, start = shape * free - drift @ (drift.T @ shape), free.argmax()
    # Where little of it is seen before the onset, its size is a guess.
    share = seen @ seen / (shape[start:] @ shape[start:] + TINY)
    gain = _gains(seen, trace.means(edges)) * ramp(share / _LEAST_SEEN)
    # The fit cannot tell what is slow from drift, so subtracting it would only bend the trace.
    slow = _slow(np.arange(_TAPS) >= start)[:, :3]
    shape = _rung_out(shape - slow @ (shape @ slow))
    steps = np.arange(shape.size)
    shape *= gain * ramp((steps - start) / 4 + 1)
    wave = np.interp(trace.times, edges[1] * (steps + 0.5), shape, 0, 0)
    return replace(trace, values=trace.values - wave)


def _rung_out(shape: Array) -> Array:
    """Twice as long, going on as a damped resonance. A sudden end would pass for an onset."""
    end, lag = _TAPS - 8, 3  # the last taps rest on few samples
    tail = np.arange(_TAPS // 2, end)
    past = np.column_stack([shape[tail - lag], shape[tail - 2 * lag], np.ones(tail.size)])
    a, b, level = np.linalg.lstsq(past, shape[tail])[0]
    longer = np.append(shape[:end], np.zeros(_TAPS))
    is_damped = abs(b) < 1 and abs(a) < 1 - b
    for n in range(end, longer.size, lag):
        last, before = longer[n - lag : n], longer[n - 2 * lag : n - lag]
        longer[n : n + lag] = a * last + b * before + level if is_damped else 0.7 * last
    return longer * ramp((longer.size - np.arange(longer.size)) / _TAPS * 2)
