"""Finding, in one record, the lobe that was picked in another."""

import math
from typing import NamedTuple

import numpy as np

from bewave.arrays import Array
from bewave.picking.kernels import finite_kernel, vertex
from bewave.picking.signals import TINY, averages
from bewave.picking.traces import Trace

SAME_LOBE = 0.3  # periods, within which two times are on one lobe
SAME_WAVE = 0.95  # the likeness of two records that surely show the same lobe
_LINK_ERROR = 0.05  # periods, for a likeness of zero
_PER_PERIOD = 24
_BEFORE, _AFTER = 0.6, 1.5  # periods about the onset that are compared
_REACH = 0.3  # of the travel time, or over a period, within which the lobe is looked for
_MOST_STRETCH = 0.25
_SAME_DRIVE = 0.04
_BODY, _BODY_STEP, _BODY_REACH = 2.2, 1 / 80, 16  # travel times; its logarithm; and such steps


class Match(NamedTuple):
    time: float
    likeness: float  # a correlation coefficient
    error: float  # the standard error of the time, as a fraction


def is_clearly_better(likeness: float, other: float) -> bool:
    """Whether it leaves under half the misfit. Ringing lobes differ little, so ratios are used."""
    return 1.01 - likeness < (1.01 - other) / 2


def is_unrivalled(lobes: list[Match]) -> bool:
    return all(is_clearly_better(lobes[0].likeness, each.likeness) for each in lobes[1:])


def driven_alike(one: Trace, other: Trace) -> bool:
    return abs(one.pulse.period - other.pulse.period) <= _SAME_DRIVE * one.pulse.period


def matches(
    known: Trace, time: float, period: float, other: Trace, expected: float, near: bool = False
) -> list[Match]:
    """The two places in `other`, about `expected`, that are most like `known` about `time`.

    With `near`, only the lobe that is expected is looked at.
    """
    step = period / _PER_PERIOD
    first = -int(min(_BEFORE * period, 0.6 * time) / step)
    edges = np.arange(first, _AFTER * _PER_PERIOD + 1) - 0.5  # in steps from the onset
    later = int(min(max(_REACH * expected / step, 1.25 * _PER_PERIOD), 6 * _PER_PERIOD))
    later = int(SAME_LOBE * _PER_PERIOD) + 1 if near else later
    found = _best_two(
        known.means(time + step * edges), edges, other.values, (expected - other.t0) / other.dt,
        step / other.dt, min(later, int(0.7 * expected / step) + 1), later,
    )  # fmt: skip
    return [
        Match(at, likeness, _LINK_ERROR * period / time * math.sqrt(1.002 - likeness))
        for shift, likeness in sorted(found.tolist(), key=lambda each: -each[1])
        if likeness > 0 and (at := expected + step * shift) > 0
    ]


def body_step(one: Trace, time: float, other: Trace, expected: float) -> tuple[float, float]:
    """How much later the whole wave is in `other`, in the logarithm of time, and its likeness.

    The wave of `one` starts at `time`. Its large late lobes show the step even where other waves
    hide the onset. Of the lobes that match about as well, the one nearest `expected` is taken.
    """
    size = int(math.log(min(_BODY, one.end / time)) / _BODY_STEP)
    if size < _BODY_REACH:
        return math.nan, 0.0
    places = np.arange(-_BODY_REACH - 2, size + _BODY_REACH + 1) * _BODY_STEP
    means = (
        each.means(time * np.exp(places + shift)) for each, shift in ((one, 0), (other, expected))
    )
    known, slopes = (each[2:] - each[:-2] for each in means)
    scores = _slid(known[_BODY_REACH:-_BODY_REACH], slopes)
    shifts = np.arange(-_BODY_REACH, _BODY_REACH + 1)
    is_peak = (scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:])
    best = 1 + int(np.argmax(is_peak * (scores - 0.3 * (shifts / _BODY_REACH) ** 2)[1:-1]))
    step = shifts[best] + vertex(*scores[best - 1 : best + 2])
    return expected + _BODY_STEP * step, scores[best] * is_peak[best - 1]


@finite_kernel
def _slid(template: Array, samples: Array) -> Array:
    """The correlation of the template with the samples, at each shift."""
    template, scores = _unit(template), np.empty(samples.size - template.size + 1)
    for shift in range(scores.size):
        scores[shift] = _dot(_unit(samples[shift : shift + template.size]), template)
    return scores


@finite_kernel
def _best_two(
    template: Array, edges: Array, values: Array, at: float, step: float, earlier: int, later: int
) -> Array:
    """Rows of a shift, in steps, and its likeness. `at` and `step` are in samples of `values`."""
    template, size = _unit(template), template.size
    samples = _resampled(values, at + step * (edges[0] - earlier), step, size + earlier + later)
    scores = _slid(template, samples)
    found, tops = np.zeros((2, 2)), np.zeros(2)
    for n in range(1, scores.size - 1):
        weaker = 0 if tops[0] < tops[1] else 1
        if scores[n - 1] < scores[n] >= scores[n + 1] and scores[n] > tops[weaker]:
            tops[weaker] = scores[n]
            found[weaker, 0] = n - earlier + vertex(scores[n - 1], scores[n], scores[n + 1])
    for n in range(2):
        if tops[n] > 0:
            more, found[n, 1] = _refined(template, edges[0], values, at + step * found[n, 0], step)
            found[n, 0] += more
    return found


@finite_kernel
def _refined(
    template: Array, first: float, values: Array, at: float, step: float
) -> tuple[float, float]:
    """A further shift and the likeness, once the wave may also stretch from its onset.

    A softer soil rings more slowly, which would otherwise pass for a later onset.
    """
    size, shift, stretch = template.size, 0.0, 1.0
    by_shift, by_stretch = np.empty(size), np.empty(size)
    for turn in range(3):
        wave = _unit(
            _resampled(values, at + step * (shift + first * stretch), step * stretch, size)
        )
        likeness = _dot(wave, template)
        if turn == 2 or likeness < 0.5:
            break
        for n in range(size):  # Gauss and Newton's method
            before, after = max(n - 1, 0), min(n + 1, size - 1)
            by_shift[n] = (wave[after] - wave[before]) / (after - before) / stretch
            by_stretch[n] = by_shift[n] * (first + 0.5 + n)
        aa, ab = _dot(by_shift, by_shift), _dot(by_shift, by_stretch)
        bb = _dot(by_stretch, by_stretch)
        a = _dot(by_shift, template) / likeness - _dot(by_shift, wave)
        b = _dot(by_stretch, template) / likeness - _dot(by_stretch, wave)
        determinant = aa * bb - ab * ab + TINY
        more = (b * aa - a * ab) / determinant
        if abs(stretch + more - 1) > _MOST_STRETCH:
            break
        shift, stretch = shift + (a * bb - b * ab) / determinant, stretch + more
    return shift, likeness


@finite_kernel
def _resampled(values: Array, start: float, step: float, count: int) -> Array:
    edges = np.empty(count + 1)
    for n in range(count + 1):
        edges[n] = start + n * step
    return averages(values, edges)


@finite_kernel
def _unit(wave: Array) -> Array:
    """Less its drift, and of unit length."""
    size, level, slope = wave.size, 0.0, 0.0
    for n in range(size):
        level += wave[n] / size
        slope += wave[n] * (n - (size - 1) / 2) * 12 / (size**3 - size)
    unit = np.empty(size)
    for n in range(size):
        unit[n] = wave[n] - level - slope * (n - (size - 1) / 2)
    length = math.sqrt(_dot(unit, unit)) + TINY
    for n in range(size):
        unit[n] /= length
    return unit


@finite_kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for n in range(a.size):
        total += a[n] * b[n]
    return total
