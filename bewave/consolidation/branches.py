"""Dividing a CRS log into loading, unloading and holds.

A constant-rate stage is straight in strain, and nearly so in the logarithm of force. The log is
therefore cut at its corners and each straight piece is judged whole, which is as sure with one
reading a second as with one an hour. A direction is +1 (loading), -1 (unloading) or 0 (a hold),
and a row has the direction by which it was reached.
"""

import math
from itertools import pairwise

import numpy as np

from bewave.arrays import Array, Indices
from bewave.consolidation.series import Windows, group_means, noise, runs

NAMES = np.array(["hold", "loading", "unloading"], dtype=object)  # indexed by direction

_MOST_POINTS = 3000  # a longer log is searched in block means, then refined
_NOISE_BAND = 6  # standard deviations within which a piece counts as straight
_FINEST_STRAIN = 1e-4
_FINEST_FORCE = 0.01  # relative
_COARSE = 0.002  # a usual step in strain beyond which a log's bends would pass for noise
_FULL_RATE = 0.7  # of the usual rate: moving, whatever the force does
_AT_REST = 0.02  # of the usual rate
_LEVEL_FORCE = 0.15  # of the usual stiffness: creep under a held stress
_FREE_TRAVEL = 0.002  # strain; less is bedding


def find_directions(time: Array, strain: Array, force: Array, step: float = 0.0) -> Indices:
    """The direction of each row. `strain` is corrected for deflection, and `force` for uplift.

    `step` is the transducer's resolution, as a strain.
    """
    block = math.ceil(time.size / _MOST_POINTS)
    times, strains, forces = group_means(np.arange(time.size) // block, time, strain, force)
    spread = _NOISE_BAND * (np.median(np.abs(np.diff(strains))) < _COARSE)
    strain_band = max(spread * noise(times, strains), 1.5 * step, _FINEST_STRAIN)
    force_band = max(spread * noise(times, forces), 1e-5 * np.abs(forces).max(), 1e-9)

    def in_bands(strain: Array, force: Array) -> Array:
        # arcsinh is a logarithm that stays finite, and quiet, where the force is only noise.
        level = np.arcsinh(force * _FINEST_FORCE / force_band) / _FINEST_FORCE
        return np.array([strain / strain_band, level])

    signals = in_bands(strains, forces)
    corners = _corners(times, signals)
    pieces = _judge_pieces(times, strains, np.maximum(forces, force_band), corners)
    steps = np.repeat(pieces, np.diff(corners))  # one for each interval
    _absorb_brief_holds(steps, times, signals[0])
    _demote_small_moves(steps, signals)
    _absorb_brief_holds(steps, times, signals[0])
    return _at_full_resolution(steps, block, time, in_bands(strain, force))


def rows_before_contact(
    time: Array, strain: Array, force: Array, direction: Indices, slack: float
) -> int:
    """How many rows pass before a piston that sets off against nothing meets the specimen.

    A force below `slack` may be the seal's. The softest soil resists as little, but its resistance
    grows gradually.
    """
    start = int(np.argmax(direction > 0))
    band = max(_NOISE_BAND * noise(time, force), 2e-4 * np.ptp(force))
    opening = np.median(force[start : start + 3])
    rise = force[start:] - opening
    if direction[start] <= 0 or opening > slack or not (rise > 5 * band).any():
        return 0
    firm = int(np.argmax(rise > 5 * band))
    touch = int(np.flatnonzero(rise[:firm] <= band).max(initial=0))
    free, bedding = np.diff(strain[start:][[0, touch, firm]])
    return start + touch + 1 if free > max(_FREE_TRAVEL, 2 * bedding) else 0


def last_travel(direction: Indices) -> Indices:
    """The direction in which the piston last moved. It reached the specimen going down."""
    latest = np.maximum.accumulate(np.where(direction != 0, np.arange(direction.size), -1))
    return np.where(latest >= 0, direction[latest], 1)


def cycles(direction: Indices) -> Indices:
    """1, 2, ...: the next cycle starts when loading follows a loading and its unloading."""
    travel = last_travel(direction)
    has_loaded = np.maximum.accumulate(direction > 0)
    restarts = (np.diff(travel) > 0) & has_loaded[:-1]
    return 1 + np.concatenate([[0], np.cumsum(restarts)])


def _furthest_from_chord(time: Array, signals: Array, first: int, last: int) -> tuple[int, float]:
    rows = slice(first, last + 1)
    share = (time[rows] - time[first]) / ((time[last] - time[first]) or 1.0)
    chord = signals[:, [first]] + share * (signals[:, [last]] - signals[:, [first]])
    distance = np.abs(signals[:, rows] - chord).max(axis=0)[1:-1]
    return first + 1 + int(distance.argmax()), float(distance.max())


def _corners(time: Array, signals: Array) -> Indices:
    """Douglas and Peucker's polyline, within one band of every point."""
    corners, pending = {0, time.size - 1}, [(0, time.size - 1)]
    while pending:
        first, last = pending.pop()
        if last - first < 2:
            continue
        row, distance = _furthest_from_chord(time, signals, first, last)
        if distance > 1:
            corners.add(row)
            pending += [(first, row), (row, last)]
    return np.array(sorted(corners))


def _judge_pieces(time: Array, strain: Array, force: Array, corners: Indices) -> Indices:
    pieces = Windows(corners[:-1], corners[1:] + 1)
    rate = np.nan_to_num(pieces.slope(time, strain))
    force_rate = np.nan_to_num(pieces.slope(time, np.log(force)))
    speed = np.abs(rate)
    stiffness = np.divide(force_rate, rate, out=np.zeros_like(rate), where=rate != 0)
    travel = speed * np.diff(time[corners])
    if not travel.any():
        return np.zeros(rate.size, dtype=np.intp)
    # The loading sets the standard, not a quick approach or the piston's withdrawal at the end.
    loading = travel * (rate > 0) * (force_rate * np.diff(time[corners]) > _FINEST_FORCE)
    weights = loading if loading.any() else travel
    usual_speed, usual_stiffness = (
        np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
        for values in (speed, np.abs(stiffness))
    )
    moving = (speed > _FULL_RATE * usual_speed) | (
        (speed > _AT_REST * usual_speed) & (stiffness > _LEVEL_FORCE * usual_stiffness)
    )
    return (np.sign(rate) * moving).astype(np.intp)


def _absorb_brief_holds(steps: Indices, time: Array, strain: Array) -> None:
    """A hold too short to tell from noise at its neighbour's speed joins that neighbour."""
    stretches = runs(steps)
    for number, rows in enumerate(stretches):
        if steps[rows.start] or len(stretches) == 1:
            continue
        neighbour = stretches[number + 1 if number + 1 < len(stretches) else number - 1]
        travel = abs(strain[neighbour.stop] - strain[neighbour.start])
        duration = time[rows.stop] - time[rows.start]
        lasting = time[neighbour.stop] - time[neighbour.start]
        # One interval that spans a reversal also shows little travel.
        one_interval = duration * (neighbour.stop - neighbour.start) < 1.5 * lasting
        if travel * duration <= 3 * lasting or one_interval:
            steps[rows] = steps[neighbour.start]


def _demote_small_moves(steps: Indices, signals: Array) -> None:
    """A controller's hunting during a hold, or a transducer's wander, is not a cycle."""
    for rows in runs(steps):
        travel, change = steps[rows.start] * (signals[:, rows.stop] - signals[:, rows.start])
        if travel < 1 or (travel < 20 and change < 15):
            steps[rows] = 0


def _at_full_resolution(steps: Indices, block: int, time: Array, signals: Array) -> Indices:
    stretches = runs(steps)
    edges = [0, *(rows.start * block + block // 2 for rows in stretches[1:]), time.size - 1]
    ends = []
    for before, edge, after in zip(edges, edges[1:], edges[2:], strict=False):
        reach = min(3 * block, (edge - before) // 2, (after - edge) // 2)
        near = (edge - reach, edge + reach)
        ends.append(_furthest_from_chord(time, signals, *near)[0] if reach else edge)
    counts = [last - first for first, last in pairwise([-1, *ends, time.size - 1])]
    return np.repeat([steps[rows.start] for rows in stretches], counts)
