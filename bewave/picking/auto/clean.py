"""From raw records to traces that can be compared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bewave.errors import InputError
from bewave.picking.arrivals import Setup
from bewave.picking.auto import stationary
from bewave.picking.auto.background import quiet_level, remove_background
from bewave.picking.auto.signals import TINY, envelope
from bewave.picking.auto.traces import Grid, Traces, to_grid, usable
from bewave.records import Record

REFERENCE_LEFT = 0.02  # of the no-soil wave: what subtracting it may leave behind
FIRST_BREAK = 0.06  # of the largest swing; a P wave is often this much weaker than what follows
FIRST_BREAK_NOISE = 6.0  # standard deviations
P_LOBES = np.array([1, 1, 1, 0.5, 0.2, 0])  # how much is kept of each, from the first break


class Cleaner:
    """Removes what can be removed from each record alone, and scales it to a peak of 1."""

    def __init__(self, grid: Grid, setup: Setup) -> None:
        self._grid, self._wave, self._reference = grid, setup.wave, None
        if setup.no_soil is not None:
            if not np.isfinite(setup.no_soil.received).any():
                name = setup.no_soil.name or "no-soil record"
                raise InputError(f"{name}: holds no samples to subtract. Record it again.")
            if usable(setup.no_soil):
                self._reference = remove_background(to_grid([setup.no_soil], grid), grid)

    def __call__(self, records: Sequence[Record]) -> Traces:
        traces = remove_background(to_grid(records, self._grid), self._grid)
        if self._reference is not None:
            frame = stationary.like_reference(self._reference, traces, self._grid)
            noise = np.maximum(traces.noise, REFERENCE_LEFT * np.abs(frame).max(axis=1))
            traces = replace(traces, noise=noise).with_rows(traces.rows - frame)
        traces = replace(traces, quiet=quiet_level(traces))
        if self._wave == "P":
            traces = self._first_arrival(traces)
        peaks = envelope(traces.rows).max(axis=1) + TINY
        traces = replace(traces, noise=traces.noise / peaks, quiet=traces.quiet / peaks)
        return traces.with_rows(traces.rows / peaks[:, None])

    def _first_arrival(self, traces: Traces) -> Traces:
        """Fade out what follows the first break, so that no later, larger wave is tracked."""
        size = np.abs(traces.rows)
        peaks = size.max(axis=1)
        level = np.maximum(FIRST_BREAK * peaks, FIRST_BREAK_NOISE * traces.quiet)
        first = np.argmax(size >= np.minimum(level, peaks / 2)[:, None], axis=1)
        crossings = np.cumsum(np.diff(np.signbit(traces.rows), prepend=False), axis=1)
        lobe = crossings - np.take_along_axis(crossings, first[:, None], axis=1)
        return traces.with_rows(traces.rows * P_LOBES[lobe.clip(0, P_LOBES.size - 1)])
