"""Where the network puts the onsets of a series: a search, and then a closer reading."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bewave.arrays import Array, Indices, Mask
from bewave.picking.auto import features
from bewave.picking.auto.likeness import SAME_WAVE, driven_alike, is_unrivalled, matches
from bewave.picking.auto.lobes import VISIBLE, rise, wave_periods
from bewave.picking.auto.log_time import STEP, Axis, Binned
from bewave.picking.auto.network import GROUP, GUESS, REACH, WINDOW, Weights, log_odds
from bewave.picking.auto.path import best_path, shown_steps, usual_steps
from bewave.picking.signals import TINY, spread_out
from bewave.picking.traces import Trace

LOBE = 7  # bins on each side of an onset that count as the same choice
_LEAST_SHOWN = 0.03  # the chance that a record must give to the path, or it takes its own onset
_ANY_ONSET, _FURTHEST = 1e-6, 100  # the least chance of a bin, within these bins of a peak
_UNRELATED = 36  # bins, or a third of the time, from each record to the next
_TENTH = 12  # bins
_FAINTEST = 0.03  # of the picked wave
_LIKELY = 0.22  # the share of a series' chances that makes a distant onset a rival
_MOST_KEYS = 60  # records that are always read; the others of a long series may resemble them
_MOST_TOGETHER = 60  # records that the network reads as one group


@dataclass(frozen=True)
class Onsets:
    """For each record, the chance of an onset in each bin of a window, and the bin chosen."""

    axis: Axis
    starts: Indices  # the place of each window's first bin
    chances: Array  # records by bins. What a row lacks of 1 is the chance that it has no wave
    path: Indices  # places
    # The place of an onset that another reading thought likely, far from the path; or NaN.
    distant: Array | float = np.nan

    @property
    def has_wave(self) -> Array:
        return self.chances.sum(axis=1)

    @cached_property
    def peaks(self) -> tuple[Array, Array, Mask]:
        """The place and spread of each record's peak, and whether that is off the path."""
        columns = (self.path - self.starts).astype(float)
        jumps = lobe_about(self.chances, columns)[0] < _LEAST_SHOWN * self.has_wave
        columns = np.where(jumps, self.chances.argmax(axis=1), columns)
        _, centres, spreads = lobe_about(self.chances, columns)
        return self.starts + centres, spreads, jumps

    @property
    def sureness(self) -> float:
        """The mean logarithm of the chance that the live records give to the path."""
        shares = lobe_about(self.chances, (self.path - self.starts).astype(float))[0]
        return float(np.log(shares[self.has_wave >= min(0.5, self.has_wave.max())] + 1e-3).mean())

    def unless_doubted_by(self, other: "Onsets") -> "Onsets":
        """Where `other` thinks an onset 10% from these likely, that is kept as a rival."""
        apart = other.starts[:, None] + np.arange(WINDOW) - self.peaks[0][:, None]
        far = other.chances * (np.abs(apart) > _TENTH)
        if far.sum() < _LIKELY * other.chances.sum():
            return self
        return replace(self, distant=other.starts + far.argmax(axis=1))

    def weighed(self, offsets: np.ndarray, likelihood: Array, power: float = 1.0) -> "Onsets":
        """With another witness's `likelihood` that the onsets are `offsets` bins from the peaks.

        These chances are first raised to `power`, if that witness has seen the same evidence.
        """
        places, has_wave = np.where(self.peaks[2], self.path, self.peaks[0]), self.has_wave[:, None]
        apart = self.starts[:, None] + np.arange(WINDOW) - places[:, None]
        chances = (self.chances / (has_wave + TINY) + _ANY_ONSET) ** power
        chances *= np.interp(apart, offsets, likelihood) * (np.abs(apart) < _FURTHEST)
        chances *= has_wave / (chances.sum(axis=1, keepdims=True) + TINY)
        # The whole path moves to one lobe.
        totals = np.bincount(
            np.rint(apart + WINDOW).astype(np.intp).clip(0).ravel(), chances.ravel()
        )
        best = np.convolve(totals, np.hanning(9), "same").argmax() - WINDOW
        return replace(self, chances=chances, path=np.rint(places + best).astype(np.intp))


def lobe_about(chances: Array, columns: Array) -> tuple[Array, Array, Array]:
    """The chance of each row's peak about these columns, with its centre and its spread in bins."""
    bins, centres = np.arange(chances.shape[1]), columns
    for _ in range(2):
        weights = chances * (LOBE + 0.5 - np.abs(bins - centres[:, None])).clip(0, 1)
        shares = weights.sum(axis=1)
        centres = (weights @ bins + TINY * centres) / (shares + TINY)
    variances = np.sum(weights * (bins - centres[:, None]) ** 2, axis=1) / (shares + TINY)
    return shares, centres, np.sqrt(variances)


@dataclass(frozen=True)
class Reader:
    """The records of one series, in test order, with what the network is told of them."""

    traces: Sequence[Trace]
    facts: np.ndarray
    log_stress: Array
    rounds: Indices
    axis: Axis
    weights: Weights

    def onsets(self) -> Onsets:
        keys = spread_out(len(self.traces), _MOST_KEYS)
        seen = self._channels(keys)
        searched = self._chances(keys, seen, None)
        rough = searched.argmax(axis=1)[searched.sum(axis=1) > 0.5]
        if rough.size > 1 and np.median(np.abs(np.diff(rough))) > _UNRELATED:
            return self._each_alone()
        found = self._follow(keys, np.zeros_like(keys), searched)
        for _ in range(2):
            found = self._closely(keys, found.path, seen)
        far = searched * (np.abs(np.arange(self.axis.size) - found.path[:, None]) > REACH)
        if far.sum() > _LIKELY * searched.sum():
            rivals = zip(keys, far.argmax(axis=1), found.path, strict=True)
            far[[not self._is_visible(*each) for each in rivals]] = 0
        distant = np.full(len(self.traces), np.nan)
        # One record may be misled by a top-cap wave that the series as a whole sees through.
        if far.sum() > _LIKELY * searched.sum():
            places = np.where(far.sum(axis=1) > _LIKELY / 2, far.argmax(axis=1), np.nan)
            distant = places[np.searchsorted(keys, np.arange(distant.size))]
        return replace(self._with_the_rest(keys, found), distant=distant)

    def _each_alone(self) -> Onsets:
        """Records whose times are far apart have nothing to tell one another."""
        each = []
        for row in np.arange(len(self.traces))[:, None]:
            seen = self._channels(row)
            found = self._closely(row, self._chances(row, seen, None).argmax(axis=1), seen)
            found = self._closely(row, found.path, seen)
            each.append((found.starts, found.chances, found.path))
        return Onsets(self.axis, *map(np.concatenate, zip(*each, strict=True)))

    def about(self, guesses: Indices) -> Onsets:
        """A close reading about these places, with no search."""
        keys = spread_out(len(self.traces), _MOST_KEYS)
        return self._with_the_rest(keys, self._closely(keys, guesses[keys]))

    def _with_the_rest(self, keys: Indices, read: Onsets) -> Onsets:
        """A record that is very like one that was read takes its chances. Any other is read too."""
        every = np.arange(len(self.traces))
        if keys.size == every.size:
            return read
        guesses, others = np.interp(every, keys, read.path), np.setdiff1d(every, keys)
        starts, chances = np.zeros_like(every), np.zeros((every.size, WINDOW))
        starts[keys], chances[keys] = read.starts, read.chances
        for row, at, shift in self._resembling(others, guesses, keys, read):
            whole, part = divmod(shift, 1)
            starts[row], chances[row] = read.starts[at] + whole, (1 - part) * read.chances[at]
            chances[row, 1:] += part * read.chances[at, :-1]
        for rows in _groups(others[~chances[others].any(axis=1)]):
            seen = self._channels(rows)
            found = self._closely(rows, np.rint(guesses[rows]).astype(np.intp), seen)
            starts[rows], chances[rows] = found.starts, found.chances
            # A record that is far from its neighbours' time has no wave in their window.
            if (lost := found.has_wave < 0.5).any():
                searched = self._chances(rows[lost], seen[lost], None)
                found = self._closely(rows[lost], searched.argmax(axis=1), seen[lost])
                starts[rows[lost]] = found.starts
                chances[rows[lost]] = found.chances * (searched.sum(axis=1, keepdims=True) > 0.5)
        return self._follow(every, starts, chances)

    def _resembling(
        self, rows: Indices, guesses: Array, keys: Indices, read: Onsets
    ) -> Iterator[tuple[int, int, float]]:
        """Each row that is very like a nearby key, with which key and the bins between them."""
        times = np.where(read.has_wave > 0.5, self.axis.time(read.path), np.nan)
        known, live = [self.traces[key] for key in keys], np.flatnonzero(np.isfinite(times))
        periods, expected = wave_periods(known, times), self.axis.time(guesses)
        for row in rows.tolist():
            near, trace = live[np.argsort(np.abs(keys[live] - row))[:6]].tolist(), self.traces[row]
            for at in [n for n in near if driven_alike(known[n], trace)][:1]:
                lobes = matches(known[at], times[at], periods[at], trace, expected[row])
                if lobes and lobes[0].likeness > SAME_WAVE and is_unrivalled(lobes):
                    yield row, at, math.log(lobes[0].time / times[at]) / STEP

    def _channels(self, rows: Indices) -> np.ndarray:
        return features.channels(Binned.of([self.traces[row] for row in rows], self.axis))

    def _closely(self, rows: Indices, guesses: Indices, seen: np.ndarray | None = None) -> Onsets:
        chances = np.empty((rows.size, WINDOW))
        for at in _groups(np.arange(rows.size)):
            whole = self._channels(rows[at]) if seen is None else seen[at]
            windows = np.zeros((at.size, WINDOW, features.CHANNELS), np.float32)
            for window, record, start in zip(windows, whole, guesses[at] - GUESS, strict=True):
                part = record[max(start, 0) : max(start + WINDOW, 0)]
                window[max(-start, 0) :][: len(part)] = part
            chances[at] = self._chances(rows[at], windows, guesses[at])
        return self._follow(rows, guesses - GUESS, chances)

    def _chances(self, rows: Indices, seen: np.ndarray, guesses: Indices | None) -> Array:
        facts = features.group_facts(self.facts[rows], self.log_stress[rows], guesses)
        facts[:, features.FEWNESS] = 1 / min(rows.size, GROUP)
        odds = log_odds(self.weights, seen[None], facts[None], guesses is not None)[0]
        odds = np.exp(odds.clip(-40, 40), dtype=np.float64) * seen[..., features.VALID]
        return odds / (1 + odds.sum(axis=1, keepdims=True))

    def _follow(self, rows: Indices, starts: Indices, chances: Array) -> Onsets:
        """Records with no wave are left out of the path, and then put between their neighbours."""
        live = np.flatnonzero(chances.sum(axis=1) >= chances.sum(axis=1).max() / 4)
        # Nearby bins are one choice, so a broad peak counts for as much as a sharp one.
        near = np.apply_along_axis(np.convolve, 1, chances[live], np.hanning(9), "same")
        near /= chances[live].sum(axis=1, keepdims=True) + TINY
        rough, at = starts[live] + near.argmax(axis=1), rows[live]
        steps = usual_steps(rough, self.log_stress[at], self.rounds[at])
        path = best_path(near, starts[live], steps)
        if rows.size <= _MOST_KEYS:  # where neighbours are alike, their waveforms give the step
            steps = shown_steps([self.traces[row] for row in at], self.axis.time(path), steps)
            path = best_path(near, starts[live], steps)
        # The path leans towards a smooth series, and the peaks that it passes through do not.
        shares, centres, _ = lobe_about(chances[live], (path - starts[live]).astype(float))
        places = np.where(shares > _LEAST_SHOWN, starts[live] + centres, path)
        path = np.rint(np.interp(np.arange(rows.size), live, places)).astype(np.intp)
        return Onsets(self.axis, starts, chances, path)

    def _is_visible(self, row: int, rival: int, pick: int) -> bool:
        """Whether a wave that is not tiny against the picked one starts at the rival's place."""
        edges = self.axis.time(np.add.outer([rival, pick], np.arange(REACH)))
        its, picked = (np.ptp(self.traces[row].means(each)) for each in edges)
        return bool(its > _FAINTEST * picked) and rise(self.traces[row], edges[0, 0]) > VISIBLE


def _groups(rows: Indices) -> Iterator[Indices]:
    """Interleaved, so that each group spans the series."""
    count = -(-rows.size // _MOST_TOGETHER)
    return (rows[first::count] for first in range(count))
