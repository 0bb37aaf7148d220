"""The picks of one series while they are worked out, and how the network's chances become picks."""

from dataclasses import dataclass, field, replace

import numpy as np

from bewave.arrays import Array, Mask
from bewave.picking.auto.card import Calibration
from bewave.picking.auto.log_time import STEP
from bewave.picking.auto.onsets import LOBE, Onsets, lobe_about
from bewave.picking.signals import TINY

Z_90 = 1.645
WIDEST_GOOD = 0.08  # a good pick's interval reaches no further than this on either side
# What no simulation knows, as a standard error: where an element's tip acts, and the true lag.
UNMODELLED_ERROR = 0.01
_DOUBTFUL_TAIL = 0.005  # of the chances, that a doubtful interval leaves out on each side
_LEAST_RIVAL = 0.02


@dataclass(frozen=True)
class Picks:
    """One value for each trace. Errors are those of a 90% interval, in the logarithm of time."""

    times: Array  # travel times; NaN where there is no pick
    below: Array  # from the earliest time of the interval to the pick
    above: Array
    own: Array  # the half-width against the other picks of the series
    common: Array  # the half-width of the error that the specimen's other series have too
    doubts: dict[str, Mask] = field(default_factory=dict)  # by flag

    @property
    def is_good(self) -> Mask:
        return np.isfinite(self.times) & ~np.any([*self.doubts.values(), self.times < 0], axis=0)

    @property
    def flags(self) -> dict[str, Mask]:
        """`onset_in_doubt` vouches for a pick against the others, so any other doubt removes it."""
        others = dict(self.doubts)
        in_doubt = others.pop("onset_in_doubt", False)
        flags = {"onset_in_doubt": in_doubt & ~np.any([*others.values()], axis=0)} | others
        return {flag: rows & np.isfinite(self.times) for flag, rows in flags.items()}

    def doubted(self, flag: str, where: Mask, rival: Array | None = None) -> "Picks":
        """With a flag on these picks, whose intervals then also hold the `rival` times."""
        where = where & np.isfinite(self.times)
        picks = replace(self, doubts=self.doubts | {flag: self.doubts.get(flag, False) | where})
        if rival is None or not where.any():
            return picks
        apart = np.log(np.where(where, rival / self.times, 1.0))
        margin = where * (self.own + Z_90 * UNMODELLED_ERROR)
        # If only some picks may be on the wrong lobe, they are wrong against the others too.
        is_partial = where.sum() < np.isfinite(self.times).sum()
        return replace(
            picks,
            below=np.fmax(self.below, margin - apart),
            above=np.fmax(self.above, margin + apart),
            own=np.fmax(self.own, np.abs(apart) * is_partial),
        )

    def overruled(self, where: Mask, other: "Picks") -> "Picks":
        """With these records' picks and flags taken from `other`."""
        names = ("times", "below", "above", "own", "common")
        flags = {
            flag: np.where(where, other.doubts.get(flag, False), self.doubts.get(flag, False))
            for flag in self.doubts | other.doubts
        }
        times, below, above, own, common = (
            np.where(where, getattr(other, name), getattr(self, name)) for name in names
        )
        return Picks(times, below, above, own, common, flags)


def picks_from(onsets: Onsets, calibration: Calibration) -> Picks:
    """Each pick is the centre of its record's peak. Its interval holds any rival peaks."""
    live, chances = onsets.has_wave > 0.5, onsets.chances / (onsets.has_wave[:, None] + TINY)
    places, spreads, jumps = onsets.peaks
    totals = np.cumsum(chances, axis=1)
    # The networks are surer of their peaks than they should be on specimens that are new to them.
    extra = np.hypot(STEP * spreads * np.sqrt(calibration.scale**2 - 1), UNMODELLED_ERROR)
    own = Z_90 * np.hypot(calibration.own_scale * STEP * spreads, calibration.own_floor)

    def reaches(tail: float) -> Array:
        ends = [np.interp([tail, 1 - tail], row, np.arange(row.size) + 0.5) for row in totals]
        bins = (np.transpose(ends) + onsets.starts - places) * [[-1], [1]]
        bins = np.fmax(bins, (onsets.distant - places) * [[-1], [1]] + LOBE / 2).clip(0)
        return np.maximum(np.hypot(STEP * bins, Z_90 * extra), own)

    below, above = reaches(0.05)
    common = calibration.common_share * Z_90 * np.hypot(STEP * spreads, extra)
    picks = Picks(np.where(live, onsets.axis.time(places), np.nan), below, above, own, common)

    widths = np.maximum(below, above)
    is_wide = widths > WIDEST_GOOD
    in_doubt = bool(live.any()) and is_wide[live].mean() > 0.5
    has_rival = widths > 4 * Z_90 * STEP * spreads
    if is_wide.any():  # records that are hard to read are also the least like the training's
        below, above = np.where(is_wide, reaches(_DOUBTFUL_TAIL), [below, above])
        picks = replace(picks, below=below, above=above)
    if not in_doubt:  # a rival that only this record has is its own error
        picks = replace(picks, own=np.where(is_wide, widths, own))
    picks = picks.doubted("onset_in_doubt", is_wide & in_doubt & ~jumps)
    picks = picks.doubted("cycle_skip", is_wide & has_rival & (not in_doubt))
    picks = picks.doubted("imprecise", is_wide & ~has_rival & (not in_doubt))
    return picks.doubted("jump", jumps, onsets.axis.time(onsets.path))


def rival_onsets(onsets: Onsets, row: int, time: float) -> list[tuple[float, float]]:
    """The other travel times at which a record's wave may start, each with its probability."""
    chances, rivals = onsets.chances[row : row + 1].copy(), list[tuple[float, float]]()
    while chances.sum() > _LEAST_RIVAL and len(rivals) < 4:
        [share], [centre], _ = lobe_about(chances, chances.argmax(axis=1).astype(float))
        if share < _LEAST_RIVAL:
            break
        chances[0, np.abs(np.arange(chances.size) - centre) <= LOBE + 1] = 0
        rivals.append((float(onsets.axis.time(onsets.starts[row] + centre)), float(share)))
    return [(at, share) for at, share in rivals if not abs(np.log(at / time)) < LOBE * STEP]
