"""From raw records to traces that can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bewave.arrays import Array, Indices
from bewave.errors import InputError
from bewave.picking.arrivals import Setup
from bewave.picking.auto import stationary
from bewave.picking.auto.background import quiet_level, remove_background
from bewave.picking.auto.path import jumps
from bewave.picking.auto.signals import TINY, envelope, ramp, smooth
from bewave.picking.auto.traces import Grid, Traces, to_grid, usable
from bewave.records import Record

CLEAR_SIGNAL = 5.0  # a record's peak over its white noise, which alone reaches about 4
REFERENCE_LEFT = 0.02  # of the no-soil wave: what subtracting it may leave behind
FIRST_BREAK = 0.04  # of the largest swing; a P wave is often this much weaker than what follows
FIRST_BREAK_NOISE = 4.0  # standard deviations
P_LOBES = np.array([1, 1, 1, 0.5, 0.2, 0])  # how much is kept of each, from the first break


@dataclass(frozen=True)
class Cleaner:
    """Removes what can be removed from each record alone, and scales it to a peak of 1.

    A record that holds only noise comes back as zeros.
    """

    records: Sequence[Record]
    log_stress: Array
    grid: Grid
    setup: Setup
    start: float = -np.inf  # steps; what comes earlier is ignored
    ends: Array | None = None  # steps, for each record; what comes later is faded out

    def __call__(self, rows: Indices) -> Traces:
        grid = self.grid
        traces = remove_background(to_grid([self.records[row] for row in rows], grid), grid)
        if self._reference is not None:
            frame = stationary.like_reference(self._reference, traces, grid)
            noise = np.maximum(traces.noise, REFERENCE_LEFT * np.abs(frame).max(axis=1))
            traces = replace(traces, noise=noise).with_rows(traces.rows - frame)
        traces = replace(traces, valid=traces.valid & (grid.times > self.start))
        traces = traces.with_rows(traces.rows)
        peaks = envelope(traces.rows).max(axis=1) + TINY
        quiet, heard = quiet_level(traces, grid) / peaks, peaks > CLEAR_SIGNAL * traces.noise
        if self.ends is not None:
            fade = ramp(0.5 + 2 * (self.ends[rows, None] - grid.times) / grid.period)
            traces = traces.with_rows(traces.rows * fade)
        elif self.setup.wave == "P":
            traces = _first_arrival(traces, grid, self.log_stress[rows])
        peaks = envelope(traces.rows).max(axis=1) + TINY
        traces = replace(traces, noise=traces.noise / peaks, quiet=quiet)
        return traces.with_rows(heard[:, None] * traces.rows / peaks[:, None])

    @cached_property
    def _reference(self) -> Traces | None:
        record = self.setup.no_soil
        if record is not None and not np.isfinite(record.received).any():
            name = record.name or "no-soil record"
            raise InputError(f"{name}: holds no samples to subtract. Record it again.")
        if record is None or not usable(record):
            return None
        return remove_background(to_grid([record], self.grid), self.grid)


def _first_arrival(traces: Traces, grid: Grid, log_stress: Array) -> Traces:
    """Fade out what follows the first break, so that no later, larger wave is tracked."""
    size = np.abs(smooth(traces.rows, grid.period / 10))
    peaks, steps = size.max(axis=1, keepdims=True), np.arange(grid.size)
    # The noise is the rms of all that came half a period earlier, but at least the white noise.
    so_far = np.cumsum(size**2, axis=1) / (np.cumsum(traces.valid, axis=1) + 1)
    noise = np.sqrt(so_far[:, (steps - round(grid.period / 2)).clip(0)])
    noise = np.maximum(noise, traces.noise[:, None])
    level = np.clip(FIRST_BREAK_NOISE * noise, FIRST_BREAK * peaks, peaks / 2)
    breaks = np.maximum(grid.times[np.argmax(size >= level, axis=1)], 1)
    # Where a break is suddenly later than its neighbours', look for a fainter one near theirs.
    late = jumps(breaks, log_stress, grid.period)[:, None]
    expected = (late > 0) & (grid.times > 0.9 * breaks[:, None] * np.exp(-late))
    first = np.argmax(size >= np.where(expected, level / 2, level), axis=1)
    crossings = np.cumsum(np.diff(np.signbit(traces.rows), prepend=False), axis=1)
    lobe = crossings - np.take_along_axis(crossings, first[:, None], axis=1)
    return traces.with_rows(traces.rows * P_LOBES[lobe.clip(0, P_LOBES.size - 1)])
