import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bewave.consolidation.deflection import DummyRun
from bewave.consolidation.load_train import DeflectionTracker, LoadTrain
from bewave.errors import InputError
from tests.analysis.made_up import frame


def path(*turns, steps=40):
    legs = [np.linspace(a**0.5, b**0.5, steps)[1:] ** 2 for a, b in pairwise(turns)]
    return np.concatenate([[turns[0]], *legs])


def lens(load, top):
    """A closed loop: unloading lies above the line load/1e4 by a parabola."""
    return load / 1e4 + 0.3 * load * (top - load) / top / 1e4


LOADS = path(0, 9000, 0)
DUMMY = DummyRun(LOADS, frame(LOADS))
LENS = DummyRun(LOADS, np.where(np.arange(LOADS.size) < 40, LOADS / 1e4, lens(LOADS, 9000)))
histories = st.lists(st.floats(10, 9000), min_size=1, max_size=30).map(np.array)


@given(histories)
def test_any_history_of_a_frame_with_permanent_set(loads):
    assert DUMMY.along(loads) == pytest.approx(frame(loads), abs=5e-4)


@given(histories)
def test_one_reading_at_a_time_and_across_a_restart(loads):
    train, turns, found = LoadTrain(machine=LENS), [], []
    for load in loads:
        tracker = DeflectionTracker(train, turns)
        found.append(tracker.update(load, 0.0))
        turns = json.loads(json.dumps(tracker.turns))
    assert found == pytest.approx(LENS.along(loads), abs=1e-12)


def test_a_smaller_loop_has_the_dummys_shape_and_noise_does_not_ratchet():
    assert LENS.along(np.array([3000.0, 1500]))[1] == pytest.approx(lens(1500, 3000), rel=1e-3)
    wobble = np.r_[3000, 1500, np.tile([1510.0, 1500], 500)]
    assert LENS.along(wobble)[-1] == pytest.approx(LENS.along(wobble)[1], abs=1e-12)


def test_a_dummy_with_the_same_cycles_is_reproduced():
    up, down, again = path(0, 4000), path(4000, 0), path(0, 4000)
    loads = np.r_[up, down, again, path(4000, 9000)]
    sagging = 2 * again / 1e4 - lens(again, 4000)
    measured = np.r_[up / 1e4, lens(down, 4000), sagging, path(4000, 9000) / 1e4]
    assert DummyRun(loads, measured).along(loads) == pytest.approx(measured, abs=3e-4)


def test_a_densely_logged_noisy_dummy_is_smoothed():
    loads, random = path(20, 9000, 20, steps=3000), np.random.default_rng(1)
    noisy = DummyRun(loads + random.normal(0, 1, loads.size), random.normal(frame(loads), 2e-3))
    test = path(100, 8000, 100)
    error = noisy.along(test) - frame(test)
    assert np.ptp(error) < 4e-3


def test_two_points_mean_a_straight_line_even_beyond_them():
    dummy = DummyRun(np.array([0.0, 1000]), np.array([0.2, 0.3]))
    assert dummy.along(np.array([250.0, 2000, 500])) == pytest.approx([0.025, 0.2, 0.05])


@pytest.mark.parametrize(("load", "deflection"), [([5, 5], [0, 1]), ([0, 5], [1, 1])])
def test_useless_dummy_is_refused(load, deflection):
    with pytest.raises(InputError):
        DummyRun(np.array(load, float), np.array(deflection, float))


def test_uplift_weight_and_a_seal_that_sticks_before_it_slips():
    train = LoadTrain(piston_area=1e-4, piston_weight=5, piston_friction=10)
    load, travel = np.array([100.0, 200, 192, 180, 150]), np.array([1, 1, -1, -1, -1])
    assert train.force_along(load, np.full(5, 2e5), travel) == pytest.approx(
        [75, 175, 175, 175, 145]
    )
