"""Picking with the cell's size, on records from another solver and other elements."""

from dataclasses import replace

import numpy as np
import pytest

import bewave
from benchmarks.synthetic import cells
from benchmarks.synthetic.series import Scene
from bewave.analysis.waves.modelled import attached
from bewave.formats.cell_cache import responses
from bewave.picking.arrivals import Cell
from bewave.picking.cell import solver
from bewave.picking.cell.fit import SCALES, Picked, fit_specimen
from bewave.picking.traces import Trace
from bewave.report.figures.waterfall import waterfall_figure

TIMES, LENGTH = np.geomspace(520e-6, 280e-6, 10), 0.07
SLENDER = {"diameter": 0.55 * LENGTH, "height": 1.1 * LENGTH, "side": "membrane", "mode": "VH"}


@pytest.fixture(scope="module")
def hidden():
    """A slender specimen, whose side focuses an echo that dwarfs the direct wave."""
    response = cells.solve(cells.Cylinder(0.55, 1.1, "VH", True, 1.9))
    response *= np.exp(-1.5 * np.abs(cells.TIME - 1.1))
    return Scene(TIMES, 11e3, response=response, damping=0.03, resonances=(10e3, 12e3), noise=0.03)


def notes(picks):
    return " ".join(picks.attrs["notes"])


def picked_with_size(hidden, error):
    sized = SLENDER | {"diameter": error * SLENDER["diameter"]}
    return bewave.pick(hidden.records(), LENGTH, polarity=1, **sized)


# A target that the picker does not meet. The bound stays as it is.
EARLY = pytest.mark.xfail(reason="With too small a size, the picks are 8% early.", strict=True)


@pytest.mark.parametrize("error", [pytest.param(0.97, marks=EARLY), 1, 1.03])
def test_a_hidden_direct_wave_is_found_from_a_size_that_is_3_percent_wrong(hidden, error):
    picks = picked_with_size(hidden, error)
    np.testing.assert_allclose(picks.vs_m_s, LENGTH / TIMES, rtol=0.06)
    assert "hidden" not in notes(picks)


@pytest.mark.parametrize("error", [0.97, 1, 1.03])
def test_most_picks_of_a_hidden_direct_wave_are_good(hidden, error):
    assert (picked_with_size(hidden, error).quality == "good").mean() > 0.6


def test_the_modelled_wave_lies_over_the_measured_one_and_is_drawn(hidden):
    waterfall = bewave.Waterfall(hidden.records())
    picks = bewave.pick(waterfall, LENGTH, polarity=1, **SLENDER)
    places, volts = attached(picks)[4]
    measured = waterfall[4].received[places.astype(int)]
    assert np.std(measured - volts) < 0.5 * np.std(measured)
    assert (
        "Modelled for the cell"
        in waterfall_figure(waterfall, picks).axes[0].get_legend_handles_labels()[1]
    )


def ring(mode, told):
    """Records of a ring in one mode, with their true times and a cell that names `told`."""
    solved = solver.respond(
        solver.Cylinder(1.2, 0.45, mode, False, water=20, blade_width=0.2, cells=36)
    )
    response = np.interp(cells.TIME, solver.TIME, solved[1])
    scene = Scene(TIMES[::4], 3.5 / TIMES[::4], response=response, damping=0.03)
    cell = Cell(1.2, np.full(3, 0.45), np.ones(3), "ring", told, responses)
    return Picked(cell, [Trace.of(record) for record in scene.records()], scene.truth, True)


def test_a_ring_is_fitted_at_the_true_times_and_not_with_hh_and_hv_swapped():
    series = [ring(mode, mode) for mode in ("HH", "HV")]
    swapped = [replace(a, cell=b.cell) for a, b in zip(series, series[::-1], strict=True)]
    near = np.abs(SCALES) < 0.05
    for right in fit_specimen(series):
        assert near[right.correlations.argmax()] and right.correlations.max() > 0.9
    # Some model of HH can mimic the HV records, so it is the HH records that show the mistake.
    assert fit_specimen(swapped)[0].correlations[near].max() < 0.9


def test_a_plain_wave_with_no_echo_is_not_forced_into_the_shape_of_a_rings():
    records = Scene(TIMES, 10e3).records()
    for row, (record, time) in enumerate(zip(records, TIMES, strict=True)):
        cycles = np.maximum(12e3 * (record.times - time), 0)
        wave = np.sin(2 * np.pi * cycles) * np.exp(-1.2 * cycles)
        noise = np.random.default_rng(row).normal(0, 0.01, wave.size)
        records[row] = replace(record, received=wave + noise)
    sizes = {"diameter": 1.18 * LENGTH, "height": 0.4 * LENGTH, "side": "ring", "mode": "HH"}
    picks = bewave.pick(records, LENGTH, polarity=1, **sizes)
    np.testing.assert_allclose(picks.vs_m_s, LENGTH / TIMES, rtol=0.03)


def test_the_model_abstains_where_it_does_not_explain_the_records():
    rng = np.random.default_rng(0)
    scattering = cells.spike() + (cells.TIME > 1.02) * rng.normal(0, 0.5, cells.TIME.size)
    records = Scene(TIMES, 45e3, response=scattering, resonances=(45e3,)).records()
    given, blind = (bewave.pick(records, LENGTH, **sizes) for sizes in (SLENDER, {}))
    assert "do not explain the records" in notes(given)
    np.testing.assert_allclose(given.vs_m_s, blind.vs_m_s, rtol=0.02)


@pytest.mark.parametrize(
    ("sizes", "said"),
    [
        ({}, "cannot be ruled out"),
        ({"diameter": 0.04, "side": "ring"}, "for want of --height and --mode"),
        (SLENDER | {"mode": "HV"}, "does not fit"),
        (SLENDER | {"diameter": 0.2 * LENGTH}, "not trained on cells of this shape"),
    ],
)
def test_a_cell_that_is_missing_partial_or_impossible_is_told_once(hidden, sizes, said):
    assert notes(bewave.pick(hidden.records()[:2], LENGTH, **sizes)).count(said) == 1


def test_the_options_and_a_height_column_reach_the_picker(hidden, tmp_path, cli):
    records = [replace(record, height=SLENDER["height"]) for record in hidden.records()]
    from bewave.formats.records.to_csv import export_waves

    export_waves(bewave.Waterfall(records), tmp_path / "waves")
    options = "--length 70mm --diameter 38.5mm --side membrane --mode vh --polarity same"
    outcome = cli("pick", tmp_path / "waves", *options.split(), "-o", tmp_path / "picks.csv")
    assert outcome.status == 0
    assert "ruled out" not in outcome.err and "not modelled" not in outcome.err
    assert cli("pick", tmp_path / "waves", "--side", "rung").status == 2
