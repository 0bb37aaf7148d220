"""Where the traces are plain, they overrule the network's search.

The network may take a plain ringing wave for the top cap's. It then calls the record dead, or
expects the soil's wave at a time when nothing arrives.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bewave.arrays import Array, Indices, Mask
from bewave.picking.auto.lobes import VISIBLE, measure_lobes, rise, wave_periods
from bewave.picking.auto.onsets import Onsets, Reader
from bewave.picking.signals import TINY, spread_out
from bewave.picking.traces import Trace

_TRIED = 9  # records
_FAR = 1.3  # between a path and the trace's own arrival; no hidden direct wave is so far ahead
_MOVING = 1.15  # the longest of a series' times over the shortest
_PLAIN_ERROR = 3.0  # bins
_LONE_RISE, _LARGE_FIRST_LOBE = 20.0, 0.5  # times all before it, and of the wave's largest swing


def held_to_traces(reader: Reader, onsets: Onsets) -> Onsets:
    rows = spread_out(len(reader.traces), _TRIED)
    traces, times = [reader.traces[row] for row in rows], onsets.axis.time(onsets.path[rows])
    if np.isfinite(moves := _after_flat_trace(traces, times)).mean() > 0.5:
        onsets = reader.about(_guesses(reader, rows, moves))
    elif _is_lone_elsewhere(traces, times):
        return _at_lone_arrivals(reader)
    return _with_lone_arrivals(reader.traces, onsets)


def _guesses(reader: Reader, rows: Indices, times: Array) -> Indices:
    """A place for every record, from those of these rows' times that are known."""
    known, every = np.isfinite(times), np.arange(len(reader.traces))
    return np.rint(np.interp(every, rows[known], reader.axis.place(times[known]))).astype(np.intp)


def _after_flat_trace(traces: Sequence[Trace], times: Array) -> Array:
    """Where each trace first moves, if it is flat until long after its time; otherwise NaN."""
    lobes = measure_lobes(traces, times, np.minimum(wave_periods(traces, times), times))
    moves = measure_lobes(traces, times, 2 * times).first_motion  # which looks further ahead
    return np.where((moves > _FAR * times) & (lobes.first < 4 * lobes.noise), moves, np.nan)


def _is_lone_elsewhere(traces: Sequence[Trace], times: Array) -> bool:
    """Whether most traces have a lone arrival that moves, while nothing arrives at their times."""
    arrivals = _lone_arrivals(traces)
    is_apart = np.abs(np.log(arrivals / times)) > np.log(_FAR) / 3
    if is_apart.mean() <= 0.5:
        return False
    # One that stands still may be the top cap's, whose ringing masks the rise of the soil's wave.
    moves = np.nanmax(arrivals) > _MOVING * np.nanmin(arrivals)
    return bool(moves and np.median(list(map(rise, traces, times))) < VISIBLE)


def _at_lone_arrivals(reader: Reader) -> Onsets:
    """The network only refines a lone arrival's time. It reads any other record as usual."""
    arrivals = _lone_arrivals(reader.traces)
    guesses = _guesses(reader, np.arange(arrivals.size), arrivals)
    found, is_lone = reader.about(guesses), np.isfinite(arrivals)
    apart = (found.starts - guesses)[:, None] + np.arange(found.chances.shape[1])
    near = (found.chances + 1e-4) * np.exp(-0.5 * (apart / _PLAIN_ERROR) ** 2)
    chances = np.where(is_lone[:, None], near / near.sum(axis=1, keepdims=True), found.chances)
    return replace(found, chances=chances, path=np.where(is_lone, guesses, found.path))


def _lone_arrivals(traces: Sequence[Trace]) -> Array:
    """Where each trace's largest wave starts, if that is lone; otherwise NaN."""
    loudest = np.array([_loudest(trace) for trace in traces])
    periods = wave_periods(traces, loudest)
    moves = measure_lobes(traces, loudest, periods).first_motion
    arrivals = np.maximum(moves - periods / 16, moves / 2)
    return np.where(_is_lone(traces, arrivals), arrivals, np.nan)


def _loudest(trace: Trace) -> float:
    start = min(max(trace.pulse.duration, trace.t0, trace.end / 50), trace.end / 2)
    times = trace.times
    return float(max(times[np.argmax(np.abs(trace.values) * (times > start))], start))


def _is_lone(traces: Sequence[Trace], times: Array) -> Mask:
    """Whether each trace is flat until its time, and then starts with a large lobe."""
    lobes = measure_lobes(traces, times, wave_periods(traces, times))
    before = np.max([lobes.just_before, lobes.long_before, lobes.crosstalk, lobes.noise], axis=0)
    return (lobes.first > _LONE_RISE * before) & (lobes.first > _LARGE_FIRST_LOBE)


def _with_lone_arrivals(traces: Sequence[Trace], onsets: Onsets) -> Onsets:
    """A lone arrival on the path is alive and has no earlier rival, if the series is like it."""
    if not ((onsets.has_wave < 0.9) | np.isfinite(onsets.distant)).any():
        return onsets
    is_lone = _is_lone(traces, onsets.axis.time(onsets.path))
    if is_lone.mean() <= 0.5:
        return onsets
    shares = np.where(is_lone, np.maximum(onsets.has_wave, TINY), 1.0)
    distant = np.where(is_lone & (onsets.distant < onsets.path), np.nan, onsets.distant)
    return replace(onsets, chances=onsets.chances / shares[:, None], distant=distant)
