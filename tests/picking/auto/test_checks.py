"""The witnesses to the network's picks, given picks that are known to be right or wrong."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic.series import Scene
from bewave.picking.auto import checks
from bewave.picking.auto.lobes import measure_lobes, wave_periods
from bewave.picking.auto.log_time import STEP
from bewave.picking.auto.neighbours import corrections, linked
from bewave.picking.auto.path import shown_step, shown_steps, usual_steps
from bewave.picking.auto.picks import Picks
from bewave.picking.auto.stationary import without_stationary
from bewave.picking.cell.fit import SCALES, Fit
from bewave.picking.traces import Trace

TIMES, PERIOD = np.geomspace(500e-6, 350e-6, 8), 1e-4
STRESS = np.log(20e3 * (TIMES[0] / TIMES) ** 4)
# Its lobes grow for two cycles, so the largest is far from the onset.
GROWING = Scene(TIMES, resonances=(10e3, 10e3), resonance_exponent=0, noise=0.005)


def traces_of(scene):
    return [Trace.of(record) for record in scene.records()]


def sure(times):
    return Picks(times, *np.full((4, times.size), 0.02))


def against_traces(scene, times, is_modelled=False):
    traces = traces_of(scene)
    periods = wave_periods(traces, times)
    lobes = measure_lobes(traces, times, periods)
    return checks.against_traces(sure(times), lobes, periods, is_modelled)


def raised(picks):
    return {flag for flag, rows in picks.flags.items() if rows.any()}


def holds(picks, times):
    apart = np.log(times / picks.times)
    return np.all((-picks.below <= apart) & (apart <= picks.above))


def test_the_period_of_a_wave():
    np.testing.assert_allclose(wave_periods(traces_of(GROWING), TIMES), PERIOD, rtol=0.1)


@pytest.mark.parametrize("changes", [{}, {"crosstalk": 3, "drift": 1}, {"noise": 0.05}])
def test_the_true_onset_raises_nothing(changes):
    assert raised(against_traces(replace(GROWING, **changes), TIMES)) == set()


def test_a_pick_on_the_fourth_lobe_reaches_back_to_the_first_unless_the_model_explains_them():
    picks = against_traces(GROWING, TIMES + 1.5 * PERIOD)
    assert picks.flags["earlier_wave"].all() and holds(picks, TIMES)
    assert raised(against_traces(GROWING, TIMES + 1.5 * PERIOD, is_modelled=True)) == set()


def test_a_pick_on_flat_trace_is_not_shown():
    assert against_traces(GROWING, TIMES - PERIOD).flags["not_shown"].all()


@pytest.mark.parametrize("crosstalk", [0, 1])
def test_a_wave_that_begins_during_the_drive_is_doubted_only_if_there_is_crosstalk(crosstalk):
    times = np.full(2, 90e-6)
    picks = against_traces(replace(GROWING, travel_times=times, crosstalk=crosstalk), times)
    assert raised(picks) == ({"under_crosstalk"} if crosstalk else set())


@pytest.mark.parametrize(
    ("time", "trained", "flags"),
    [(300e-6, 60, set()), (50e-6, 60, {"short_path"}), (300e-6, 2, {"outside_training"})],
)
def test_paths_that_are_short_or_unknown_lean_on_the_first_motion(time, trained, flags):
    truth = np.full(2, time)
    traces, times = traces_of(replace(GROWING, travel_times=truth, noise=2e-4)), 1.2 * truth
    periods = wave_periods(traces, times)
    lobes = measure_lobes(traces, times, periods)
    picks = checks.against_range(sure(times), lobes, periods, (0.2, trained), True)
    assert raised(picks) == flags
    assert holds(picks, truth) == bool(flags)


def test_picks_that_change_lobe_are_found_out_by_their_neighbours():
    traces, slipped = traces_of(GROWING), np.arange(8) > 5
    periods = wave_periods(traces, TIMES)
    times = TIMES - PERIOD * slipped
    picks = checks.against_neighbours(sure(times), linked(traces, times, periods)[1], periods)
    assert picks.flags["cycle_skip"].tolist() == slipped.tolist() and holds(picks, TIMES)
    assert not linked(traces[::3], TIMES[::3], periods[::3])[1].any()


def test_the_whole_wave_gives_the_step_where_another_wave_hides_the_onset():
    scene = replace(GROWING, resonance_exponent=0.7, frequencies=20e3, top_cap=0.3, pore_wave=0.3)
    traces, steps = traces_of(scene), np.diff(np.log(TIMES)) / STEP
    none_expected = usual_steps(np.zeros(8), np.full(8, np.nan), np.arange(8))
    shown = shown_steps(traces, 0.9 * TIMES, none_expected)
    assert np.all(np.abs(shown.bins - steps) < 2 * shown.scatters)
    assert np.all(shown.scatters < np.abs(steps) / 3)


def test_records_that_are_unlike_give_no_step():
    one, other = traces_of(GROWING)[0], traces_of(replace(GROWING, dead=(1,)))[1]
    assert shown_step(one, TIMES[0], other, 0, 0) is None


def test_likeness_mends_the_scatter_of_picks_though_the_ringing_slows_with_the_soil():
    traces = traces_of(replace(GROWING, resonance_exponent=1, frequencies=20e3))
    times = TIMES * np.resize([1.01, 0.99], 8)
    links, _ = linked(traces, times, wave_periods(traces, times))
    mended = times * np.exp(corrections(times, np.full(8, 0.01), [links]))
    np.testing.assert_allclose(mended, TIMES, rtol=0.004)


@pytest.mark.parametrize(
    ("times", "flags"), [(TIMES, set()), (np.full(8, 4e-4), {"does_not_move"})]
)
def test_a_shear_wave_must_move_with_stress(times, flags):
    assert raised(checks.against_stress(sure(times), STRESS, np.full(8, PERIOD))) == flags


@pytest.mark.parametrize(
    ("elsewhere", "at_picks", "flags"),
    [(0.99, 0.7, {"model_disagrees"}), (0.9, 0.5, set()), (0.98, 0.975, set()), (0.7, 0.99, set())],
    ids=["close elsewhere", "middling", "as close at both", "close at the picks"],
)
def test_only_a_model_that_fits_closely_may_doubt_a_pick(elsewhere, at_picks, flags):
    correlations = np.select([SCALES == -0.25, SCALES == 0], [elsewhere, at_picks], 0.3)
    picks = checks.against_model(sure(TIMES), Fit(correlations, np.ones(1), np.ones(1)))
    assert raised(picks) == flags
    assert holds(picks, TIMES * np.exp(-0.25)) == bool(flags)
    np.testing.assert_array_equal(picks.times, TIMES)


def test_the_top_cap_wave_is_subtracted_from_under_the_stiffest_records_onset():
    times = np.geomspace(500e-6, 220e-6, 12)
    clean = replace(GROWING, travel_times=times, frequencies=np.resize([9e3, 12e3], 12))
    spoilt = traces_of(replace(clean, top_cap=1.5, top_cap_time=130e-6))
    cleaned = without_stationary(spoilt, times, np.ones(12, bool))
    wave = traces_of(clean)[-1]
    near = np.abs(wave.times - times[-1]) < 60e-6
    before, after = (np.std((each[-1].values - wave.values)[near]) for each in (spoilt, cleaned))
    assert after < 0.15 * before


@pytest.mark.parametrize("changes", [{}, {"top_cap": 1, "travel_times": np.full(8, 4e-4)}])
def test_nothing_is_subtracted_if_nothing_is_seen_to_stand_still(changes):
    scene = replace(GROWING, **changes)
    assert without_stationary(traces_of(scene), scene.travel_times, np.ones(8, bool)) is None
