import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bewave.formats.waveforms.time_axis import UnevenTimes, fit_axis

INTERVALS = st.sampled_from([1e-6, 4e-7, 2.6e-6, 1 / 300e3, 1 / 1.024e6])


@given(dt=INTERVALS, before=st.integers(0, 300), form=st.sampled_from([".2e", ".3e", ".6f", ".7f"]))
def test_rounded_times_give_the_true_axis_to_a_tenth_of_a_sample(dt, before, form):
    true = (np.arange(2500) - before) * dt
    start, interval = fit_axis(np.array([float(format(time, form)) for time in true]))
    assert np.abs(start + interval * np.arange(2500) - true).max() < 0.1 * max(dt, 1e-6) + 1e-12


@given(dt=INTERVALS, row=st.integers(1, 1998), repeat=st.booleans())
def test_one_lost_or_repeated_row_is_found(dt, row, repeat):
    times = np.array([float(f"{time:.9g}") for time in (np.arange(2000) - 100) * dt])
    with pytest.raises(UnevenTimes) as fault:
        fit_axis(np.insert(times, row, times[row]) if repeat else np.delete(times, row))
    assert fault.value.row == row + repeat


def test_a_rounded_header_yields_to_finer_times():
    assert fit_axis(np.arange(5000) / 1024, stated=0.000977)[1] == pytest.approx(1 / 1024, rel=1e-9)


def test_falling_times_are_refused():
    with pytest.raises(UnevenTimes):
        fit_axis(np.arange(100.0)[::-1])
