import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bewave.consolidation.finite_strain import Layer, Platen
from bewave.consolidation.soil_laws import Clay, PowerLawSoil, TabulatedSoil
from bewave.constants import WATER_UNIT_WEIGHT
from bewave.errors import InputError

CLAY = Clay(void_ratio=1.0, cc=0.3, cr=0.05, yield_stress=100e3, k=1e-9, ck=0.5)


class LinearSoil:
    av, k = 1e-8, 1e-10
    cv = k * 2 / (av * WATER_UNIT_WEIGHT)

    def compression(self, stress, past_stress):
        return 1 - self.av * stress, np.full_like(stress, self.av)

    def conductivity(self, void_ratio):
        return np.full_like(void_ratio, self.k)


@pytest.mark.parametrize(("time_factor", "degree"), [(0.197, 0.5), (0.848, 0.9)])
def test_small_strains_follow_terzaghi(time_factor, degree):
    layer = Layer(LinearSoil(), 0.01, 0.0, cells=30)
    layer.consolidate(0, time_factor * 0.02**2 / LinearSoil.cv, 10e3)
    assert layer.stress.mean() / 10e3 == pytest.approx(degree, abs=0.005)


def test_a_steady_rate_gives_wissas_base_pressure():
    layer, speed = Layer(LinearSoil(), 0.01, 0.0, cells=12), 1e-9
    for step in range(1, 101):
        layer.step(20.0, Platen(0.02 - speed * 20 * step))
    expected = speed * 0.02 * WATER_UNIT_WEIGHT / (2 * LinearSoil.k)
    assert layer.base_pressure == pytest.approx(expected, rel=0.005)


def test_steady_seepage_obeys_darcy():
    layer = Layer(LinearSoil(), 0.01, 50e3, cells=12)
    for _ in range(5):
        layer.step(1e5, 50e3, base_pressure=10e3)
    gradient = 10e3 / WATER_UNIT_WEIGHT / layer.height
    assert layer.base_flow == pytest.approx(LinearSoil.k * gradient, rel=1e-4)


def test_clay_yields_and_rebounds_along_its_indices():
    layer = Layer(CLAY, 0.01, 100e3, cells=8)
    void_ratios = [layer.void_ratio.mean()]
    for stress in (1000e3, 100e3, 1000e3):
        layer.consolidate(0, 1e6, stress)
        void_ratios.append(layer.void_ratio.mean())
    assert np.diff(void_ratios) == pytest.approx([-0.3, 0.05, -0.05], abs=1e-4)


def test_a_slurry_settles_to_the_closed_form_height_under_its_own_weight():
    soil, solids = PowerLawSoil(a=30.0, b=-0.2, c=1e-11, d=4.0), 0.3
    top, weight = soil.stress_at(12.0), 1.7 * WATER_UNIT_WEIGHT
    layer = Layer(soil, solids, top, cells=100, specific_gravity=2.7)
    layer.consolidate(0, 1e10, top)
    voids = 30 * ((top + weight * solids) ** 0.8 - top**0.8) / (0.8 * weight)
    assert layer.height == pytest.approx(solids + voids, rel=1e-3)


@given(st.lists(st.tuples(st.floats(1, 1e5), st.floats(-0.02, 0.2)), min_size=1, max_size=8))
def test_any_step_keeps_a_platen_touching_or_clear_and_never_pulling(moves):
    layer = Layer(CLAY, 0.01, 0.0, cells=12)
    for seconds, strain in moves:
        platen = Platen(0.02 * (1 - strain), 3e-10)
        layer.step(seconds, platen)
        clearance = platen.height + platen.compliance * layer.top_stress - layer.height
        assert layer.top_stress >= 0
        assert clearance > -1e-8
        assert layer.top_stress == 0 or clearance < 1e-8


def test_a_table_is_log_linear_between_its_rows_in_any_order():
    soil = TabulatedSoil(np.array([8.0, 10.0]), np.array([1e4, 1e2]), np.array([1e-9, 1e-7]))
    void_ratio, av = soil.compression(np.array([1e3]), np.array([0.0]))
    assert (void_ratio[0], av[0]) == pytest.approx((9.0, 1 / math.log(10) / 1e3))
    assert soil.stress_at(9.0) == pytest.approx(1e3)
    assert soil.conductivity(void_ratio)[0] == pytest.approx(1e-8, rel=1e-9, abs=0)


def test_a_table_that_swells_under_load_is_refused():
    with pytest.raises(InputError, match="falls as the stress rises"):
        TabulatedSoil(np.array([8.0, 10.0]), np.array([1e2, 1e4]), np.array([1e-9, 1e-7]))
