"""The automatic picker, from a specimen's records to their arrivals. Start reading here.

For each series:

1. A network says where each record's wave may start, and one path runs down the series (`onsets`).
   Plain traces overrule it (`plain`), and a wave that stands still is subtracted (`stationary`).
2. A second network and a model of the cell weigh in on which lobe starts the wave (`reading`).
3. The chances become picks and intervals (`picks`), which neighbours steady (`neighbours`).
4. The traces, the stress and a model of the cell may each doubt a pick (`checks`).
5. A user's anchors are followed by likeness of waveform, and overrule all of that (`anchors`).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from bewave.arrays import Array, Mask
from bewave.notes import Note
from bewave.picking.arrivals import Arrivals, Explanation, Quality, Setup
from bewave.picking.auto import checks, notes
from bewave.picking.auto.anchors import Follower
from bewave.picking.auto.card import Model, shipped
from bewave.picking.auto.copies import timed_as_copies
from bewave.picking.auto.lobes import measure_lobes, wave_periods
from bewave.picking.auto.picks import Picks, rival_onsets
from bewave.picking.auto.reading import Reading, Series, read
from bewave.picking.auto.threads import one_blas_thread
from bewave.picking.cell.fit import Fit, fit_specimen
from bewave.picking.quality import flag_tuples
from bewave.records import Record

_WRONG_CELL = 0.6  # a correlation below which the records cannot be from the cell as it was given


def track(records: Sequence[Record], setup: Setup, model: Model | None = None) -> Arrivals:
    """The arrivals of one pair of elements' records, which are in test order."""
    return track_specimen([(records, setup)], model)[0]


@one_blas_thread()
def track_specimen(
    series: Sequence[tuple[Sequence[Record], Setup]], model: Model | None = None
) -> list[Arrivals]:
    """The arrivals of each series of one specimen, by default with the shipped model."""
    model = model or shipped()
    prepared = [Series.of(records, setup) for records, setup in series]
    readings = {each: read(each, model) for each in prepared if each.traces}
    in_cells = [s for s, each in readings.items() if s.cell and np.isfinite(each.times).any()]
    fits = cache(lambda: fit_specimen([readings[each].for_fit() for each in in_cells]))

    def fit_of(each: Series) -> Fit | None:
        return fits()[in_cells.index(each)] if each in in_cells else None

    return [_arrivals(each, readings.get(each), model, partial(fit_of, each)) for each in prepared]


def checked(reading: Reading, model: Model, fit: Fit | None) -> Picks:
    """The picks of a reading, once every check has had its say."""
    series, periods = reading.series, reading.periods
    picks, is_shear = reading.picks(model.calibration), series.setup.wave == "S"
    lobes = measure_lobes(reading.traces, picks.times, periods)
    is_modelled = fit is not None and checks.fit_at_picks(fit) > checks.CLOSE_FIT
    picks = checks.against_crosstalk(picks, reading.traces, lobes, periods)
    picks = checks.against_traces(picks, lobes, periods, is_modelled)
    picks = checks.against_neighbours(picks, reading.links[1], periods)
    picks = checks.against_model(picks, fit) if fit else picks
    picks = checks.against_range(picks, lobes, periods, model.wavelengths, is_shear)
    picks = timed_as_copies(picks, series.traces, series.setup.polarity is not None)
    return checks.against_stress(picks, series.log_stress, periods) if is_shear else picks


def _anchored(reading: Reading, automatic: Picks) -> tuple[Picks, Mask, list[Note]]:
    """The picks with the user's anchors followed, which of them rest on one, and the notes."""
    series, traces, given = reading.series, reading.traces, reading.series.setup.anchors
    anchors = {
        at: time
        for at, row in enumerate(series.rows.tolist())
        if row in given and 0 < (time := given[row] - traces[at].zero) < traces[at].end
    }
    if not anchors:
        return automatic, np.zeros(len(traces), dtype=bool), []
    follower = Follower(traces, automatic, reading.onsets, series.rounds, series.log_stress)
    picks, leads = follower.anchored(anchors)
    leads[list(anchors)] = False
    flat = checks.is_flat(measure_lobes(traces, picks.times, wave_periods(traces, picks.times)))
    picks = picks.doubted("not_shown", leads & flat, automatic.times)
    names = {
        at: series.records[series.rows[at]].name or f"record {series.rows[at]}" for at in anchors
    }
    said = [n for at in anchors for n in notes.of_anchor(names[at], at, picks, automatic, leads)]
    return picks, leads, said


def _arrivals(
    series: Series, reading: Reading | None, model: Model, fit_of: Callable[[], Fit | None]
) -> Arrivals:
    setup, count = series.setup, len(series.records)
    values, said, explain = np.full((7, count), np.nan), list[Note](), None
    flags: list[tuple[str, ...]] = [("no_signal",)] * count
    quality: list[Quality] = ["none"] * count
    if reading:
        fit = None if setup.anchors else fit_of()  # an anchor overrules it, and must answer quickly
        if fit and fit.correlations.max() < _WRONG_CELL:  # its size could only mislead
            reading = read(replace(series, cell=None), model)
        elif fit:
            earlier, reading = reading, reading.with_model(fit, model.calibration)
            fit = fit.moved(float(np.nanmedian(np.log(reading.times / earlier.times))))
        picks, leads, said = _anchored(reading, checked(reading, model, fit))
        times, picked = picks.times, np.isfinite(picks.times)
        shared = np.sqrt((((picks.below + picks.above) / 2) ** 2 - picks.own**2).clip(0))
        errors = np.where(picked, [shared, picks.own, np.minimum(picks.common, shared)], np.nan)
        markers = times + [trace.zero for trace in series.traces]
        values[:, series.rows] = (
            times,
            *times * np.exp([-picks.below, picks.above]),
            markers,
            *errors,
        )
        words = flag_tuples(picks.flags | {"anchored": leads, "no_signal": ~picked})
        for row, own, is_good in zip(series.rows, words, picks.is_good, strict=True):
            flags[row] = own
            quality[row] = "good" if is_good else "none" if "no_signal" in own else "doubtful"
        said += [*notes.of_flags(picks), *(_cell_notes(series, model, fit) if picked.any() else ())]
        explain = partial(_explain, reading, times, fit_of)
    time, earliest, latest, marker, shared, own_error, common = values
    return Arrivals(
        time, earliest, latest, marker, quality, flags, setup.lag or 0.0, setup.polarity,
        tuple(said), shared, own_error, explain, common,
    )  # fmt: skip


def _cell_notes(series: Series, model: Model, fit: Fit | None) -> Iterator[Note]:
    if series.cell is None and series.setup.wave == "S":
        yield notes.NO_CELL
    if series.cell and not model.knows(series.cell):
        yield notes.UNKNOWN_CELL
    if fit and fit.correlations.max() < checks.POOR_FIT:
        yield notes.of_poor_fit(float(fit.correlations.max()))


def _explain(
    reading: Reading, times: Array, fit_of: Callable[[], Fit | None], index: int
) -> Explanation | None:
    series, onsets = reading.series, reading.onsets
    if index not in series.rows:
        return None
    at, cell, fit = int(np.searchsorted(series.rows, index)), series.cell, fit_of()
    trace, received, modelled = reading.traces[at], series.records[index].received, None
    if fit and cell and np.isfinite(times[at]) and fit.correlations.max() >= checks.POOR_FIT:
        wave = fit.modelled(trace, times[at], cell.heights[at] / cell.lengths[at])
        # What was removed before the fit is put back, so that the model lies over the record.
        modelled = np.full(received.size, np.nan)
        modelled[: wave.size] = received[: wave.size] + trace.sign * (wave - trace.values)
    # The chance of an onset within 2% of each time, which does not depend on the axis's fineness.
    evidence = np.convolve(onsets.chances[at], np.ones(5), "same").clip(0, 1)
    axis = trace.zero + onsets.axis.time(onsets.starts[at] + np.arange(evidence.size))
    rivals = tuple((trace.zero + time, p) for time, p in rival_onsets(onsets, at, times[at]))
    return Explanation(axis, evidence, rivals, modelled)
