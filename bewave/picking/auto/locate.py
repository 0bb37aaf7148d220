"""Place any number of records on the template that a sample of them has given."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bewave.arrays import Array, Indices
from bewave.picking.auto import stationary
from bewave.picking.auto.echo import DirectWave
from bewave.picking.auto.interference import Interference
from bewave.picking.auto.match import Match, candidates
from bewave.picking.auto.onset import Onset
from bewave.picking.auto.path import cycle_probabilities
from bewave.picking.auto.signals import TINY, dot, envelope
from bewave.picking.auto.template import REACH, Aligned, Template
from bewave.picking.auto.traces import Grid, Traces

# One row a record. Times are in grid steps since the drive; `earliest` and `latest` span the
# cycles that remain likely, and `error` is a standard deviation.
LOCATED = np.dtype(
    [(name, "f8") for name in ("time", "earliest", "latest", "error")]
    + [(name, "f8") for name in ("correlation", "overall")]  # with its neighbours, and with all
    + [("zero", "f8")]  # seconds: where on the record's own axis its marker is counted from
    + [(name, "?") for name in ("live", "faint", "cut_off")]
    + [("outweighed", "?")]  # by the interference that was removed
)
LIKELY_CYCLE = 0.1  # the probability from which another cycle must be covered
UNLIKE_SIGNAL = 6.0  # the wave's peak over a noise level that is only roughly known
SAME_SHAPE = 0.8  # correlation
FAINT_SIGNAL = ((SAME_SHAPE, 0.95, 0.98), (3.0, 2.0, 1.0))  # less is enough, at these correlations
# What may be left of the interference that was removed, against the record's correlation.
INTERFERENCE_LEFT = ((0.4, SAME_SHAPE, 1.0), (0.2, 0.05, 0.0))
REMNANT = 0.5  # the wave over the interference, at most, in a dead record
SUDDEN_DROP, LASTING_DROP = 0.35, 0.15  # the same, against its neighbours' and the whole series'
PRECURSOR_ERROR = 0.04  # periods of shift, from removing a precursor as large as the wave


@dataclass(frozen=True)
class Model:
    grid: Grid
    template: Template
    interference: Interference | None
    onset: Onset
    direct: DirectWave | None  # if the template is only its echo


def locate(
    model: Model, traces: Traces, guess: Array, own: Indices, log_stress: Array
) -> np.ndarray:
    """`own` is each record's place among the template's members, or -1."""
    template, located = model.template, np.zeros(len(traces), LOCATED)
    times, soil, slow = guess, traces, np.zeros_like(traces.rows)
    if model.interference is not None:
        soil = _unless_only_stationary(model, model.interference, traces, guess, own)
    aligned = Aligned.of(soil, times, template.axis)
    for _ in range(2):  # the second time with the right stretch, wherever the guess was far out
        if model.interference is not None:
            soil, slow = _without_interference(
                model, model.interference, traces, soil, aligned, own
            )
            aligned = Aligned.of(soil, times, template.axis)
        options, fits = candidates(aligned, template.predict(aligned, own, REACH), template.window)
        chances = cycle_probabilities(options, fits, times, log_stress)
        times = options[np.arange(len(times)), chances.argmax(axis=1)]
        aligned = Aligned.of(soil, times, template.axis)
    likely = np.where(chances >= LIKELY_CYCLE, options, times[:, None])
    located["time"], located["earliest"], located["latest"] = times, likely.min(1), likely.max(1)
    _compare(located, model, aligned, own, aligned.from_grid(slow))
    _judge_signal(located, template, traces, aligned, aligned.from_grid(traces.rows - soil.rows))
    return located


def _unless_only_stationary(
    model: Model, interference: Interference, traces: Traces, guess: Array, own: Indices
) -> Traces:
    """Clear dead records first, or their stationary wave would pass for the soil's."""
    shapes = stationary.render(interference.response, traces)
    rest = traces.rows - stationary.robustly_fitted(shapes, traces, model.grid)
    cleared = dot(rest, rest) < 0.2 * dot(traces.rows, traces.rows)
    if (at := np.flatnonzero(cleared)).size:
        # A live record can resemble the stationary wave too, but the soil's wave fits it better.
        suspects = traces.take(at)
        aligned = Aligned.of(suspects, guess[at], model.template.axis)
        other = suspects.rows - _soil_wave(model, aligned, own[at]) * suspects.valid
        cleared[at] = dot(rest[at], rest[at]) < dot(other, other)
    return traces.with_rows(np.where(cleared[:, None], rest, traces.rows))


def _soil_wave(model: Model, aligned: Aligned, own: Indices) -> Array:
    """The template as it best fits each record, on the grid."""
    template = model.template
    predicted = template.predict(aligned, own)
    size = Match.of(aligned, predicted, template.window, template.period).size
    return aligned.to_grid(size[:, None] * predicted, model.grid)


def _without_interference(
    model: Model,
    interference: Interference,
    raw: Traces,
    soil: Traces,
    aligned: Aligned,
    own: Indices,
) -> tuple[Traces, Array]:
    """The records less all interference, and the precursor in it."""
    wave = _soil_wave(model, aligned, own) * raw.valid
    trust = stationary.trust(raw, soil.rows - wave, model.grid, wave)
    fixed, slow = interference.within(
        raw.with_rows(raw.rows - wave), trust, aligned.times, own, model.grid
    )
    return raw.with_rows(raw.rows - fixed - slow), slow


def _compare(
    located: np.ndarray, model: Model, aligned: Aligned, own: Indices, precursor: Array
) -> None:
    template, period, window = model.template, model.template.period, model.template.window
    predicted = template.predict(aligned, own)
    whole = Match.of(aligned, predicted, window, period)
    opening = 1.0 * ((template.axis.theta > model.onset.theta) & (template.cycles < 1))
    crowding = np.sqrt(dot(precursor**2, window) / (dot(aligned.rows**2, window) + TINY))
    located["error"] = np.hypot(whole.shift_error, PRECURSOR_ERROR * period * crowding.clip(0, 3))
    local = Match.of(aligned, template.predict(aligned, own, REACH), window, period)
    located["correlation"] = np.minimum(local.correlation, whole.correlation + 0.1)
    located["overall"] = whole.correlation
    located["cut_off"] = aligned.valid @ opening < 0.85 * opening.sum()


def _judge_signal(
    located: np.ndarray, template: Template, traces: Traces, aligned: Aligned, removed: Array
) -> None:
    peak = np.max(envelope(aligned.rows) * template.window, axis=1)
    left = np.interp(located["correlation"], *INTERFERENCE_LEFT) * np.abs(removed).max(axis=1)
    contrast = peak / np.hypot(traces.quiet, left)
    # Alone, a record is its own template, and its shape proves nothing.
    shaped = (located["correlation"] > SAME_SHAPE) & (len(template.weights) > 2)
    enough = np.where(shaped, np.interp(located["correlation"], *FAINT_SIGNAL), UNLIKE_SIGNAL)
    # What is left of a stationary wave may well have the soil wave's shape, but not its share.
    share = peak / (np.abs(removed).max(axis=1) + TINY)
    nearby = np.median(sliding_window_view(np.pad(share, 3, "reflect"), 7), axis=1)
    located["outweighed"] = share < REMNANT
    dropped = (share < SUDDEN_DROP * nearby) | (share < LASTING_DROP * np.median(share))
    remnant = located["outweighed"] & dropped
    located["live"], located["faint"] = (contrast > enough) & ~remnant, contrast < 1.5 * enough
