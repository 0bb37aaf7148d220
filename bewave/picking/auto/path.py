"""One path of onsets down a series, which keeps neighbouring records on the same lobe."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bewave.arrays import Array, Indices
from bewave.picking.auto.likeness import body_step, driven_alike, is_clearly_better
from bewave.picking.auto.log_time import STEP
from bewave.picking.kernels import finite_kernel
from bewave.picking.traces import Trace

_STRESS_EXPONENT = 0.2  # of Vs; soils have 0.15 to 0.35 on first loading, and less on unloading
_LEAST_SCATTER = 2.5  # bins
_LEAP = 7  # bins; with this, a leap to a wholly different wave costs more than many records
_WEIGHT, _LEAST_WEIGHT = 0.5, 0.15  # of a soft record, and of a stiff one against that
_UNLIKE = 25  # bins; records that are usually this far apart count in full
_ANY_ONSET = 1e-5  # the least chance of an onset in a bin, so that no record binds the others
_ALIKE = 0.8  # the likeness of neighbours whose waveforms give the step
_BODY_SHARE = 0.9  # of the onset's step that the wave's body takes, since its ringing changes less
_UNEXPECTED = 14  # bins from the usual step, beyond which the waveforms are also compared there
_GUESSED, _SHOWN = 5, 30  # degrees of freedom: the waveforms are seldom far out, and a guess can be


class Steps(NamedTuple):
    """The bins from each record's onset to the next one's, as Student's t distributions."""

    bins: Array
    scatters: Array
    freedoms: Array


def best_path(chances: Array, starts: Indices, steps: Steps) -> Indices:
    """The most probable place of each record's onset, by Viterbi's method.

    Row i of `chances` begins at the place `starts[i]`.
    """
    size, scatters, freedoms = chances.shape[1], steps.scatters, steps.freedoms[:, None]
    misses = np.arange(1 - size, size) + (np.diff(starts) - steps.bins)[:, None]
    costs = -(freedoms + 1) / 2 * np.log1p((misses / scatters[:, None]) ** 2 / freedoms)
    costs -= (misses / (_LEAP + 2 * scatters[:, None])) ** 2
    # Records that are alike are misled by the same things. The soft ones are the least misled,
    # since their shear wave is furthest behind the others.
    places = starts + chances.argmax(axis=1)
    weights = np.exp(STEP * (places - np.quantile(places, 0.8))).clip(_LEAST_WEIGHT, 1)
    weights = np.maximum(_WEIGHT * weights, min(scatters.min(initial=np.inf) / _UNLIKE, 1) ** 2)
    return starts + _viterbi(weights[:, None] * np.log(chances + _ANY_ONSET), costs)


def by_stress(changes: Array) -> Array:
    """The steps, in bins, that these changes in the logarithm of stress usually cause."""
    return -_STRESS_EXPONENT * np.nan_to_num(changes) / STEP


def usual_steps(places: Array, log_stress: Array, rounds: Indices) -> Steps:
    """The steps that stress predicts and their scatter, which is learnt from these rough places."""
    steps = by_stress(np.diff(log_stress))
    moves = np.diff(rounds) != 0
    usual = np.median(np.abs(np.diff(places) - steps)[moves]) if moves.any() else 0.0
    scatters = np.hypot(_LEAST_SCATTER + usual * moves, steps / 2)
    return Steps(steps, scatters, np.full(steps.size, _GUESSED))


def shown_steps(traces: Sequence[Trace], times: Array, usual: Steps) -> Steps:
    """The steps by which the whole wave moves, wherever neighbours are alike.

    `times` are rough onsets.
    """
    table, taken = np.array(usual, dtype=float), np.diff(np.log(times)) / STEP
    for n, (one, other) in enumerate(pairwise(traces)):
        if shown := shown_step(one, times[n], other, usual.bins[n], taken[n]):
            table[:, n] = *shown, _SHOWN
    return Steps(*table)


def shown_step(
    one: Trace, time: float, other: Trace, usual: float, taken: float
) -> tuple[float, float] | None:
    """One such step and its scatter, in bins, from an onset at `time`; None if they are unlike.

    It is looked for about the `usual` step, and about the one that the network has `taken`.
    """
    step, likeness = body_step(one, time, other, STEP * usual)
    if abs(taken - usual) > _UNEXPECTED:
        further = body_step(one, time, other, STEP * taken)
        step, likeness = further if is_clearly_better(further[1], likeness) else (step, likeness)
    if likeness < _ALIKE:
        return None
    bins, least = step / STEP / _BODY_SHARE, 0.7 if driven_alike(one, other) else 3
    return bins, least * (1 + 5 * (1 - likeness)) + abs(bins) / 10


@finite_kernel
def _viterbi(scores: Array, costs: Array) -> Indices:
    """`costs[i, size - 1 + d]` scores a move of `d` columns from row i to the next."""
    count, size = scores.shape
    totals = scores.copy()
    for row in range(1, count):
        best = np.full(size, -1e30)
        # A column far below the row's best is never worth leaving from.
        for before in np.flatnonzero(totals[row - 1] > totals[row - 1].max() - 60):
            moves, total = costs[row - 1, size - 1 - before :], totals[row - 1, before]
            for after in range(size):
                best[after] = max(best[after], total + moves[after])
        totals[row] += best
    path = np.empty(count, np.intp)
    path[-1] = totals[-1].argmax()
    for row in range(count - 2, -1, -1):
        path[row] = (totals[row] + costs[row, path[row + 1] : path[row + 1] + size][::-1]).argmax()
    return path
