"""The other witnesses to the network's picks: the traces, stress, and the cell's model.

None of them narrows an interval. Each may doubt a pick, and widen its interval to hold the time
that it speaks for.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bewave.arrays import Array, Mask
from bewave.picking.auto.likeness import SAME_LOBE
from bewave.picking.auto.lobes import CLEAR, VISIBLE, Lobes, is_silent_after
from bewave.picking.auto.picks import WIDEST_GOOD, Picks
from bewave.picking.cell.fit import SCALES, Fit
from bewave.picking.traces import Trace

# Sizes are fractions of the picked wave. Near fields and P waves are seldom larger than these.
LARGEST_JUST_BEFORE, LARGEST_LONG_BEFORE = 0.4, 1.0
_FEWEST_SOFT, _LEFT_BEHIND = 3, 1.25  # records, and their time over that of the others
_FEWEST_SAMPLES = 40  # before a good pick
_LEAST_FIRST_LOBE = 0.01
SHORTEST_PATH = 0.9  # wavelengths; in less, the near field and the S wave are one lobe
_LEAST_STRESS_EXPONENT = 0.05  # of Vs against stress; on first loading soils have 0.15 to 0.35
_TELLING_STRESS_RATIO = 2.0  # a smaller range of stress need not move the wave
_ULTRASONIC = 100e3  # Hz; such waves are sent through rock, which need not stiffen
CLOSE_FIT, POOR_FIT = 0.95, 0.8  # correlations of the cell's model with the records


def is_flat(lobes: Lobes) -> Mask:
    """Whether nothing that can be seen begins at the pick."""
    return np.less(lobes.first, np.maximum(VISIBLE * lobes.noise, _LEAST_FIRST_LOBE))


def against_crosstalk(picks: Picks, traces: Sequence[Trace], lobes: Lobes, periods: Array) -> Picks:
    """What starts with the drive is crosstalk. If nothing follows it, the record has no wave."""
    is_crosstalk = (lobes.first_motion < periods / 8) & (picks.times < periods / 2)
    times = picks.times.copy()
    for row in np.flatnonzero(is_crosstalk).tolist():
        times[row] = np.nan if is_silent_after(traces[row], periods[row]) else times[row]
    # A pulser's spark is the likeliest thing so early, and so few samples give no good time.
    is_crosstalk |= times < _FEWEST_SAMPLES * np.array([trace.dt for trace in traces])
    return replace(picks, times=times).doubted("under_crosstalk", is_crosstalk, times + periods)


def against_traces(picks: Picks, lobes: Lobes, periods: Array, is_modelled: bool) -> Picks:
    """A good pick has a lobe after it, and nothing before it that is too large to explain.

    `is_modelled` says that the cell's model fits closely, and so explains what comes before.
    """
    clear, first_motion = CLEAR * lobes.noise, _onset_of_first_motion(lobes, periods)
    is_hidden = lobes.crosstalk > np.maximum(LARGEST_JUST_BEFORE, clear)
    is_late = lobes.just_before > np.maximum(LARGEST_JUST_BEFORE, clear)
    is_late |= lobes.long_before > np.maximum(LARGEST_LONG_BEFORE, clear)
    is_late &= not _is_clear_when_soft(picks.times, is_late)
    picks = picks.doubted(
        "under_crosstalk", is_hidden, np.maximum(picks.times - periods, picks.times / 2)
    )
    picks = picks.doubted("earlier_wave", is_late & ~is_hidden & (not is_modelled), first_motion)
    return picks.doubted("not_shown", is_flat(lobes), picks.times + periods / 2)


def _is_clear_when_soft(times: Array, is_late: Mask) -> bool:
    """Whether the soft records have left the early lobes behind, as they would a P wave's.

    A lobe of the picked wave itself would be ahead of the pick in every record.
    """
    rows = np.flatnonzero(np.isfinite(times))
    softest = rows[np.argsort(times[rows])][-max(rows.size // 5, _FEWEST_SOFT) :]
    if not is_late[rows].any() or is_late[softest].mean() > 0.25:
        return False
    return bool(np.median(times[softest]) > _LEFT_BEHIND * np.median(times[is_late]))


def against_range(
    picks: Picks, lobes: Lobes, periods: Array, trained: tuple[float, float], is_shear: bool
) -> Picks:
    """Outside the paths that the network knows, the pick is where the trace first moves."""
    wavelengths, first_motion = picks.times / periods, _onset_of_first_motion(lobes, periods)
    picks = picks.doubted("short_path", (wavelengths < SHORTEST_PATH) & is_shear, first_motion)
    is_outside = (wavelengths < trained[0]) | (wavelengths > trained[1])
    is_outside &= ~picks.doubts.get("under_crosstalk", np.False_)
    if not is_outside.any():
        return picks
    moved = replace(picks, times=np.where(is_outside, first_motion, picks.times))
    return moved.doubted("outside_training", is_outside, picks.times)


def _onset_of_first_motion(lobes: Lobes, periods: Array) -> Array:
    """A threshold finds a lobe late, by a part of its rise."""
    return np.maximum(lobes.first_motion - periods / 5, 0.7 * lobes.first_motion)


def against_neighbours(picks: Picks, slips: Array, periods: Array) -> Picks:
    """Where the picks change lobe, those on the rarer lobe are doubted. `slips` are in periods."""
    rival = np.maximum(picks.times + slips * periods, picks.times / 2)
    return picks.doubted("cycle_skip", np.abs(slips) > SAME_LOBE, rival)


def against_stress(picks: Picks, log_stress: Array, periods: Array) -> Picks:
    """A shear wave in soil moves with stress. One through the frame does not."""
    known = np.isfinite(picks.times) & np.isfinite(log_stress)
    if not known.any() or np.ptp(log_stress[known]) < np.log(_TELLING_STRESS_RATIO):
        return picks
    slope = np.polyfit(log_stress[known], np.log(picks.times[known]), 1)[0]
    is_soil = 1 / np.median(periods[known]) < _ULTRASONIC
    stands_still = np.full(known.size, is_soil and abs(slope) < _LEAST_STRESS_EXPONENT)
    return picks.doubted("does_not_move", stands_still, 2 * picks.times)


def fit_at_picks(fit: Fit) -> float:
    return float(fit.correlations[np.abs(SCALES) < WIDEST_GOOD / 2].max())


def against_model(picks: Picks, fit: Fit) -> Picks:
    """A model that fits closely at another time, and poorly at the picks, doubts them."""
    best = int(fit.correlations.argmax())
    disagrees = fit.correlations[best] > CLOSE_FIT and fit_at_picks(fit) < POOR_FIT
    where = np.full(picks.times.size, disagrees)
    return picks.doubted("model_disagrees", where, picks.times * np.exp(SCALES[best]))
