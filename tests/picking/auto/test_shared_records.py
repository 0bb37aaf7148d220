"""The auto picker on other people's records, and on waterfalls from another generator."""

import numpy as np
import pytest

from benchmarks.accuracy import scores, stored
from bewave import pick


def test_waterfalls_of_known_vs(shared):
    figures = scores(stored(shared / "waterfalls"))
    assert figures["median error"] < 1.5
    assert figures["within 5%"] > 95
    assert figures["called good"] > 80
    assert figures["good but 10% off"] == 0
    assert figures["interval holds"] > 90
    assert figures["half-width"] < 5
    assert figures["dead but picked"] == 0


def test_gds_record(shared):
    found = pick(shared / "real/gds_record/sine_5khz.txt", 0.14444).iloc[0]
    assert found.travel_time_us == pytest.approx(716, rel=0.015)
    assert found.quality == "good"


@pytest.mark.parametrize("specimen", [1, 2])
def test_loose_sand_follows_a_power_law(shared, specimen):
    tables = [shared / f"real/loose_sand/specimen_{specimen}_{kind}/records.csv" for kind in "sp"]
    shear, compression = pick(tables[0], 0.15), pick(tables[1], 0.15, wave="P")
    stress, velocity = np.log(shear.stress_kPa), np.log(shear.vs_m_s)
    law = np.polyfit(stress, velocity, 1)
    assert 0.18 < law[0] < 0.33
    assert np.std(velocity - np.polyval(law, stress)) < 0.04
    assert (compression.vp_m_s > shear.vs_m_s).all()


def test_london_clay_shows_its_ambiguity(shared):
    found = pick(sorted((shared / "real/london_clay").glob("*khz.csv")), 0.09336)
    assert set(found.quality) == {"doubtful"}
    # The author's methods give from 390 to 550 us.
    assert (found.travel_time_low_us < 390).all()
    assert (found.travel_time_high_us > 550).all()


def test_a_wave_ahead_of_the_shear_wave_is_not_taken_for_its_onset(shared):
    # Without its softest records, this series never shows the two waves far apart.
    records, setup, truth = list(stored(shared / "waterfalls"))[1]
    assert scores([(records[4:], setup, truth[4:])])["median error"] < 7  # a cycle is over 25
