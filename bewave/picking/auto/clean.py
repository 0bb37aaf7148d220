"""From raw records to traces that can be compared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bewave.arrays import Array, Indices
from bewave.errors import InputError
from bewave.picking.arrivals import Setup
from bewave.picking.auto import stationary
from bewave.picking.auto.background import quiet_level, remove_background
from bewave.picking.auto.path import jumps
from bewave.picking.auto.signals import TINY, envelope, smooth
from bewave.picking.auto.traces import Grid, Traces, to_grid, usable
from bewave.records import Record

CLEAR_SIGNAL = 5.0  # a record's peak over its white noise, which alone reaches about 4
REFERENCE_LEFT = 0.02  # of the no-soil wave: what subtracting it may leave behind
FIRST_BREAK = 0.04  # of the largest swing; a P wave is often this much weaker than what follows
FIRST_BREAK_NOISE = 4.0  # standard deviations
P_LOBES = np.array([1, 1, 1, 0.5, 0.2, 0])  # how much is kept of each, from the first break


class Cleaner:
    """Removes what can be removed from each record alone, and scales it to a peak of 1.

    A record that holds only noise comes back as zeros.
    """

    def __init__(
        self,
        records: Sequence[Record],
        log_stress: Array,
        grid: Grid,
        setup: Setup,
        mute: float = 0,
    ) -> None:
        """`mute` is the time, in steps, before which everything is to be ignored."""
        self.records, self.log_stress, self.grid = records, log_stress, grid
        self._wave, self._mute, self._reference = setup.wave, mute, None
        if setup.no_soil is not None:
            if not np.isfinite(setup.no_soil.received).any():
                name = setup.no_soil.name or "no-soil record"
                raise InputError(f"{name}: holds no samples to subtract. Record it again.")
            if usable(setup.no_soil):
                self._reference = remove_background(to_grid([setup.no_soil], grid), grid)

    def __call__(self, rows: Indices) -> Traces:
        traces = to_grid([self.records[row] for row in rows], self.grid)
        traces = remove_background(traces, self.grid)
        if self._reference is not None:
            frame = stationary.like_reference(self._reference, traces, self.grid)
            noise = np.maximum(traces.noise, REFERENCE_LEFT * np.abs(frame).max(axis=1))
            traces = replace(traces, noise=noise).with_rows(traces.rows - frame)
        if self._mute:
            traces = replace(traces, valid=traces.valid & (self.grid.times > self._mute))
            traces = traces.with_rows(traces.rows)
        peaks = envelope(traces.rows).max(axis=1) + TINY
        quiet, heard = quiet_level(traces, self.grid) / peaks, peaks > CLEAR_SIGNAL * traces.noise
        if self._wave == "P":
            traces = _first_arrival(traces, self.grid, self.log_stress[rows])
            peaks = envelope(traces.rows).max(axis=1) + TINY
        traces = replace(traces, noise=traces.noise / peaks, quiet=quiet)
        return traces.with_rows(heard[:, None] * traces.rows / peaks[:, None])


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
