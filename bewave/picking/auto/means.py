"""A second network, which reads means of shear-wave records that are lined up on their picks.

Noise and unrelated waves cancel in a mean. A mean is also cheap to simulate, so this network has
seen many times as many tests as the first. It speaks only of the error that a whole series shares.
"""

from collections.abc import Sequence

import numpy as np

from bewave.arrays import Array, Mask
from bewave.picking.arrivals import Cell
from bewave.picking.auto.log_time import STEP
from bewave.picking.auto.network import Weights, layer, relu
from bewave.picking.signals import TINY, spread_out
from bewave.picking.traces import Trace

OFFSETS = np.arange(-64, 64)  # bins from the picks, at which an onset is looked for
WAVELENGTHS = (1.3, 14.0)  # of path; it has seen no others
SAMPLES, BEFORE, SPACING = 128, 68, 2  # of a mean, those before the pick, and bins to a sample
_EDGES = np.exp(SPACING * STEP * (np.arange(SAMPLES + 1) - BEFORE - 0.5))  # over the pick
_LOUD = slice(BEFORE - 8, None)  # sets the scale, which crosstalk must not
STRIDE, DILATIONS = 4, (1, 2, 4, 8, 1, 2, 4, 1)
CHANNELS, FACTS = 5, 14
LOOKED_AT = slice(SPACING * BEFORE + OFFSETS[0], SPACING * BEFORE + OFFSETS[-1] + 1)
_SPLITS = (2, 6)  # groups; large ones have less noise, and small ones are less blurred
_MOST_RECORDS = 60


def offset_chances(
    weights: Weights, traces: Sequence[Trace], times: Array, is_signed: bool, cell: Cell | None
) -> tuple[Array, float]:
    """The chance that the onsets are each of OFFSETS from these times, which may be NaN.

    With it comes how far the groups of records agree, from 0 to 1.
    """
    rows = np.flatnonzero(np.isfinite(times))
    rows = rows[spread_out(rows.size, _MOST_RECORDS)]
    waves, valid, drives = _means([traces[row] for row in rows.tolist()], times[rows])
    facts = np.hstack([drive_facts(drives, is_signed), np.tile(cell_facts(cell), (len(waves), 1))])
    each = log_chances(weights, channels(waves, valid), facts.astype(np.float32))
    # As far as the groups disagree, any one of them may be right.
    agreed = np.exp(each.mean(axis=0))
    return agreed + max(1 - agreed.sum(), 0) * np.exp(each).mean(axis=0), float(agreed.sum())


def _means(traces: list[Trace], times: Array) -> tuple[Array, Mask, Array]:
    """For groups that were driven alike: the mean, where it is known, and the typical drive."""
    # Slopes are averaged, so that a record that ends early leaves no step.
    slopes, valid = np.zeros((2, len(traces), SAMPLES))
    drives = np.empty((len(traces), 4))
    for row, (trace, time) in enumerate(zip(traces, times, strict=True)):
        edges, pulse = time * _EDGES, trace.pulse
        valid[row] = (edges[:-1] >= trace.t0) & (edges[1:] < trace.end)
        slopes[row, 1:] = np.diff(trace.means(edges)) * valid[row, 1:]
        slopes[row] /= np.linalg.norm(slopes[row, _LOUD]) + TINY
        is_known = pulse.samples is not None
        drives[row] = pulse.period / time, pulse.duration / time, pulse.taper > 0, is_known
    order = np.lexsort((times, drives[:, 0]))
    groups = [rows for n in _SPLITS for rows in np.array_split(order, min(n, order.size))]
    counts, totals = (np.array([x[rows].sum(axis=0) for rows in groups]) for x in (valid, slopes))
    return (
        np.cumsum(totals / counts.clip(1), axis=1),
        counts >= np.array([[rows.size / 2] for rows in groups]),
        drives[[rows[rows.size // 2] for rows in groups]],
    )


def channels(waves: Array, valid: Mask) -> np.ndarray:
    """Means by samples by channels. None depends on the gain or the level."""
    slopes = np.diff(waves, prepend=0) * valid * np.pad(valid[:, :-1], ((0, 0), (1, 0)))
    slopes /= np.abs(slopes[:, _LOUD]).max(axis=1, keepdims=True) + 1e-9
    level, count = np.cumsum(slopes, axis=1), valid[:, _LOUD].sum(axis=1, keepdims=True).clip(1)
    level = (level - (level * valid)[:, _LOUD].sum(axis=1, keepdims=True) / count) * valid
    level /= np.abs(level[:, _LOUD]).max(axis=1, keepdims=True) + 1e-9
    smooth = slopes.copy()
    smooth[:, 2:] = (slopes[:, 2:] + slopes[:, 1:-1] + slopes[:, :-2]) / 3
    swings = np.arcsinh([2 * level, 3 * slopes, 30 * slopes, 30 * smooth])
    swings[2:] /= 2
    return np.stack([*swings.clip(-3, 3), ~valid], axis=2).astype(np.float32)


def drive_facts(drives: Array, is_signed: Mask | bool) -> Array:
    """A step, and a drive that is not known, have no period."""
    period, duration, tapered, known = drives.T
    cyclic = period > 0
    period = np.where(cyclic, period, 1)
    shapes = [2 * np.log(4 * period).clip(-2, 2), np.log((duration / period).clip(1, 8)), tapered]
    kinds = [cyclic, ~cyclic * known, ~cyclic * (1 - known), np.full(cyclic.size, is_signed)]
    return np.column_stack([*(cyclic * np.array(shapes)), *kinds])


def cell_facts(cell: Cell | None) -> Array:
    if cell is None:
        return np.zeros(7)
    sizes = np.median([cell.diameter / cell.lengths, cell.heights / cell.lengths], axis=1)
    kinds = [cell.side == side for side in ("ring", "membrane")]
    kinds += [cell.mode == mode for mode in ("HV", "HH", "VH")]
    return np.append(2 * np.log(sizes).clip(-1.5, 1.2), kinds)


def log_chances(w: Weights, seen: np.ndarray, facts: np.ndarray) -> Array:
    x = relu(layer(seen[None], w, "first", stride=STRIDE))
    x = relu(layer(x, w, "second")) + w["place"]
    known = layer(relu(layer(facts[None, :, None], w, "facts")), w, "by_facts")
    for number, bias in enumerate(np.split(known, len(DILATIONS), axis=-1)):
        x += relu(layer(x, w, f"wide.{number}", dilation=DILATIONS[number]) + bias)
    odds = layer(x, w, "onset").reshape(len(seen), -1)[:, LOOKED_AT]
    return odds.astype(np.float64) - np.logaddexp.reduce(odds, axis=1, keepdims=True)
