"""The finite differences, against Stokes' solution and the geometry of echoes."""

from dataclasses import replace

import numpy as np
import pytest

from bewave.formats import cell_cache
from bewave.picking.cell import elements
from bewave.picking.cell.solver import STEP, TIME, Cylinder, respond

ROOMY = Cylinder(2.4, 2.4, "VH", False, wall=1.0)  # Vp is √3 Vs


def as_heard(response, wavelengths=3):
    """Through a smooth pulse that is so many times shorter than the path."""
    phase = np.pi * wavelengths * np.arange(-64, 65) * STEP
    return np.convolve(response, (1 - 2 * phase**2) * np.exp(-(phase**2)), "same")


@pytest.mark.parametrize("mode", ["VH", "HV", "HH"])
def test_before_any_echo_it_is_stokes_solution(mode):
    near_field = np.where((TIME > 3**-0.5) & (TIME < 1), -TIME * STEP, 0)
    exact, early = as_heard((TIME == 1) + near_field), TIME < 1.35
    solved = as_heard(respond(replace(ROOMY, mode=mode))[1])
    assert np.corrcoef(solved[early], exact[early])[0, 1] > 0.98
    assert TIME[solved[early].argmax()] == pytest.approx(1, abs=0.01)


def test_an_uneven_soil_keeps_the_direct_time():
    heard = as_heard(respond(replace(ROOMY, unevenness=0.05, seed=1))[1])
    assert TIME[heard[TIME < 1.35].argmax()] == pytest.approx(1, abs=0.025)


def test_rigid_platens_echo_an_hh_wave_upside_down_from_their_mirror_image():
    heard = as_heard(respond(Cylinder(2.4, 1.0, "HH", False))[1], 4)
    between = (TIME > 1.25) & (TIME < 1.6)
    assert TIME[between][heard[between].argmin()] == pytest.approx(np.sqrt(2), abs=0.04)


@pytest.mark.parametrize("mode", ["VH", "HV", "HH"])
def test_in_an_anisotropic_soil_each_mode_arrives_at_its_own_unit_time(mode):
    heard = as_heard(respond(replace(ROOMY, mode=mode, anisotropy=1.3, water=4))[1], 4)
    assert TIME[heard[TIME < 1.3].argmax()] == pytest.approx(1, abs=0.02)


def test_an_oblique_hh_wave_has_the_speed_of_the_ellipse():
    """The platens' echo travels 1 along and 1 up, and the vertical speed is 1 / 1.3."""
    heard = as_heard(respond(Cylinder(2.6, 1.0, "HH", False, anisotropy=1.3))[1], 4)
    between = (TIME > 1.3) & (TIME < 1.8)
    assert TIME[between][heard[between].argmin()] == pytest.approx(np.hypot(1, 1.3), abs=0.04)


def test_with_blades_the_wave_starts_at_the_time_from_tip_to_tip_whatever_their_length():
    """From root to root it would take 1.2 and 1.5."""
    for height in (1.2, 1.5):
        wave = respond(Cylinder(2.0, height, "VH", False, blade_width=0.2, cells=36))[1]
        foot = TIME[np.argmax(wave > 0.2 * wave[TIME < 1.15].max())]
        assert foot == pytest.approx(1, abs=0.025)


def test_damping_takes_its_share_of_each_cycle_and_keeps_the_reference_velocity():
    s = np.array([2j * np.pi * elements.REFERENCE_WAVELENGTHS])
    lossless, damped = ((TIME == 1) @ elements.damped_transform(s, ratio) for ratio in (0, 0.03))
    assert abs(damped / lossless) == pytest.approx(np.exp(-0.03 * s.imag), rel=0.01)
    assert abs(np.angle(damped / lossless)) < 0.01 * s.imag


def test_responses_are_solved_once_and_a_damaged_copy_is_solved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("BEWAVE_CACHE", str(tmp_path))
    cells, steps = [Cylinder(1.1, 0.3, "HV", False, wall=3.0)], []
    [first] = cell_cache.responses(cells, lambda *step: steps.append(step))
    [again] = cell_cache.responses(cells, lambda *step: steps.append(step))
    assert steps == [("Modelling the cell", 0, 1), ("Modelling the cell", 1, 1)]
    [stored] = (tmp_path / "cells").iterdir()
    stored.write_bytes(stored.read_bytes()[:100])
    np.testing.assert_array_equal([again, cell_cache.responses(cells)[0]], [first, first])


@pytest.mark.parametrize("height", [1.09, 1.11, 1.13])
def test_the_soil_sticks_to_a_hard_platen_wherever_the_grid_meets_it(height):
    rigid = Cylinder(0.72, height, "VH", True)
    waves = [as_heard(respond(each)[1])[TIME < 1.8] for each in (rigid, replace(rigid, wall=1e3))]
    assert np.corrcoef(waves)[0, 1] > 0.99
