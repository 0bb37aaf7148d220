"""Travel times with their intervals, qualities and flags."""

from dataclasses import replace

import numpy as np

from bewave.arrays import Array, Mask
from bewave.picking.arrivals import Arrivals, Quality, Setup
from bewave.picking.auto.anchors import READING_ERROR, Onsets, onsets_in
from bewave.picking.auto.locate import SAME_SHAPE, Model
from bewave.picking.auto.path import jumps
from bewave.picking.quality import flag_tuples

COVERAGE = 1.8  # standard deviations: 93%, since wrong cycles take up the rest of the 10%
STRETCH_ERROR = 0.04  # periods, for each e-fold of travel time from the middle of the series
NO_LIKENESS = 0.6  # the correlation at which a record may be a whole cycle out
SAME_WAVE = 0.99  # the correlation that vouches for a record even after a sudden jump
OTHER_WAVE = 0.5  # the correlation below which the soil's wave is under a quarter of the energy
LEAST_WITNESSES = 3  # records that agree on the wave's shape, before another is ruled out by it
WIDEST_GOOD = 0.08  # the interval's half-width, over the travel time
LEAST_STRESS_EXPONENT = 0.05  # of Vs against stress; on first loading soils have 0.15 to 0.35
TELLING_STRESS_RATIO = 2.0  # a smaller range of stress need not move the wave

REASONS = {
    "ambiguous_cycle": "more than one lobe could be the first",
    "no_clear_onset": "no clear onset stands out",
    "broad_lobe": "the first lobe rises too slowly to time",
    "earlier_wave": "a weaker wave comes before the one picked",
    "later_wave": "a second wave comes after the one picked",
    "under_crosstalk": "the wave may begin under the crosstalk",
    "too_close": "the path is too few wavelengths long to leave the near field",
    "tapered_drive": "the drive builds up too slowly to give a sharp onset",
    "does_not_move": "the wave hardly moves with stress, so it may come through the frame",
}


def nothing_found(count: int, setup: Setup) -> Arrivals:
    time, earliest, latest, marker = np.full((4, count), np.nan)
    quality: list[Quality] = ["none"] * count
    lag = setup.lag or 0.0
    return Arrivals(time, earliest, latest, marker, quality, [()] * count, lag, setup.polarity)


def verdict(located: np.ndarray, model: Model, log_stress: Array, setup: Setup) -> Arrivals:
    """`setup` has the lag and the polarity as calibrated."""
    if setup.wave == "S":  # a P wave is cut down to its first lobes, whose shape says little
        located = _without_strays(located, model, log_stress)
    if setup.wave == "S" and _stands_still(located, log_stress):
        twice = model.onset.theta + model.template.axis.middle
        model = replace(model, onset=model.onset.doubted("does_not_move", twice))
    onsets = onsets_in(located, model, setup.anchors)
    delays, doubts = _delays(located, model, onsets, log_stress)
    reading = COVERAGE * READING_ERROR * model.template.period * model.grid.step
    for row, onset in setup.anchors.items():
        delays[:, row] = onset - located["zero"][row] + np.array([0, -reading, reading])

    lag = setup.lag or 0.0
    picked = delays[0] > lag
    time, earliest, latest = np.where(picked, delays - lag, np.nan)
    earliest = np.maximum(earliest, time / 4)  # so that the velocity stays finite
    doubts["imprecise"] = (latest - earliest > 2 * WIDEST_GOOD * time) & ~np.any(
        [*doubts.values()], 0
    )
    automatic = picked & ~np.isin(np.arange(len(located)), list(setup.anchors))
    doubts = {name: mask & automatic for name, mask in doubts.items()}
    flags = flag_tuples(doubts)
    quality: list[Quality] = [
        "none" if not found else "doubtful" if own else "good"
        for found, own in zip(picked.tolist(), flags, strict=True)
    ]
    notes = tuple(
        f"The picks are doubtful: {REASONS[name]}. Look at the waterfall, and set an anchor on "
        "its clearest record to settle them."
        for name, mask in doubts.items()
        if name in REASONS and mask.any()
    )
    marker = located["zero"] + time + lag
    return Arrivals(time, earliest, latest, marker, quality, flags, lag, setup.polarity, notes)


def _delays(
    located: np.ndarray, model: Model, onsets: Onsets, log_stress: Array
) -> tuple[Array, dict[str, Mask]]:
    """Rows of the pick, the earliest and the latest, in seconds from the drive; and the doubts."""
    axis, period = model.template.axis, model.template.period
    live, correlation = located["live"], located["correlation"]
    path = np.where(live, located["time"], np.nan)
    offsets = np.zeros(len(path))
    offsets[live] = jumps(path[live], log_stress[live], period)
    doubts = onsets.doubts | {
        "poor_match": correlation <= SAME_SHAPE,
        "cycle_skip": located["latest"] > located["earliest"],
        "jump": (offsets != 0) & (located["overall"] < SAME_WAVE),
        "faint": located["faint"],
        "cut_off": located["cut_off"],
    }
    drift = STRETCH_ERROR * period * np.log(path / axis.middle)
    margin = COVERAGE * np.sqrt(onsets.error**2 + located["error"] ** 2 + drift**2)
    unlikeness = np.minimum(1, (1 - correlation) / (1 - NO_LIKENESS))
    margin += period * np.where(doubts["cut_off"], 1, doubts["poor_match"] * unlikeness)
    stretch, without_jump = axis.stretch(path), np.exp(-offsets * doubts["jump"])
    steps = [
        path + stretch * onsets.theta,
        (located["earliest"] + stretch * (onsets.earliest - margin)) * np.minimum(without_jump, 1),
        (located["latest"] + stretch * (onsets.latest + margin)) * np.maximum(without_jump, 1),
    ]
    return np.array(steps) * model.grid.step, doubts


def _without_strays(located: np.ndarray, model: Model, log_stress: Array) -> np.ndarray:
    """What is left in a dead record is unlike the soil's wave, or is weak and off its path."""
    if np.count_nonzero(located["live"] & (located["correlation"] > SAME_SHAPE)) < LEAST_WITNESSES:
        return located
    located = located.copy()
    located["live"] &= located["correlation"] > OTHER_WAVE
    live = np.flatnonzero(located["live"])
    off_path = jumps(located["time"][live], log_stress[live], model.template.period) != 0
    weak = (located["faint"] | located["outweighed"]) & (located["overall"] < SAME_WAVE)
    located["live"][live] = ~(off_path & weak[live])
    return located


def _stands_still(located: np.ndarray, log_stress: Array) -> bool:
    known = located["live"] & np.isfinite(log_stress)
    if not known.any() or np.ptp(log_stress[known]) < np.log(TELLING_STRESS_RATIO):
        return False
    slope = np.polyfit(log_stress[known], np.log(located["time"][known]), 1)[0]
    return bool(abs(slope) < LEAST_STRESS_EXPONENT)
