"""The apparatus's own deflection, from a run on a metal dummy.

A test seldom turns at the loads where its dummy run did, so one rule covers every path. Above
the greatest load so far, deflection follows the dummy's first-loading curve. Below it, each
branch has the shape of the dummy's nearest unloading or reloading curve, stretched to join the
turning point where it began to the one before. A loop that closes is forgotten, so that noise
cannot accumulate.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bewave.arrays import Array
from bewave.consolidation.series import group_means, turning_points
from bewave.errors import InputError

Turn = tuple[float, float]  # a load and the deflection there

_BINS = 80  # a densely logged dummy run is averaged down to this many points a curve
_REVERSAL = 0.03  # of the greatest load


@dataclass(frozen=True, eq=False)
class _Curve:
    """Deflection against load, continued straight beyond its ends."""

    load: Array
    deflection: Array

    @classmethod
    def through(cls, load: Array, deflection: Array) -> _Curve | None:
        from scipy.interpolate import PchipInterpolator

        if np.ptp(load) == 0:
            return None
        # Even steps in the root of the load put more points where the curve bends most.
        bins = np.rint(_BINS * np.sqrt((load - load.min()) / np.ptp(load))).astype(np.intp)
        x, y = group_means(bins, load, deflection)
        grid = x[0] + np.ptp(x) * np.linspace(0, 1, 10 * _BINS) ** 2
        smooth = PchipInterpolator(x, y)(grid)
        reach = 100 * np.ptp(x)
        below = y[0] - reach * (y[1] - y[0]) / (x[1] - x[0])
        above = y[-1] + reach * (y[-1] - smooth[-_BINS // 2]) / (x[-1] - grid[-_BINS // 2])
        return cls(np.r_[x[0] - reach, grid, x[-1] + reach], np.r_[below, smooth, above])

    def __call__(self, load: Array) -> Array:
        return np.interp(load, self.load, self.deflection)


@dataclass(frozen=True, eq=False)
class _Limb:
    """An unloading or reloading of the dummy, as its offset from the first-loading curve."""

    top: float
    share: Array  # load over `top`
    offset: Array  # over the first-loading deflection at `top`


class DummyRun:
    """Deflection against the load cell's reading, with hysteresis. Rows are in logged order."""

    def __init__(self, load: Array, deflection: Array) -> None:
        if load.size < 2 or np.ptp(load) == 0:
            raise InputError("a dummy run needs readings at two or more loads.")
        if load[0] == load.max():  # listed from the top down
            load, deflection = load[::-1], deflection[::-1]
        self.greatest_load = float(load.max())
        turns = turning_points(load, _REVERSAL * np.ptp(load))
        limbs = [slice(start, stop + 1) for start, stop in pairwise(turns)]
        virgin = np.zeros(load.size, dtype=bool)
        for rows in limbs:
            if load[rows.stop - 1] > load[rows.start]:
                virgin[rows] = load[rows] > load[: rows.start].max(initial=-np.inf)
        loading = _Curve.through(load[virgin], deflection[virgin]) if virgin.any() else None
        if loading is None:
            raise InputError("a dummy run must start with a rising load.")
        self._loading = loading
        self._unloaded = float(loading(np.zeros(1))[0])
        if not self._virgin(load).max() > 0:
            raise InputError("the dummy's displacement does not grow with the load.")
        self._unloadings: list[_Limb] = []
        self._reloadings: list[_Limb] = []
        for rows in limbs[1:]:
            self._add_limb(load[rows], deflection[rows], load[: rows.start + 1].max())

    @property
    def has_unloading(self) -> bool:
        return bool(self._unloadings)

    def along(self, load: Array) -> Array:
        """The deflection at each load of a test, in order."""
        return self.follow(load, [])[0]

    def follow(self, load: Array, turns: Sequence[Turn]) -> tuple[Array, list[Turn]]:
        """The deflections after a history of `turns`, and the history to pass next time."""
        loads = [turn[0] for turn in turns] + load.tolist()
        starts, ends, open_turns = _branches(loads, len(turns))
        known = np.array([*loads, 0.0])  # the index -1 is the unloaded frame
        start, end = known[starts], known[ends]
        on_branch = np.array(starts) >= 0
        steps = np.zeros((2, load.size))
        if on_branch.any():
            steps[:, on_branch] = self._steps(load[on_branch], start[on_branch], end[on_branch])
        deflections = [turn[1] for turn in turns]
        rows = zip(starts, ends, self._virgin(load).tolist(), *steps.tolist(), strict=True)
        for first, last, virgin, step, whole in rows:
            if first < 0:
                deflections.append(virgin)
                continue
            closing = deflections[last] - deflections[first] if last >= 0 else whole
            deflections.append(deflections[first] + (step * closing / whole if whole else 0.0))
        history = [(loads[row], deflections[row]) for row in open_turns]
        return np.array(deflections[len(turns) :]), history

    def _virgin(self, load: Array) -> Array:
        return self._loading(load) - self._unloaded

    def _add_limb(self, load: Array, deflection: Array, peak: float) -> None:
        below_peak = load <= peak
        curve = _Curve.through(load[below_peak], deflection[below_peak])
        if curve is None:
            return
        top = min(float(load.max()), peak)
        grid = np.append(curve.load[1:-1][curve.load[1:-1] < top], top)
        offset = (curve(grid) - self._loading(grid)) / self._virgin(np.array(top))
        family = self._unloadings if load[-1] < load[0] else self._reloadings
        family.append(_Limb(top, grid / top, offset))

    def _steps(self, load: Array, start: Array, end: Array) -> Array:
        """The unstretched change in deflection from `start` to `load`, and to `end`."""
        points = np.array([start, load, end])
        shape = self._virgin(points)
        top = np.maximum(start, end)
        for family, chosen in ((self._unloadings, start > end), (self._reloadings, start < end)):
            chosen &= top > 0
            if not (family and chosen.any()):
                continue
            nearest = np.argmin([np.abs(top - limb.top) for limb in family], axis=0)
            for number, limb in enumerate(family):
                rows = chosen & (nearest == number)
                offset = np.interp(points[:, rows] / top[rows], limb.share, limb.offset)
                shape[:, rows] += offset * self._virgin(top[rows])
        return shape[1:] - shape[0]


def _branches(loads: list[float], known: int) -> tuple[list[int], list[int], list[int]]:
    """For each row after the `known` open turns, the turning points that its branch joins.

    A start of -1 means first loading, and an end of -1 the unloaded frame. Also returns the turns
    that are still open: the greatest load, the least since, the greatest since that, and so on,
    ending with the last row.
    """
    turns = list(range(known))
    starts, ends = [], []
    for row in range(known, len(loads)):
        load = loads[row]
        # Odd places in the list are peaks: going on in the same direction replaces the last row.
        sign = 1 if len(turns) % 2 else -1
        if turns and sign * (load - loads[turns[-1]]) >= 0:
            turns.pop()
        else:
            sign = -sign
        while len(turns) >= 2 and sign * (load - loads[turns[-2]]) >= 0:
            del turns[-2:]
        starts.append(turns[-1] if turns else -1)
        ends.append(turns[-2] if len(turns) >= 2 else -1)
        turns.append(row)
    return starts, ends, turns
