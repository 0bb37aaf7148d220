"""From the network's chances to picks, intervals and flags. The chances here are made up."""

import numpy as np
import pytest

from bewave.picking.auto.card import Calibration
from bewave.picking.auto.log_time import STEP, Axis
from bewave.picking.auto.neighbours import corrections, within_rounds
from bewave.picking.auto.onsets import Onsets
from bewave.picking.auto.path import Steps, best_path
from bewave.picking.auto.picks import UNMODELLED_ERROR, picks_from, rival_onsets

AXIS, BINS, COUNT = Axis(np.log(1e-4), 256), np.arange(256), 9
NO_STRESS = np.full(COUNT, np.nan)


def peak(at, spread=1.5):
    bell = np.exp(-0.5 * ((BINS - at) / spread) ** 2)
    return bell / bell.sum()


def onsets(usual, **rows):
    chances = np.array([rows.get(f"row_{row}", usual) for row in range(COUNT)])
    return Onsets(AXIS, np.zeros(COUNT, np.intp), chances, np.full(COUNT, 100))


def picked(found):
    return picks_from(found, Calibration())


def flagged(picks):
    return {flag: np.flatnonzero(rows).tolist() for flag, rows in picks.flags.items() if rows.any()}


def test_one_sharp_peak_is_a_good_pick_with_a_normal_interval():
    picks = picked(onsets(peak(100.4, 2)))
    np.testing.assert_allclose(picks.times, AXIS.time(100.4), rtol=1e-4)
    expected = 1.645 * np.hypot(2 * STEP, UNMODELLED_ERROR)
    np.testing.assert_allclose([picks.below, picks.above], expected, rtol=0.03)
    assert flagged(picks) == {}


def test_a_rival_lobe_in_every_record_leaves_the_picks_right_against_one_another():
    found = onsets(0.7 * peak(100) + 0.3 * peak(75))
    picks = picked(found)
    assert flagged(picks) == {"onset_in_doubt": list(range(COUNT))}
    assert np.all((picks.below > 25 * STEP) & (picks.own < 3 * STEP))
    [(time, share)] = rival_onsets(found, 0, picks.times[0])
    assert (time, share) == pytest.approx((AXIS.time(75), 0.3), rel=1e-3)


def test_any_other_doubt_withdraws_that_claim():
    picks = picked(onsets(0.7 * peak(100) + 0.3 * peak(75)))
    picks = picks.doubted("not_shown", np.arange(COUNT) > 1)
    assert flagged(picks)["onset_in_doubt"] == [0, 1]


@pytest.mark.parametrize(
    ("flag", "chances"),
    [
        ("cycle_skip", 0.6 * peak(100) + 0.4 * peak(125)),
        ("imprecise", peak(100, 7)),
        ("jump", peak(140)),
    ],
)
def test_a_record_unlike_the_rest_is_flagged_alone(flag, chances):
    picks = picked(onsets(peak(100), row_4=chances))
    assert flagged(picks) == {flag: [4]}
    ends = AXIS.place(picks.times[4] * np.exp([-picks.below[4], picks.above[4]]))
    assert ends[0] < 100 < ends[1] and chances[int(ends[0]) : int(ends[1]) + 2].sum() > 0.89
    assert picks.own[4] > 2 * picks.own[3]


def test_a_record_with_no_wave_has_no_pick():
    picks = picked(onsets(peak(100), row_2=0.01 * peak(60)))
    assert np.isnan(picks.times).nonzero()[0].tolist() == [2]
    assert flagged(picks) == {}


def test_a_round_has_one_onset_unless_a_record_plainly_shows_another():
    times, rounds = np.array([1, 1.02, 1, 1, 0.92, 1, 1, 1.02, 1]), [0, 0, 0, 1, 1, 1, 2, 3, 4]
    links = within_rounds(times, np.array(rounds), NO_STRESS)
    moved = times * np.exp(corrections(times, np.resize([0.005, 0.015, 0.005], COUNT), [links]))
    assert moved[:3] == pytest.approx(1.001, abs=0.001)
    assert moved[3:] == pytest.approx(times[3:])


def test_the_path_keeps_to_one_lobe_where_single_records_waver():
    truth = 120 - 3 * np.arange(COUNT)
    shares = np.resize([0.7, 0.4], COUNT)
    chances = np.array(
        [s * peak(at) + (1 - s) * peak(at + 20) for at, s in zip(truth, shares, strict=True)]
    )
    steps = Steps(*np.transpose([(0, 5.0, 5)] * (COUNT - 1)))
    path = best_path(chances, np.zeros(COUNT, np.intp), steps)
    assert path == pytest.approx(truth, abs=1)
