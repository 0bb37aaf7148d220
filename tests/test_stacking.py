from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bewave import InputError, Record
from bewave.stacking import find_outliers, stack_shots
from tests.formats.shots import COUNT, DT, SENT, T0, TIME, shot

TRUE = shot(noise=0)[1]


def noisy(count, noise=5e-3, seed=0):
    return TRUE + np.random.default_rng(seed).normal(0, noise, (count, COUNT))


def records(rows):
    return [Record(row, DT, T0, SENT, name=f"s{n}", time=n) for n, row in enumerate(rows)]


@pytest.mark.parametrize("count", [4, 16, 64])
def test_noise_falls_as_the_root_of_the_count(count):
    stack = stack_shots(records(noisy(count)))
    assert np.std(stack.received - TRUE) == pytest.approx(5e-3 / count**0.5, rel=0.12)
    assert (stack.shots, stack.time, stack.flags) == (count, (count - 1) / 2, ())


FAULTS = {
    "burst of noise": lambda row: noisy(1, 0.05, seed=9)[0],
    "spike": lambda row: row + 0.2 * (np.arange(COUNT) == 40),
    "inverted": lambda row: -row,
    "dead": lambda row: row - TRUE,
    "late trigger": lambda row: np.roll(row, 12),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_an_outlier_is_left_out_and_named(fault):
    rows = noisy(5)
    rows[2] = FAULTS[fault](rows[2])
    stack = stack_shots(records(rows))
    np.testing.assert_allclose(stack.received, np.delete(rows, 2, axis=0).mean(axis=0))
    assert (stack.shots, stack.flags) == (4, ("outlier_shots",))
    assert stack.notes[0].startswith("s2: left out")


@given(count=st.integers(3, 12), noise=st.floats(0, 1), seed=st.integers(0, 999))
def test_like_shots_are_all_kept_whatever_their_noise_and_offset(count, noise, seed):
    assert not find_outliers(noisy(count, noise, seed) + np.arange(count)[:, None]).any()


def test_mains_hum_of_any_phase_rejects_few_shots():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (100, 6, 1))
    stacks = noisy(6, 2e-3) + 0.05 * np.sin(2 * np.pi * 50 * TIME + phases)
    assert np.mean([find_outliers(rows) for rows in stacks]) < 0.02


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"dt": 2 * DT}, "sample intervals"),
        ({"received": TRUE[1:], "sent": None}, "lengths"),
        ({"t0": T0 + DT}, "start times"),
        ({"sent": -SENT, "received": -TRUE}, "sent pulses"),
        ({"mode": "HH"}, "modes"),
        ({"frequency": 2e4}, "frequencies"),
    ],
)
def test_mismatched_shots_are_refused(change, cause):
    first, second = (replace(record, mode="HV", frequency=1e4) for record in records(noisy(2)))
    with pytest.raises(InputError, match=f"s0 and s1 cannot be stacked.*{cause}"):
        stack_shots([first, replace(second, **change)])
