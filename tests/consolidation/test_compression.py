import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bewave.consolidation.compression import Ranges, interpret, work_done
from bewave.errors import InputError

DENSE = np.geomspace(8e3, 3200e3, 600)
STEPS = 12.5e3 * 2.0 ** np.arange(9)


def bilinear(stress, yield_stress, cc=0.3, cr=0.04, e0=2.0):
    past = np.log10(np.maximum(stress / yield_stress, 1))
    return e0 - cr * np.log10(stress / stress[0]) - (cc - cr) * past


soils = {"preload": st.floats(40e3, 700e3), "cc": st.floats(0.1, 0.7), "ratio": st.floats(2.5, 15)}


@given(**soils)
def test_dense_curve(preload, cc, ratio):
    found = interpret(DENSE, bilinear(DENSE, preload, cc, cc / ratio))
    assert (found.cc.index, found.cr.index) == pytest.approx((cc, cc / ratio), rel=0.01)
    assert found.becker.yield_stress == pytest.approx(preload, rel=0.04)
    assert found.casagrande.yield_stress == pytest.approx(preload, rel=0.04)
    assert not found.warnings


@given(**soils)
def test_doubling_load_steps(preload, cc, ratio):
    found = interpret(STEPS, bilinear(STEPS, preload, cc, cc / ratio))
    assert found.cc.index == pytest.approx(cc, rel=0.04)
    assert found.becker.yield_stress == pytest.approx(preload, rel=0.16)
    assert found.casagrande.yield_stress == pytest.approx(preload, rel=0.16)


def test_steps_from_zero_with_a_loop():
    stress = 1e3 * np.array([0, 25, 50, 100, 200, 400, 800, 200, 50, 200, 800, 1600, 3200, 400])
    peak = np.maximum.accumulate(stress[1:])
    void_ratio = np.r_[2.1, bilinear(peak, 100e3) + 0.06 * np.log10(peak / stress[1:])]
    found = interpret(stress, void_ratio)
    assert (found.cc.index, found.cr.index, found.cs.index) == pytest.approx((0.3, 0.04, 0.06))
    assert [loop.cycle for loop in found.loops] == [1, 2]
    assert found.loops[0].reloading.index == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("void_ratio", "cc", "cr", "said"),
    [
        (bilinear(DENSE, 1e3), 0.3, None, "normally consolidated"),
        (bilinear(DENSE, 1e7), None, 0.04, "probably higher"),
        (bilinear(DENSE, 2600e3), None, None, "still steepening"),
        (1 - DENSE / 2e7, None, None, "still steepening"),  # linear elastic: curved, but no yield
        (np.ones(DENSE.size), None, None, "did not compress"),
    ],
)
def test_no_yield_is_invented(void_ratio, cc, cr, said):
    found = interpret(DENSE, void_ratio)
    assert (found.becker, found.casagrande) == (None, None)
    assert [line and line.index for line in (found.cc, found.cr)] == pytest.approx([cc, cr])
    assert said in found.warnings[0]


@pytest.mark.parametrize(("preload", "said"), [(1600e3, "too low"), (14e3, "close to its yield")])
def test_a_yield_near_either_end_is_doubted(preload, said):
    assert said in interpret(DENSE, bilinear(DENSE, preload)).warnings[0]


@pytest.mark.parametrize("width", [0.1, 0.2])
def test_a_rounded_yield_is_given_by_every_method(width):
    past = width * np.logaddexp(0, np.log10(DENSE / 150e3) / width)
    found = interpret(DENSE, 2 - 0.04 * np.log10(DENSE / 8e3) - 0.26 * past)
    corner = re.search(r"not sharp.* and (\d+) kPa where", found.warnings[0])[1]
    assert float(corner) == pytest.approx(150, rel=0.05)


def test_casagrande_on_a_soft_clay_whose_curve_flattens_again():
    past = np.log10(np.maximum(DENSE / 40e3, 1))
    found = interpret(DENSE, 4 * np.exp(-0.3 * past) - 1 - 0.1 * np.log10(DENSE / 8e3))
    assert found.casagrande.yield_stress == pytest.approx(40e3, rel=0.04)


def test_an_over_corrected_curve_has_no_cr():
    found = interpret(DENSE, bilinear(DENSE, 150e3, cr=-0.02))
    assert (found.cr, found.cc.index) == (None, pytest.approx(0.3, rel=0.01))
    assert "over-corrected" in found.warnings[-1]


def test_a_collapse_after_yield_is_pointed_out():
    void_ratio = np.linspace(2, 1, 1001)
    level = np.interp(-void_ratio, [-2, -1.94, -1.8, -1.5, -1], np.log([10, 150, 135, 180, 900]))
    found = interpret(1e3 * np.exp(level), void_ratio, np.ones(1001, int))
    assert "peak of 150 kPa" in found.warnings[-1]


def test_stated_ranges_are_used_and_an_empty_one_is_refused():
    curve = bilinear(DENSE, 150e3)
    assert interpret(DENSE, curve, ranges=Ranges(cc=(10e3, 100e3))).cc.index == pytest.approx(0.04)
    with pytest.raises(InputError, match="cc range, 5000 to 9000 kPa"):
        interpret(DENSE, curve, ranges=Ranges(cc=(5e6, 9e6)))


def test_work_is_stress_times_natural_strain():
    assert work_done(np.full(3, 1e5), np.array([1, 0.8, 0.5]))[-1] == pytest.approx(
        1e5 * np.log(2 / 1.5)
    )


@pytest.mark.parametrize(("name", "quoted"), [("wallaceburg", 117.5), ("louiseville", 165)])
def test_published_clays(shared, name, quoted):
    rows = np.genfromtxt(shared / f"real/oedometer/{name}_clay.csv", delimiter=",")
    stress, void_ratio = rows[np.isfinite(rows[:, 0])].T
    found = interpret(1e3 * stress, void_ratio)
    assert found.becker.yield_stress / 1e3 == pytest.approx(quoted, rel=0.15)
    assert found.casagrande.yield_stress / 1e3 == pytest.approx(quoted, rel=0.15)


def test_cc_agrees_with_pysigmap_over_the_same_ranges(shared):
    folder = shared / "real/oedometer"
    stress, _, void_ratio = np.loadtxt(folder / "pysigmap_curve.csv", delimiter=",", skiprows=1).T
    lines = (folder / "pysigmap_results.csv").read_text(encoding="utf-8").splitlines()
    expected = next(float(line.split(",")[-1]) for line in lines if "3000-8000" in line)
    found = interpret(1e3 * stress, void_ratio, ranges=Ranges(cc=(3e6, 8e6)))
    assert found.cc.index == pytest.approx(expected, rel=1e-3)
