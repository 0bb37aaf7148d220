"""Tools for logged series: noise, turning points, runs and moving windows, all in linear time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bewave.arrays import Array, Indices


def noise(values: Array) -> float:
    """The standard deviation of the scatter about a smooth trend, from second differences.

    The largest tenth is left out, so that corners and spikes do not count. Unlike a median, the
    rest still sees the steps of a coarse converter.
    """
    bends = np.abs(np.diff(values[np.isfinite(values)], 2))
    if bends.size < 10:
        return 0.0
    usual = bends[bends <= np.quantile(bends, 0.9)]
    return float(np.sqrt(np.mean(usual**2) / 6) / 0.79)  # trimming leaves 0.79 of a normal rms


def turning_points(values: Array, threshold: float) -> list[int]:
    """The first row, each extreme from which the values turn back by `threshold`, and the last."""
    numbers = values.tolist()
    turns, high, low, direction = [0], 0, 0, 0
    for row, value in enumerate(numbers):
        high = row if value >= numbers[high] else high
        low = row if value <= numbers[low] else low
        if direction >= 0 and value < numbers[high] - threshold:
            turns += [high] if direction else []
            direction, low = -1, row
        elif direction <= 0 and value > numbers[low] + threshold:
            turns += [low] if direction else []
            direction, high = 1, row
    return [*turns, len(numbers) - 1]


def runs(labels: NDArray) -> list[slice]:
    """The stretches of equal labels."""
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]


def group_means(groups: Indices, *columns: Array) -> list[Array]:
    """Each column's mean in each group that has members, in the order of the group numbers."""
    counts = np.bincount(groups)
    return [np.bincount(groups, column)[counts > 0] / counts[counts > 0] for column in columns]


@dataclass(frozen=True)
class Windows:
    """For each row, the rows from `start` up to but not including `stop`."""

    start: Indices
    stop: Indices

    def mean(self, values: Array) -> Array:
        """NaN where a window holds a value that is not finite."""
        known = np.isfinite(values)
        totals = np.concatenate([[0.0], np.cumsum(np.where(known, values, 0.0))])
        missing = np.concatenate([[0], np.cumsum(~known)])
        means = (totals[self.stop] - totals[self.start]) / (self.stop - self.start)
        return np.where(missing[self.stop] == missing[self.start], means, np.nan)

    def slope(self, x: Array, y: Array) -> Array:
        """The least-squares slope of y against x; NaN where x does not vary."""
        varies = x[self.stop - 1] != x[self.start]
        x = x - x.mean()  # keeps the running sums small
        mean_x = self.mean(x)
        variance = np.where(varies, self.mean(x * x) - mean_x**2, np.nan)
        return (self.mean(x * y) - mean_x * self.mean(y)) / np.where(variance > 0, variance, np.nan)
