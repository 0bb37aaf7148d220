"""Find out whether the wave that was followed is an echo of a weaker, earlier one."""

from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array
from bewave.picking.auto import stationary
from bewave.picking.auto.follow import Account
from bewave.picking.auto.path import without_jumps
from bewave.picking.auto.signals import TINY, envelope, sample, smooth
from bewave.picking.auto.traces import LEAD, Grid, Traces

FRACTIONS = np.linspace(0.4, 1.3, 91)  # of the tracked time; echoes take under 2.5 times as long
MOST_RECORDS = 0.3  # a quantile: what other waves pass through in a few records does not count
LEAST_SIZE = 0.3  # of the echo; a weaker wave ahead is more often a P wave
MOST_GROWTH = 1.5  # from the slowest records to the fastest; a P wave in pore water grows more
DIP = 0.6  # of the earlier wave, at most, between the two


@dataclass(frozen=True)
class DirectWave:
    end: float  # as a fraction of the echo's time
    size: float  # against the echo


def direct_wave(
    traces: Traces, account: Account, grid: Grid, log_stress: Array
) -> DirectWave | None:
    """A separate packet that comes at the same fraction of the tracked time in every record."""
    if account.interference is None:
        return None
    # Part of the path may be on the direct wave already, where nothing comes before it.
    times = without_jumps(account.times, log_stress, grid.period)
    fixed = account.sizes[:, None] * stationary.render(account.interference.response, traces)
    outlines = smooth(envelope(traces.rows - fixed), grid.period / 6)
    outlines = sample(outlines, LEAD + np.outer(times, FRACTIONS))
    outlines /= outlines[:, FRACTIONS > 0.9].max(axis=1, keepdims=True) + TINY
    profile = np.quantile(outlines, MOST_RECORDS, axis=0)[FRACTIONS <= 1]
    earlier = np.maximum.accumulate(profile)
    depth = np.where(earlier > LEAST_SIZE, profile / earlier, 1.0)
    dip = int(depth.argmin())
    rises = earlier[dip] > 1.5 * profile[0]  # so that it is a packet, and not the tail of one
    thirds = np.array_split(outlines[np.argsort(times), : dip + 1].max(axis=1), 3)
    grows = np.median(thirds[0]) > MOST_GROWTH * np.median(thirds[-1])
    if depth[dip] > DIP or grows or not rises:
        return None
    return DirectWave(float(FRACTIONS[dip]), float(earlier[dip]))
