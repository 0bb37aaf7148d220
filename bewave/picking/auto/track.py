"""Pick a series: learn the wave from a sample of its records, then place them all on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bewave.arrays import Array, Indices
from bewave.picking.arrivals import Arrivals, Setup
from bewave.picking.auto.anchors import anchored_thetas
from bewave.picking.auto.clean import Cleaner
from bewave.picking.auto.echo import direct_wave
from bewave.picking.auto.follow import Account, follow
from bewave.picking.auto.front import Front
from bewave.picking.auto.hazards import with_hazards
from bewave.picking.auto.locate import LOCATED, Model, locate
from bewave.picking.auto.onset import Onset, find_onset
from bewave.picking.auto.path import without_jumps
from bewave.picking.auto.replica import copy_delays
from bewave.picking.auto.traces import Grid, Traces, choose_grid, usable
from bewave.picking.auto.verdict import nothing_found, verdict
from bewave.picking.lag import calibrate
from bewave.records import Record, column

MOST_KEYS = 64  # records that the template is learnt from; more add cost, not accuracy
BATCH_SAMPLES = 50_000  # of the grid; this bounds the memory, and suits the processor's cache
LEAST_BATCH = 16  # records, so that each has neighbours
COPY_ERROR = 0.01  # periods; a distortion too slight to see can shift a copy this far
SURELY_DIRECT = 0.5  # of its echo; no P wave ahead of a shear wave is this large

_Found = tuple[np.ndarray, Model]


def track(records: Sequence[Record], setup: Setup) -> Arrivals:
    """The arrivals of one pair of elements' records, which are in test order."""
    calibration = calibrate(setup, ["start"])
    setup = replace(setup, lag=calibration.lags["start"], polarity=calibration.polarity)
    rows = np.flatnonzero([usable(record) for record in records])
    if not rows.size:
        return nothing_found(len(records), setup)
    stress = np.array(column(records, "stress"), dtype=float)
    log_stress = np.log(np.where(stress > 0, stress, np.nan))
    grid = choose_grid([records[row] for row in _spread(rows, MOST_KEYS // 2)])

    clean = Cleaner(records, log_stress, grid, setup)
    found = _locate_all(clean, rows)
    found = found and _reconsider(*found, clean, rows)
    return verdict(*found, log_stress, setup) if found else nothing_found(len(records), setup)


def _reconsider(located: np.ndarray, model: Model, clean: Cleaner, rows: Indices) -> _Found | None:
    """Follow another wave, if the user has pointed past this one or it is only an echo."""
    if start := _anchor_beyond_wave(located, model, clean.setup):
        return _locate_all(replace(clean, start=start), rows)
    if model.direct is None or not located["live"].any():
        return located, model
    live = np.flatnonzero(located["live"])
    times = located["time"][live]  # some of which may be on the direct wave already
    times = without_jumps(times, clean.log_stress[live], model.template.period)
    ends = model.direct.end * np.interp(np.arange(len(located)), live, times)
    found = _locate_all(replace(clean, ends=ends), rows)
    if found is None or model.direct.size >= SURELY_DIRECT:
        return found
    located, direct = found
    echo = (model.template.axis.middle + model.onset.theta) - direct.template.axis.middle
    return located, replace(direct, onset=direct.onset.doubted("later_wave", echo))


def _locate_all(clean: Cleaner, rows: Indices) -> _Found | None:
    count, grid, log_stress = len(clean.records), clean.grid, clean.log_stress
    keys = _spread(rows, MOST_KEYS)
    traces = clean(keys)
    if not (heard := traces.heard).any():
        return None
    keys = keys[heard]
    model = _learn(traces.take(heard), grid, log_stress[keys], clean.setup)

    located, own = np.zeros(count, LOCATED), np.full(count, -1)
    own[keys] = np.arange(keys.size)
    guess = np.interp(np.arange(count), keys, model.template.members.times)
    batches = int(np.ceil(rows.size / max(LEAST_BATCH, BATCH_SAMPLES // grid.size)))
    for batch in np.array_split(rows, batches):
        traces = clean(batch)
        if (heard := traces.heard).any():
            at = batch[heard]
            located[at] = locate(model, traces.take(heard), guess[at], own[at], log_stress[at])
        located["zero"][batch] = traces.origin + traces.taper * grid.step
    return located, model


def _learn(traces: Traces, grid: Grid, log_stress: Array, setup: Setup) -> Model:
    if (delays := copy_delays(traces, grid, setup.polarity)) is not None:
        ones = np.ones(len(traces))
        return _copy_model(Account(traces, delays, ones, ones), grid)
    account = follow(traces, grid, log_stress)
    if (delays := copy_delays(account.soil, grid, setup.polarity)) is not None:
        model = _copy_model(replace(account, times=delays), grid)
        return replace(model, direct=direct_wave(traces, account, grid, log_stress))
    template, moves = account.template(grid), account.interference is not None
    front = Front.of(template, traces, account.soil, moves)
    onset = find_onset(template, front, setup.wave, setup.polarity)
    onset = with_hazards(onset, template, front, account.soil, setup, moves)
    direct = direct_wave(traces, account, grid, log_stress)
    return Model(grid, template, account.interference, onset, direct)


def _copy_model(account: Account, grid: Grid) -> Model:
    template = replace(account, exponent=0.0).template(grid, span=account.soil.duration.max())
    jitter = np.median(account.soil.noise) / (2 * np.pi)  # noise shifts a sine by its own ratio
    onset = Onset(0.0, float(np.hypot(COPY_ERROR, jitter)) * template.period, 0.0, 0.0)
    return Model(grid, template, account.interference, onset, None)


def _anchor_beyond_wave(located: np.ndarray, model: Model, setup: Setup) -> float:
    """Half a period before the earliest anchor, in steps, if all come after the wave; else 0."""
    template, thetas = model.template, anchored_thetas(located, model, setup.anchors)
    if not thetas or min(thetas.values()) < template.strong + template.period:
        return 0.0
    earliest = min(setup.anchors[row] - located["zero"][row] for row in thetas)
    return float(earliest / model.grid.step - model.grid.period / 2)


def _spread(rows: Indices, most: int) -> Indices:
    return rows[np.unique(np.linspace(0, rows.size - 1, most).round().astype(np.intp))]
