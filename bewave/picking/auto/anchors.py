"""Following the lobe that a user picked through the other records, by likeness of waveform."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array, Indices, Mask
from bewave.picking.auto.likeness import SAME_LOBE, matches
from bewave.picking.auto.lobes import wave_period
from bewave.picking.auto.log_time import STEP
from bewave.picking.auto.onsets import Onsets, lobe_about
from bewave.picking.auto.path import by_stress, shown_step
from bewave.picking.auto.picks import WIDEST_GOOD, Z_90, Picks
from bewave.picking.traces import Trace

READING_ERROR, MOST_READING_ERROR = 1 / 16, 0.05  # of a period, and of the travel time
LEAST_LIKENESS = 0.7  # of a link that is trusted
_MEMORY = 4  # trusted records with which the next is compared
_MOST_MISSES = 3  # records in a row with a wave that cannot be followed
_DRIFT = 0.06  # of a step: the standard error that comes of the wave's changing shape
_ROUND_REACH = 0.03  # by which the waveforms may say that the times of a round differ
_LEAST_SUPPORT = 0.02  # the chance that the network must give a lobe, to help in timing it


@dataclass(frozen=True)
class Follower:
    """What is known of a series when its anchors are followed."""

    traces: Sequence[Trace]
    automatic: Picks
    onsets: Onsets
    rounds: Indices
    log_stress: Array

    def anchored(self, anchors: Mapping[int, float]) -> tuple[Picks, Mask]:
        """The picks, and which of them rest on an anchor. `anchors` are travel times by row."""
        rows, every = np.array(sorted(anchors)), np.arange(len(self.traces))
        periods = np.array([wave_period(self.traces[row], anchors[row]) for row in rows])
        # Each anchor is followed both ways, as far as the next one.
        from_before, from_after = np.full((2, 2, every.size), np.nan)
        bounds = [-1, *rows.tolist(), every.size]
        for before, row, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
            from_before[:, row:after] = self._follow(every[row:after], anchors[row])
            span = every[before + 1 : row + 1][::-1]
            from_after[:, span] = self._follow(span, anchors[row])
        sides = np.array([from_before, from_after])
        weights = np.nan_to_num(1 / (sides[:, 1] + 1e-10))
        followed = weights.any(axis=0)
        total = np.where(followed, weights.sum(axis=0), np.nan)
        logs = np.sum(weights * np.nan_to_num(sides[:, 0]), axis=0) / total

        lobe = np.interp(every, rows, periods / [anchors[row] for row in rows])
        same = np.minimum(SAME_LOBE * lobe, 2 * WIDEST_GOOD)
        disagree = np.abs(sides[0, 0] - sides[1, 0]) > same
        nearer, further = np.where(weights[0] >= weights[1], sides[:, 0], sides[::-1, 0])
        times = np.exp(np.where(disagree, nearer, logs))
        own = Z_90 * np.sqrt(1 / total) + STEP / 2
        whole = np.hypot(own, np.minimum(READING_ERROR * lobe, MOST_READING_ERROR))
        led = Picks(times, whole, whole, own, np.zeros(every.size))
        led = led.doubted("anchors_disagree", disagree, np.exp(further))
        led = led.doubted("imprecise", whole > WIDEST_GOOD)

        # Past a weak link the automatic picks stand, but not as good ones if they were overruled.
        picks, moves = self.automatic, np.log(times / self.automatic.times)
        known = np.isfinite(moves)
        if known.any() and followed.sum() > rows.size:
            moves = np.interp(every, every[known], moves[known])
            lost = ~followed & ((np.abs(moves) > same) | ~picks.is_good)
            picks = picks.doubted("weak_link", lost, picks.times * np.exp(moves))
        return picks.overruled(followed, led), followed

    def _follow(self, rows: Indices, anchor: float) -> Array:
        """The logarithms of time and their variances, from an anchor on the first of these rows."""
        found = np.full((2, rows.size), np.nan)
        found[:, 0] = np.log(anchor), 0.0
        share, centre, _ = self._network_lobe(rows[0], np.log(anchor))
        offset = np.log(anchor) - centre if share > _LEAST_SUPPORT else None
        trusted, misses = [0], 0
        for at, row in enumerate(rows.tolist()[1:], 1):
            is_live = np.isfinite(self.automatic.times[row])
            link, last = self._link(rows, found, trusted, row), trusted[-1]
            in_round = is_live and self.rounds[row] == self.rounds[rows[last]]
            if in_round and (link is None or abs(link[0] - found[0, last]) > _ROUND_REACH):
                link = found[0, last], found[1, last]  # a round has one onset
            if link is None:
                misses += is_live
                if misses == _MOST_MISSES:
                    break
                continue
            found[:, at] = link if offset is None else self._steadied(row, *link, offset)
            trusted, misses = [*trusted[1 - _MEMORY :], at], 0
        return found

    def _link(
        self, rows: Indices, found: Array, trusted: list[int], row: int
    ) -> tuple[float, float] | None:
        """The lobe in `row`, from the trusted record most like it. None if the link is weak."""
        best, link = LEAST_LIKENESS, None
        for at in reversed(trusted):
            known, time = self.traces[rows[at]], float(np.exp(found[0, at]))
            period = wave_period(known, time)
            # A lobe can resemble another, so it must lie where a second witness expects it. That is
            # the whole wave if the records are alike, and otherwise the network.
            taken = self.onsets.path[row] - self.onsets.path[rows[at]]
            usual = float(by_stress(self.log_stress[row] - self.log_stress[rows[at]]))
            step, _ = shown_step(known, time, self.traces[row], usual, taken) or (taken, None)
            expected = time * np.exp(STEP * step)
            lobes = matches(known, time, period, self.traces[row], expected, near=True)
            if lobes and lobes[0].likeness > best:
                best = lobes[0].likeness
                log_time = float(np.log(lobes[0].time))
                error = np.sqrt(found[1, at]) + _DRIFT * abs(log_time - found[0, at])
                link = log_time, float(error**2 + lobes[0].error ** 2)
            if best > 0.97:
                break
        return link

    def _network_lobe(self, row: int, log_time: float) -> tuple[float, float, float]:
        """The network's peak about this time: its chance, its centre and its variance."""
        onsets = self.onsets
        column = (log_time - onsets.axis.first) / STEP - onsets.starts[row]
        [share], [centre], [spread] = lobe_about(onsets.chances[row : row + 1], np.array([column]))
        return share, log_time + STEP * (centre - column), (STEP * spread) ** 2 + 1e-6

    def _steadied(
        self, row: int, log_time: float, variance: float, offset: float
    ) -> tuple[float, float]:
        """Errors add up along the links, so the network's peak on the same lobe is weighed in."""
        share, centre, spread = self._network_lobe(row, log_time - offset)
        gain = variance / (variance + spread / 16) * (share > _LEAST_SUPPORT)
        return log_time + gain * (centre + offset - log_time), variance * (1 - gain)
