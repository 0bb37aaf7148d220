import numpy as np
import pytest
from scipy.stats import linregress

from bewave.fitting import Line, fit_line, fit_power_law


def test_line_agrees_with_scipy_and_skips_unknown_points():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    line, peer = fit_line([*x, np.nan, 1.0], [*y, 2.0, np.inf]), linregress(x, y)
    assert (line.slope, line.intercept, line.r_squared, line.slope_error, line.count) == (
        pytest.approx((peer.slope, peer.intercept, peer.rvalue**2, peer.stderr, 30))
    )


def test_power_law_skips_points_without_a_logarithm():
    law = fit_power_law([0, 1, 4, 9, 16], [5, 3, 6, 9, -1])
    assert (law.coefficient, law.exponent, law(25.0)) == pytest.approx((3, 0.5, 15))


@pytest.mark.parametrize("x", [[], [1.0], [2.0, 2.0]])
def test_no_fit_without_two_different_points(x):
    assert fit_line(x, x) is None
    assert fit_power_law(x, x) is None


def test_crossing():
    assert Line(1, 0).crossing(Line(-1, 4)) == 2
    assert np.isnan(Line(1, 0).crossing(Line(1, 4)))
