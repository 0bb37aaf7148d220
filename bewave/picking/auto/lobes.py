"""Plain measurements of a trace about its pick, which owe nothing to the network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array
from bewave.picking.kernels import finite_kernel
from bewave.picking.signals import TINY, spread_out
from bewave.picking.traces import Trace

CLEAR = 5.0  # times the noise, for a lobe to stand clear of it
VISIBLE = 2.5  # times the noise, or all that came before, for anything to arrive at all
CLEAR_RISE = 8.0  # times all that came before, for an arrival to be beyond doubt
_PER_PERIOD = 16
_P_WAVE = 0.72  # of the S wave's time: no P wave is slower, for any Poisson's ratio above zero
_FAINT = 0.004  # of the wave; ringing and rounding leave more than this on a flat trace


def wave_period(trace: Trace, time: float) -> float:
    """The period of the wave that begins at this travel time."""
    span, room = max(0.7 * time, 1.5 * trace.pulse.period), max(trace.end - time, 8 * trace.dt)
    while True:
        span = min(span, room)
        values = trace.means(np.linspace(time, time + span, 257))
        line = np.linspace(-1, 1, 256)
        values = values - values.mean() - line * (line @ values) / (line @ line)
        power = np.abs(np.fft.rfft(values / (np.abs(values).max() + TINY), 1024)) ** 6 + TINY
        cycles = max(float(np.average(np.arange(513) / 4, weights=power)), 0.5)
        if cycles > 1.6 or span == room:
            return span / cycles
        span *= 2


def wave_periods(traces: Sequence[Trace], times: Array, most: int = 120) -> Array:
    """The same for each trace, or NaN where its time is. At most `most` are measured."""
    periods, rows = np.full(times.size, np.nan), np.flatnonzero(np.isfinite(times))
    if rows.size:
        some = rows[spread_out(rows.size, most)]
        shares = [wave_period(traces[row], times[row]) / times[row] for row in some]
        periods[rows] = times[rows] * np.interp(rows, some, shares)
    return periods


@dataclass(frozen=True)
class Lobes:
    """For each trace. Sizes are fractions of the largest swing in two periods after the pick."""

    noise: Array
    first: Array  # the swing in the first three quarters of a period
    just_before: Array  # the largest that is too late for a P wave, or close to the pick
    long_before: Array  # the largest between the drive and those
    crosstalk: Array  # the largest while the drive lasts, if the pick is in it or close behind it
    first_motion: Array  # the travel time at which the trace first stands clear of the noise


def measure_lobes(traces: Sequence[Trace], times: Array, periods: Array) -> Lobes:
    """Every value is NaN where the time is."""
    table = np.full((len(traces), 6), np.nan)
    for row in np.flatnonzero(np.isfinite(times)).tolist():
        trace, time, period = traces[row], float(times[row]), float(periods[row])
        step = max(period / _PER_PERIOD, time / 600)
        edges = time + step * np.arange(-int(time / step) - 1, 2 * _PER_PERIOD + 5)
        noise = trace.noise * math.sqrt(1.5 * min(trace.dt / step, 4))  # as `_swings` passes it
        drive = float(trace.pulse.duration)
        table[row] = _measure(trace.means(edges), edges[1:], time, period, drive, trace.t0, noise)
    return Lobes(*table.T)


def is_silent_after(trace: Trace, period: float) -> bool:
    """Whether nothing follows the first two periods of the trace, or a longer drive."""
    step = period / _PER_PERIOD
    swings = _swings(trace.means(np.arange(0, max(trace.end, 3 * period), step)))
    split = int(max(2 * period, trace.pulse.duration + period) / step)
    return bool(swings[split:].max(initial=0) < max(0.05 * swings.max(), CLEAR * trace.noise))


def rises(trace: Trace, times: Array, period: float) -> Array:
    """At each time: the swing in the next half period, over the largest in the 1.5 before."""
    step, back, ahead = period / _PER_PERIOD, 3 * _PER_PERIOD // 2, _PER_PERIOD // 2
    places = np.rint((times - times[0]) / step).astype(np.intp)
    edges = times[0] + step * np.arange(-back, places[-1] + ahead + 1)
    windows = np.lib.stride_tricks.sliding_window_view(_swings(trace.means(edges)), back + ahead)
    return windows[places, back:].max(axis=1) / (windows[places, :back].max(axis=1) + TINY)


def rise(trace: Trace, time: float) -> float:
    """The most that `rises` gives within 3% of this time."""
    times = time * np.linspace(0.97, 1.03, 9)
    return float(rises(trace, times, wave_period(trace, time)).max())


@finite_kernel
def _measure(
    values: Array, ends: Array, time: float, period: float, drive: float, t0: float, noise: float
) -> tuple[float, float, float, float, float, float]:
    """`values` are means over steps that end at `ends`, and `drive` is how long the drive lasts."""
    is_overlapped = time < drive + period / 2
    start = 0.0 if is_overlapped else max(drive, min(0.25 * time, time - period), t0)
    skipped = 0
    while ends[skipped] <= start and ends[skipped] < time:
        skipped += 1
    swings, ends = _swings(values[skipped:]), ends[skipped:]
    wave = first = just_before = long_before = crosstalk = TINY
    for swing, end in zip(swings, ends):  # noqa: B905 (Numba's zip has no `strict`)
        if end > time:
            wave = max(wave, swing)
            first = max(first, swing if end < time + 0.8 * period else 0.0)
        elif end < time - min(0.1 * period, 0.05 * time):
            if end > min(_P_WAVE * time, time - 0.75 * period):
                just_before = max(just_before, swing)
            else:
                long_before = max(long_before, swing)
            crosstalk = max(crosstalk, swing if is_overlapped and end < drive else 0.0)
    moves = time
    for n in range(swings.size - 1, -1, -1):
        moves = ends[n] if swings[n] > max(CLEAR * noise, _FAINT * wave) else moves
    return (
        noise / wave,
        first / wave,
        just_before / wave,
        long_before / wave,
        crosstalk / wave,
        moves,
    )


@finite_kernel
def _swings(values: Array) -> Array:
    """The size of the second difference between quarter periods. It never looks ahead.

    Drift, the tail of crosstalk and the slow near field hardly show in it.
    """
    quarter, swings = _PER_PERIOD // 4, np.empty(values.size)
    for n in range(values.size):
        total = 0.0
        for i in range(n - quarter + 1, n + 1):
            total += (
                values[max(i, 0)]
                - 2 * values[max(i - quarter, 0)]
                + values[max(i - 2 * quarter, 0)]
            )
        swings[n] = abs(total) / quarter
    return swings
