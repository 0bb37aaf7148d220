"""Pick a series: learn the wave from a sample of its records, then place them all on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bewave.arrays import Array, Indices
from bewave.picking.arrivals import Arrivals, Setup
from bewave.picking.auto.clean import Cleaner
from bewave.picking.auto.follow import follow
from bewave.picking.auto.locate import LOCATED, Model, locate
from bewave.picking.auto.onset import Front, Onset, find_onset, later_packet
from bewave.picking.auto.replica import copy_delays
from bewave.picking.auto.traces import Grid, Traces, choose_grid, usable
from bewave.picking.auto.verdict import nothing_found, verdict
from bewave.picking.lag import calibrate
from bewave.records import Record, column

MOST_KEYS = 64  # records that the template is learnt from; more add cost, not accuracy
BATCH_SAMPLES = 50_000  # of the grid; this bounds the memory, and suits the processor's cache
COPY_ERROR = 0.01  # periods; a distortion too slight to see can shift a copy this far
LEAST_BATCH = 16  # records, so that each has neighbours


def track(records: Sequence[Record], setup: Setup) -> Arrivals:
    """The arrivals of one pair of elements' records, which are in test order."""
    calibration = calibrate(setup, ["start"])
    setup = replace(setup, lag=calibration.lags["start"], polarity=calibration.polarity)
    rows = np.flatnonzero([usable(record) for record in records])
    if not rows.size:
        return nothing_found(len(records), setup)
    stress = np.array(column(records, "stress"), dtype=float)
    log_stress = np.log(np.where(stress > 0, stress, np.nan))

    keys = _spread(rows, MOST_KEYS)
    grid = choose_grid([records[row] for row in _spread(keys, MOST_KEYS // 2)])
    clean = Cleaner(grid, setup)
    traces = clean([records[row] for row in keys], log_stress[keys])
    heard = traces.rows.any(axis=1)
    if not heard.any():
        return nothing_found(len(records), setup)
    keys = keys[heard]
    model, onset = _learn(traces.take(heard), grid, log_stress[keys], setup)

    located = np.zeros(len(records), LOCATED)
    guess = np.interp(np.arange(len(records)), keys, model.template.members.times)
    own = np.full(len(records), -1)
    own[keys] = np.arange(keys.size)
    batches = int(np.ceil(rows.size / max(LEAST_BATCH, BATCH_SAMPLES // grid.size)))
    for batch in np.array_split(rows, batches):
        traces = clean([records[row] for row in batch], log_stress[batch])
        heard = traces.rows.any(axis=1)
        if (live := batch[heard]).size:
            located[live] = locate(
                model, traces.take(heard), guess[live], own[live], log_stress[live]
            )
        located["origin"][batch], located["taper"][batch] = traces.origin, traces.taper
    return verdict(located, model, onset, log_stress, setup)


def _learn(traces: Traces, grid: Grid, log_stress: Array, setup: Setup) -> tuple[Model, Onset]:
    account = follow(traces, grid, log_stress)
    delays = copy_delays(account.soil, grid, setup.polarity)
    if delays is not None:
        template = replace(account, times=delays, exponent=0.0).template(grid)
        error = float(np.hypot(COPY_ERROR, np.median(traces.noise) / 6)) * template.period
        onset = Onset(0.0, error, 0.0, 0.0)
    else:
        template = account.template(grid)
        front = Front.of(template, traces, account.soil, account.interference is not None)
        onset = find_onset(template, front, setup.wave, setup.polarity)
        # Only its moving with the soil could show which of two waves is the shear wave.
        if account.interference is None and setup.wave == "S":
            later = later_packet(account.soil, template, onset.theta)
            onset = onset if later is None else onset.also(later, "later_wave")
        if taper := float(np.median(traces.taper)):
            onset = onset.also(onset.theta - 2 * taper, "tapered_drive")
    return Model(grid, template, account.interference, onset.theta), onset


def _spread(rows: Indices, most: int) -> Indices:
    return rows[np.unique(np.linspace(0, rows.size - 1, most).round().astype(np.intp))]
