"""Travel times with their intervals, qualities and flags."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array, Mask
from bewave.picking.arrivals import Arrivals, Quality, Setup
from bewave.picking.auto.locate import SAME_SHAPE, Model
from bewave.picking.auto.onset import Onset
from bewave.picking.auto.path import jumps
from bewave.picking.quality import flag_tuples

COVERAGE = 1.8  # standard deviations: 93%, since wrong cycles take up the rest of the 10%
STRETCH_ERROR = 0.04  # periods, for each e-fold of travel time from the middle of the series
NO_LIKENESS = 0.6  # the correlation at which a record may be a whole cycle out
SAME_WAVE = 0.99  # the correlation that vouches for a record even after a sudden jump
WIDEST_GOOD = 0.08  # the interval's half-width, over the travel time
READING_ERROR = 0.03  # periods: how well a user places an onset
ANCHORS_DISAGREE = 0.25  # periods
LEAST_STRESS_EXPONENT = 0.05  # of Vs against stress; on first loading soils have 0.15 to 0.35
TELLING_STRESS_RATIO = 2.0

NOTES = {
    "ambiguous_cycle": "more than one lobe could be the first",
    "no_clear_onset": "no clear onset stands out",
    "earlier_wave": "a weaker wave comes before the one picked",
    "later_wave": "a stronger wave comes after the one picked",
    "broad_lobe": "the first lobe rises too slowly to time",
    "too_close": "the path is too few wavelengths long to leave the near field",
    "tapered_drive": "the drive builds up too slowly to give a sharp onset",
    "does_not_move": "the wave hardly moves with stress, so it may come through the frame",
}


@dataclass(frozen=True)
class _Picks:
    """In grid steps since the drive, with the lag still in them."""

    time: Array
    earliest: Array
    latest: Array
    doubts: dict[str, Mask]


def nothing_found(count: int, setup: Setup) -> Arrivals:
    time, earliest, latest, marker = np.full((4, count), np.nan)
    quality: list[Quality] = ["none"] * count
    lag = setup.lag or 0.0
    return Arrivals(time, earliest, latest, marker, quality, [()] * count, lag, setup.polarity)


def verdict(
    located: np.ndarray, model: Model, onset: Onset, log_stress: Array, setup: Setup
) -> Arrivals:
    """`setup` has the lag and the polarity as calibrated."""
    step, lag = model.grid.step, setup.lag or 0.0
    path = np.where(located["live"], located["time"], np.nan)
    zero = located["origin"] + located["taper"] * step  # what the marker is counted from
    anchors = {row: (at - zero[row]) / step for row, at in setup.anchors.items()}
    if setup.wave == "S" and _stands_still(path, log_stress):
        onset = onset.also(onset.theta + model.template.axis.middle, "does_not_move")
    picks = _picks(located, path, model, onset, anchors, log_stress)
    time, earliest, latest = (x * step - lag for x in (picks.time, picks.earliest, picks.latest))
    picked = time > 0
    time, marker = np.where(picked, [time, zero + picks.time * step], np.nan)
    earliest, latest = np.where(picked, [np.maximum(earliest, time / 4), latest], np.nan)

    doubts = {name: mask & picked for name, mask in picks.doubts.items()}
    explained = np.any(list(doubts.values()), axis=0)
    doubts["imprecise"] = ~explained & (latest - earliest > 2 * WIDEST_GOOD * time)
    flags = flag_tuples(doubts)
    quality: list[Quality] = [
        "none" if not found else "doubtful" if own else "good"
        for found, own in zip(picked.tolist(), flags, strict=True)
    ]
    notes = tuple(
        f"The picks are doubtful: {reason}. Look at the waterfall, and set an anchor on its "
        "clearest record to settle them."
        for name, reason in NOTES.items()
        if name == onset.doubt and name in doubts and doubts[name].any()
    )
    return Arrivals(time, earliest, latest, marker, quality, flags, lag, setup.polarity, notes)


def _picks(
    located: np.ndarray,
    path: Array,
    model: Model,
    onset: Onset,
    anchors: Mapping[int, float],
    log_stress: Array,
) -> _Picks:
    axis, period = model.template.axis, model.template.period
    stretch, rows = axis.stretch(path), np.arange(len(path))
    guides = {row: (at - path[row]) / stretch[row] for row, at in sorted(anchors.items())}
    guides = {row: theta for row, theta in guides.items() if np.isfinite(theta)}
    if guides:
        theta, early, late = _between_anchors(guides, rows, period)
        common = np.hypot(READING_ERROR * period, located["error"][list(guides)].min())
        doubts = {"anchors_disagree": late > early}
        doubts["anchor_on_poor_match"] = np.full(
            len(path), located["correlation"][list(guides)].max() <= SAME_SHAPE
        )
    else:
        theta, early, late = np.outer(
            [onset.theta, onset.earliest, onset.latest], np.ones(len(path))
        )
        common, doubts = onset.error, {onset.doubt: np.full(len(path), bool(onset.doubt))}
    unlike = located["correlation"] <= SAME_SHAPE
    doubts["poor_match"] = unlike
    doubts["cycle_skip"] = located["latest"] > located["earliest"]
    doubts["faint"], doubts["cut_off"] = located["faint"].copy(), located["cut_off"].copy()

    drift = STRETCH_ERROR * period * np.log(path / axis.middle)
    margin = COVERAGE * np.sqrt(common**2 + located["error"] ** 2 + drift**2)
    margin += unlike * period * np.minimum(1, (1 - located["correlation"]) / (1 - NO_LIKENESS))
    time = path + stretch * theta
    earliest = located["earliest"] + stretch * (early - margin)
    latest = located["latest"] + stretch * (late + margin)
    live, offsets = located["live"], np.zeros(len(path))
    offsets[live] = jumps(path[live], log_stress[live])
    doubts["jump"] = (offsets != 0) & (located["correlation"] < SAME_WAVE)
    continued = np.exp(-offsets * doubts["jump"])
    earliest, latest = earliest * np.minimum(continued, 1), latest * np.maximum(continued, 1)
    for row, at in anchors.items():
        reading = COVERAGE * READING_ERROR * period
        time[row], earliest[row], latest[row] = at, at - reading, at + reading
        for mask in doubts.values():
            mask[row] = False
    return _Picks(time, earliest, latest, doubts)


def _between_anchors(
    guides: Mapping[int, float], rows: np.ndarray, period: float
) -> tuple[Array, Array, Array]:
    """Each record's onset on the template, and the span of its two anchors if they disagree."""
    at, thetas = np.array(list(guides)), np.array(list(guides.values()))
    after = np.searchsorted(at, rows)
    sides = thetas[np.clip([after - 1, after], 0, at.size - 1)]
    disagree = np.ptp(sides, axis=0) > ANCHORS_DISAGREE * period
    nearest = thetas[np.rint(np.interp(rows, at, np.arange(at.size))).astype(np.intp)]
    theta = np.where(disagree, nearest, np.interp(rows, at, thetas))
    early, late = np.where(disagree, np.sort(sides, axis=0), theta)
    return theta, early, late


def _stands_still(path: Array, log_stress: Array) -> bool:
    known = np.isfinite(path + log_stress)
    if not known.any() or np.ptp(log_stress[known]) < np.log(TELLING_STRESS_RATIO):
        return False
    slope = np.polyfit(log_stress[known], np.log(path[known]), 1)[0]
    return bool(abs(slope) < LEAST_STRESS_EXPONENT)
