"""Published figures are from Zhao (2016), Adams (2011) and Doran (2023)."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from bewave.moduli import k0
from bewave.moduli.degradation import darendeli_degradation, power_degradation, ring_shear_strain
from bewave.moduli.elasticity import poisson_ratio, saturated_density, wave_modulus, youngs_modulus
from bewave.moduli.empirical import fit_constant, hardin_gmax, lo_presti_gmax

PA = 101_325.0


def test_worked_check_from_velocity_to_youngs_modulus():
    gmax = wave_modulus(2000, 300)
    shear = gmax * power_degradation(ring_shear_strain(0.15))
    poisson = poisson_ratio(50e6, shear)
    assert gmax == approx(180e6)
    assert shear == approx(1.484e6, abs=500)
    assert poisson == approx(0.4847, abs=5e-5)
    assert youngs_modulus(50e6, poisson) == approx(4.407e6, abs=500)


def test_saturated_density():
    assert saturated_density(2.67, 1.0) == approx(1835)


@given(st.floats(1e3, 1e10), st.floats(0, 0.499))
def test_elastic_constants_agree_with_lames(shear, poisson):
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    assert poisson_ratio(lame + 2 * shear, shear) == approx(poisson, abs=1e-9)
    assert youngs_modulus(lame + 2 * shear, poisson) == approx(2 * shear * (1 + poisson))


def test_power_fit_agrees_with_darendeli_at_one_percent():
    assert power_degradation(0.01) == approx(0.047, abs=5e-4)
    assert darendeli_degradation(0.01, PA / 4, 1, 30) == approx(0.050, abs=5e-4)


def test_darendeli_halves_gmax_at_the_reference_strain():
    assert darendeli_degradation(0.000352, PA, 1, 0) == approx(0.5)


@given(st.floats(0, 1), st.floats(0, 1))
def test_soil_softens_with_strain_and_never_passes_gmax(a, b):
    low, high = power_degradation(np.array(sorted([a, b])))
    assert 0 < high <= low <= 1


@pytest.mark.parametrize(("index", "k"), [(0, 0), (20, 0.18), (30, 0.24), (80, 0.48), (150, 0.5)])
def test_hardin(index, k):
    assert hardin_gmax(625, 4 * PA, 1.0, 3.0, index) == approx(625 * 3**k * 2 * PA)


def test_lo_presti():
    assert lo_presti_gmax(400, 8 * PA, 2 * PA, 0.5) == approx(400 * 2 * PA * 2**1.3)


def test_constant_is_fitted_to_relative_error():
    s, scatter = fit_constant(np.array([500 * 1.1, 5000 / 1.1]), np.array([1, 10]))
    assert (s, scatter) == approx((500, math.log(1.1)))


@pytest.mark.parametrize(
    ("y", "from_y", "z", "from_z"),
    [
        (0.6390, 21.2, 0.1638, 9.4),
        (0.7252, 16.0, 0.1075, 6.2),
        (0.5814, 24.7, 0.1479, 8.5),
        (0.7736, 13.1, 0.1301, 7.5),  # Zhao's Table 5.2 prints 15.5 for this 13.1
    ],
)
def test_zhaos_friction_angles(y, from_y, z, from_z):
    assert math.degrees(k0.friction_angle_from_intercept(y)) == approx(from_y, abs=0.051)
    assert math.degrees(k0.friction_angle_from_exponent(z)) == approx(from_z, abs=0.051)


@pytest.mark.parametrize("value", [-0.1, 0, 1, 1.2, math.nan])
def test_no_friction_angle_is_invented(value):
    assert math.isnan(k0.friction_angle_from_intercept(value))
    assert math.isnan(k0.friction_angle_from_exponent(value))


@pytest.mark.parametrize(("virgin", "ocr"), [(0.45, 4.271), (0.7, 3.284)])
def test_ocr_at_which_k0_is_one(virgin, ocr):
    assert k0.k0_from_friction_angle(math.asin(1 - virgin), ocr) == approx(1, abs=2e-4)


def test_elastic_k0():
    assert k0.elastic_k0(0.394) == approx(0.65, abs=1e-3)


def test_horizontal_stress_is_halved():
    assert k0.horizontal_stress(200, 300) == 150
    assert k0.mean_stress(300, 150) == 200
