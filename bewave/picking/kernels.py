"""Small compiled pieces that the methods share. Positions are fractional sample indices.

Kernels release the GIL and hold no state, so any number of threads may call them. Hot loops run
over whole slices, which lets the compiler drop its test for negative indices and vectorise.
"""

import math

import numba
import numpy as np

from bewave.arrays import Array

# Sums may be reordered, for speed, but NaN and infinity keep their meaning.
kernel = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
# For samples already known to be finite, whose running maximum can then be vectorised.
finite_kernel = numba.njit(cache=True, nogil=True, fastmath=True)

MAJOR = 0.3  # a lobe is major from this fraction of the largest swing


@kernel
def mean(values: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@kernel
def white_noise(values: Array) -> float:
    """The rms of sample-to-sample noise, from second differences. NaN or inf if any sample is."""
    total = 0.0
    for i in range(len(values) - 2):
        total += (values[i] - 2 * values[i + 1] + values[i + 2]) ** 2
    return math.sqrt(total / (6 * (len(values) - 2)))


@kernel
def ranked(values: Array, rank: int) -> float:
    """The value with `rank` smaller ones, by a partial selection sort in place."""
    for i in range(rank + 1):
        least = i
        for j in range(i + 1, len(values)):
            if values[j] < values[least]:
                least = j
        values[i], values[least] = values[least], values[i]
    return values[rank]


@kernel
def block_means(values: Array, size: int, level: float, means: Array) -> None:
    """Fill `means` with the mean of each whole block of `size` samples, less `level`."""
    block = np.uint64(size)
    for i in range(len(means)):
        total, start = 0.0, np.uint64(i) * block
        for j in range(start, start + block):
            total += values[j]
        means[i] = total / size - level


@kernel
def vertex(before: float, at: float, after: float) -> float:
    """How far the turning point of a parabola through three samples lies from the middle one."""
    curvature = before - 2 * at + after
    return min(0.5, max(-0.5, 0.5 * (before - after) / curvature)) if curvature else 0.0


@kernel
def smoothing(noise: float, height: float, lobe: float) -> int:
    """Half the running mean that brings noise to 1% of a lobe, within a quarter of its length."""
    return int(min(0.5 * (noise / (0.01 * height)) ** 2, lobe / 8))


@kernel
def upright(values: Array, start: int, stop: int, half: int, level: float, sign: float) -> Array:
    """A centred running mean of values[start:stop], less `level`, times `sign`."""
    smooth = np.empty(stop - start)
    if half <= start and stop + half < len(values):  # the usual case, free of the record's ends
        leaving, entering = values[start - half : stop - half], values[start + half + 1 :]
        average, share = mean(values[start - half : start + half + 1]), 1 / (2 * half + 1)
        for i in range(len(smooth)):
            smooth[i] = sign * (average - level)
            average += share * (entering[i] - leaving[i])
        return smooth
    low = high = max(0, start - half)
    total = 0.0
    for i in range(start, stop):
        while high < min(len(values), i + half + 1):
            total += values[high]
            high += 1
        if low < i - half:
            total -= values[low]
            low += 1
        smooth[i - start] = sign * (total / (high - low) - level)
    return smooth


@kernel
def climb(values: Array, index: int, level: float, sign: float) -> int:
    """The top of the lobe that is rising at `index`: the highest sample before it halves."""
    top = index
    for i in range(index + 1, len(values)):
        if sign * values[i] > sign * values[top]:
            top = i
        elif sign * (values[i] - level) < 0.5 * sign * (values[top] - level):
            break
    return top


@kernel
def crossing(lobe: Array, top: int, step: int, level: float) -> float:
    """Where the samples first fall to `level`, going from `top` by `step` (1 or -1)."""
    i = top
    while 0 <= i + step < len(lobe):
        if lobe[i + step] <= level < lobe[i]:
            return i + step * (lobe[i] - level) / (lobe[i] - lobe[i + step])
        i += step
    return float(i)


@kernel
def foot(lobe: Array, top: int, step: int) -> float:
    """Where the line through 10% and 30% of a lobe's flank meets zero."""
    low = crossing(lobe, top, step, 0.1 * lobe[top])
    high = crossing(lobe, top, step, 0.3 * lobe[top])
    return low + 0.5 * (low - high)


@kernel
def crest(lobe: Array, top: int) -> float:
    """The middle of a lobe's top tenth, which noise, rounding and clipping hardly move."""
    before = crossing(lobe, top, -1, 0.9 * lobe[top])
    after = crossing(lobe, top, 1, 0.9 * lobe[top])
    if after - before < 3 and 0 < top < len(lobe) - 1:
        return top + vertex(lobe[top - 1], lobe[top], lobe[top + 1])
    return 0.5 * (before + after)


def thinned(values: Array, size: int) -> Array:
    """The mean of each whole block of `size` samples, for code that is not compiled."""
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
