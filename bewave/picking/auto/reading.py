"""One series as its witnesses read it: the two networks, the trace, and the cell's model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bewave.arrays import Array, Indices
from bewave.picking.arrivals import Cell, Setup
from bewave.picking.auto import features, means
from bewave.picking.auto.card import Calibration, Model
from bewave.picking.auto.lobes import CLEAR_RISE, rises, wave_periods
from bewave.picking.auto.log_time import STEP, Axis
from bewave.picking.auto.neighbours import Links, corrections, linked, within_rounds
from bewave.picking.auto.onsets import Onsets, Reader
from bewave.picking.auto.picks import Picks, picks_from
from bewave.picking.auto.plain import held_to_traces
from bewave.picking.auto.stationary import holds_only_leftovers, without_stationary
from bewave.picking.cell.fit import SCALES, Fit, Picked
from bewave.picking.first_look import FEWEST_SAMPLES
from bewave.picking.lag import calibrate
from bewave.picking.prepare import without_reference
from bewave.picking.traces import Trace
from bewave.records import Record, column

_FLOOR = 1e-4  # of a likelihood, so that no later witness rules a lobe out alone
_FULL_AGREEMENT = 0.6
_FEWEST_FOR_MEANS = 4  # records
_TELLING_FIT = 0.95  # the correlation from which the model has a say
_FIT_PLAY = 0.025  # the model chooses a lobe well, but times it no better than this


@dataclass(frozen=True, eq=False)
class Series:
    """The records of one pair of elements that can be read. Arrays have a value for each trace."""

    records: Sequence[Record]
    setup: Setup  # with its lag and polarity worked out
    rows: Indices  # of the traces, among the records
    traces: list[Trace]
    log_stress: Array
    rounds: Indices
    cell: Cell | None

    @classmethod
    def of(cls, records: Sequence[Record], setup: Setup) -> "Series":
        measured = calibrate(setup, ["start"])
        lag, polarity = measured.lags["start"], measured.polarity
        cleaned = records if setup.no_soil is None else without_reference(records, setup.no_soil)
        traces = {n: Trace.of(r, lag, polarity) for n, r in enumerate(cleaned) if _is_usable(r)}
        traces = {
            n: t for n, t in traces.items() if min(t.values.size, t.end / t.dt) >= FEWEST_SAMPLES
        }
        rows, cell = np.array(list(traces), np.intp), setup.cell
        stress = np.array(column(records, "stress"), dtype=float)[rows]
        return cls(
            records,
            replace(setup, lag=lag, polarity=polarity),
            rows,
            list(traces.values()),
            np.log(np.where(stress > 0, stress, np.nan)),
            rows if setup.rounds is None else setup.rounds[rows],
            cell and replace(cell, heights=cell.heights[rows], lengths=cell.lengths[rows]),
        )

    def known_cell(self, model: Model) -> Cell | None:
        """The cell, if the networks were trained on its shape."""
        return self.cell if self.cell and model.knows(self.cell) else None


def _is_usable(record: Record) -> bool:
    known = record.received[np.isfinite(record.received)]
    return known.size >= max(FEWEST_SAMPLES, record.received.size / 2) and known.max() > known.min()


def read(series: Series, model: Model) -> "Reading":
    """By both networks. The series must have at least one trace."""
    reading = read_records(series, model)
    if series.setup.wave == "P" or not np.isfinite(reading.times).any():
        return reading
    if np.isfinite(reading.times).sum() < _FEWEST_FOR_MEANS and not series.known_cell(model):
        return reading.with_first_motion()
    opinion = reading.opinion_of_means(model)
    return reading.with_means(*opinion, model.calibration) if opinion else reading


def read_records(series: Series, model: Model) -> "Reading":
    """By the first network alone."""
    raw, axis = series.traces, Axis.covering(series.traces)
    facts = features.facts(raw, series.setup, series.known_cell(model))
    reader = Reader(raw, facts, series.log_stress, series.rounds, axis, model.weights)
    onsets = held_to_traces(reader, reader.onsets())
    cleaned = without_stationary(raw, axis.time(onsets.path), onsets.has_wave > 0.5)
    if cleaned:  # what is left of that wave can mislead the network, or pass for the soil's
        again = replace(reader, traces=cleaned).onsets()
        onsets = again if again.sureness > onsets.sureness else onsets
        is_dead = holds_only_leftovers(raw, cleaned, axis.time(onsets.path))
        onsets = replace(onsets, chances=onsets.chances * ~is_dead[:, None])
    return Reading(series, cleaned or raw, onsets)


@dataclass(frozen=True, eq=False)
class Reading:
    series: Series
    traces: Sequence[Trace]  # less any wave that stands still
    onsets: Onsets

    def with_first_motion(self) -> "Reading":
        """Favour an arrival that rises clear of all before it, if the records have one.

        Without a series or a cell, nothing can show that a ripple ahead of it is a hidden wave.
        """
        rows, scales = (
            np.flatnonzero(np.isfinite(self.times)).tolist(),
            np.exp(STEP * means.OFFSETS),
        )
        each = [rises(self.traces[n], self.times[n] * scales, self.periods[n]) for n in rows]
        clearness = np.median(each, axis=0)
        if clearness.max() < CLEAR_RISE:
            return self
        # This chooses a lobe, and leaves the place on its front to the network.
        # A lobe stops being clear once it is itself among what came before.
        is_past = (clearness < CLEAR_RISE) & (scales > scales[clearness.argmax()])
        periods = (scales[is_past.argmax() - 1] - scales) * np.nanmedian(self.times / self.periods)
        is_front = (periods > -1 / 16) & (periods < 1 / 3)
        return replace(self, onsets=self.onsets.weighed(means.OFFSETS, is_front + _FLOOR))

    def opinion_of_means(self, model: Model) -> tuple[Array, float] | None:
        """What `means.offset_chances` gives, unless the second network knows no such path."""
        (shortest, longest), series = means.WAVELENGTHS, self.series
        if not shortest < np.nanmedian(self.times / self.periods) < longest:
            return None
        times = self.times * np.exp(self.corrections)  # the sharper the means, the better
        is_signed, cell = series.setup.polarity is not None, series.known_cell(model)
        return means.offset_chances(model.means_weights, self.traces, times, is_signed, cell)

    def with_means(self, chances: Array, agreement: float, calibration: Calibration) -> "Reading":
        # Means of records that are unlike say little, and then its groups disagree.
        share = min(agreement / _FULL_AGREEMENT, 1.0)
        likelihood = (chances + _FLOOR) ** (share * calibration.means_weight)
        power = 1 - share * (1 - calibration.records_weight)
        onsets = self.onsets.weighed(means.OFFSETS, likelihood, power)
        return replace(self, onsets=onsets.unless_doubted_by(self.onsets))

    def with_model(self, fit: Fit, calibration: Calibration) -> "Reading":
        """A model that fits middling well has no say."""
        if fit.correlations.max() < _TELLING_FIT:
            return self
        scores = -calibration.fit_weight * np.log1p(-(fit.correlations**2))
        play = 0.5 * ((STEP * means.OFFSETS[:, None] - SCALES) / _FIT_PLAY) ** 2
        odds = np.maximum(np.max(scores - play, axis=1), scores.min())
        return replace(self, onsets=self.onsets.weighed(means.OFFSETS, np.exp(odds)))

    @cached_property
    def times(self) -> Array:
        """The centres of the peaks; NaN where there is no wave."""
        onsets = self.onsets
        return np.where(onsets.has_wave > 0.5, onsets.axis.time(onsets.peaks[0]), np.nan)

    @cached_property
    def periods(self) -> Array:
        return wave_periods(self.traces, self.times)

    @cached_property
    def links(self) -> tuple[Links, Array]:
        return linked(self.traces, self.times, self.periods)

    @cached_property
    def corrections(self) -> Array:
        """To the logarithms of those times, from neighbours and rounds."""
        links = self.links[0], within_rounds(self.times, self.series.rounds, self.series.log_stress)
        return corrections(self.times, STEP * np.maximum(self.onsets.peaks[1], 1) / 2, links)

    def picks(self, calibration: Calibration) -> Picks:
        """Before any check."""
        picks = picks_from(self.onsets, calibration)
        return replace(picks, times=picks.times * np.exp(self.corrections))

    def for_fit(self) -> Picked:
        assert self.series.cell
        return Picked(
            self.series.cell, self.traces, self.times, self.series.setup.polarity is not None
        )
