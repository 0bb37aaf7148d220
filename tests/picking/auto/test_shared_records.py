"""The auto picker on other people's records, and on waterfalls from another generator."""

import numpy as np
import pytest

from benchmarks.accuracy import scores, stored
from bewave import Record, Waterfall, pick, read


def missed(reason):
    """For a target that the picker does not meet. The bound stays as it is."""
    return pytest.mark.xfail(reason=reason, strict=True)


CHANGES_SHAPE = missed("This wave changes its shape, and the picks do not keep to one lobe.")


@pytest.fixture(scope="module")
def eight(shared):
    return scores(stored(shared / "waterfalls"))


@missed("With no cell given, these point elements cannot be told from blades, and read early.")
def test_waterfalls_of_known_vs_are_mostly_good(eight):
    assert eight["median error"] < 1.5
    assert eight["within 5%"] > 95
    assert eight["called good"] > 80


def test_waterfalls_of_known_vs(eight):
    figures = eight
    assert figures["good but 10% off"] == 0
    assert figures["interval holds"] > 90
    assert figures["dead but picked"] == 0


def test_random_cells_whose_size_is_not_given(shared):
    figures = scores(stored(shared / "waterfalls/cells"))
    assert figures["within 5%"] >= 68
    assert figures["called good"] >= 30
    assert figures["good but 10% off"] <= 10
    assert figures["interval holds"] >= 88


def test_the_same_cells_with_their_sizes(shared):
    figures = scores(stored(shared / "waterfalls/cells", with_cell=True))
    assert figures["within 5%"] >= 93
    assert figures["good but 10% off"] == 0
    assert figures["interval holds"] >= 88


def test_gds_record(shared):
    found = pick(shared / "real/gds_record/sine_5khz.txt", 0.14444).iloc[0]
    assert found.travel_time_us == pytest.approx(716, rel=0.015)
    assert found.quality == "good"


@pytest.mark.parametrize("specimen", [1, pytest.param(2, marks=CHANGES_SHAPE)])
def test_loose_sand_follows_a_power_law(shared, specimen):
    tables = [shared / f"real/loose_sand/specimen_{specimen}_{kind}/records.csv" for kind in "sp"]
    shear, compression = pick(tables[0], 0.15), pick(tables[1], 0.15, wave="P")
    stress, velocity = np.log(shear.stress_kPa), np.log(shear.vs_m_s)
    law = np.polyfit(stress, velocity, 1)
    assert 0.18 < law[0] < 0.35
    assert np.std(velocity - np.polyval(law, stress)) < 0.04
    assert (compression.vp_m_s > shear.vs_m_s).all()


def test_london_clay_shows_its_ambiguity(shared):
    found = pick(sorted((shared / "real/london_clay").glob("*khz.csv")), 0.09336)
    assert set(found.quality) == {"doubtful"}
    # The author's first arrival is at 390 us; methods that time later lobes give up to 550.
    assert (found.travel_time_low_us < 390).all()
    assert (found.travel_time_high_us > 390).all()


def test_a_wave_ahead_of_the_shear_wave_is_not_taken_for_its_onset(shared):
    # Without its softest records, this series never shows the two waves far apart.
    [(records, setup, truth)] = list(stored(shared / "waterfalls"))[1]
    assert scores([[(records[4:], setup, truth[4:])]])["median error"] < 7  # a cycle is over 25


def test_a_slender_specimen_whose_size_is_given(shared):
    figures = scores(stored(shared / "findings/picks", with_cell=True))
    assert figures["median error"] < 3
    assert figures["interval holds"] > 90


def test_the_same_specimen_is_not_wrongly_called_good_without_its_size(shared):
    figures = scores(stored(shared / "findings/picks"))
    assert (figures["good but 10% off"], figures["interval holds"]) == (0, 100)


@pytest.mark.parametrize("with_stress", [False, True])
def test_ultrasonic_records(shared, with_stress):
    for path in sorted((shared / "real/ultrasonic").glob("*.npz")):
        data = dict(np.load(path))
        stresses = data["stress"] if with_stress else data["stress"] * np.nan
        rows = zip(data["received"], data["dt"], data["t0"], stresses, strict=True)
        records = [
            Record(np.asarray(wave, float), dt, t0, stress=stress if stress > 0 else None)
            for wave, dt, t0, stress in rows
        ]
        found = pick(Waterfall(records), wave=str(data["wave"]))[np.isfinite(data["reference"])]
        errors = np.abs(1e-6 * found.marker_us / data["reference"][found.index] - 1)
        assert np.mean(errors <= 0.07) >= 0.85, path.name
        assert not (errors[found.quality == "good"] > 0.1).any(), path.name


@pytest.mark.parametrize("specimen", [1, 2])
def test_one_anchor_settles_the_sand(shared, specimen):
    waterfall = read(shared / f"real/loose_sand/specimen_{specimen}_s/records.csv")
    free = pick(waterfall)
    for row in (0, 9, 18):
        found = pick(waterfall, anchors={free.record[row]: 1e-6 * free.marker_us[row]})
        assert (found.quality == "good").sum() >= 16
        # Some records have an earlier wave of the same shape, to which a link must not leap.
        assert np.abs(np.log(found.marker_us / free.marker_us)).max() < 0.15
