"""A user's picks say where the wave begins on the template, and so in every record."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array, Mask
from bewave.picking.auto.locate import SAME_SHAPE, Model

READING_ERROR = 0.03  # periods: how well a user places an onset
DISAGREEMENT = 0.25  # periods; anchors further apart on the template are on different lobes


@dataclass(frozen=True)
class Onsets:
    """θ of the onset in each record, with the span of its rivals and the doubts about it."""

    theta: Array
    earliest: Array
    latest: Array
    error: float
    doubts: dict[str, Mask]


def anchored_thetas(
    located: np.ndarray, model: Model, anchors: Mapping[int, float]
) -> dict[int, float]:
    """Each anchor on the template's axis, in record order. One on a dead record guides nothing."""
    thetas = {}
    for row, onset in sorted(anchors.items()):
        if located["live"][row]:
            time, steps = located["time"][row], (onset - located["zero"][row]) / model.grid.step
            thetas[row] = float((steps - time) / model.template.axis.stretch(time))
    return thetas


def onsets_in(located: np.ndarray, model: Model, anchors: Mapping[int, float]) -> Onsets:
    """From the anchors if there are any, and otherwise as the picker found it."""
    rows, period, onset = np.arange(len(located)), model.template.period, model.onset
    everywhere = np.ones(rows.size, dtype=bool)
    if not (guides := anchored_thetas(located, model, anchors)):
        theta, earliest, latest = np.outer([onset.theta, onset.earliest, onset.latest], everywhere)
        doubts = {onset.doubt: everywhere} if onset.doubt else {}
        return Onsets(theta, earliest, latest, onset.error, doubts)

    at, thetas = np.array(list(guides)), np.array(list(guides.values()))
    after = np.searchsorted(at, rows)
    sides = thetas[np.clip([after - 1, after], 0, at.size - 1)]
    disagree = np.ptp(sides, axis=0) > DISAGREEMENT * period
    nearest = thetas[np.rint(np.interp(rows, at, np.arange(at.size))).astype(np.intp)]
    theta = np.where(disagree, nearest, np.interp(rows, at, thetas))
    earliest, latest = np.where(disagree, np.sort(sides, axis=0), theta)
    error = float(np.hypot(READING_ERROR * period, located["error"][at].min()))
    unlike = everywhere & (located["correlation"][at].max() <= SAME_SHAPE)
    doubts = {"anchors_disagree": disagree, "anchor_on_poor_match": unlike}
    return Onsets(theta, earliest, latest, error, doubts)
