"""The classic methods against other people's records and their own picks."""

import numpy as np
import pandas as pd
import pytest

from bewave import Record, Waterfall, pick
from bewave.picking.methods import CLASSIC


@pytest.mark.parametrize(("method", "authors"), [("xcorr", 710), ("peak", 720), ("start", 716)])
def test_gds_record(shared, cli, tmp_path, method, authors):
    source, output = shared / "real/gds_record/sine_5khz.txt", tmp_path / "picks.csv"
    assert cli("pick", source, "--method", method, "--length", "144.44mm", "-o", output).status == 0
    found = pd.read_csv(output).iloc[0]
    assert found.travel_time_us == pytest.approx(authors, abs=7)
    assert found.quality == "good"


def test_london_clay(shared):
    folder = shared / "real/london_clay"
    authors = pd.read_csv(folder / "reference_picks.csv")
    found = pick([folder / name for name in authors.file], 0.09336, method="xcorr")
    np.testing.assert_allclose(found.travel_time_us, 1e3 * authors.cross_correlation_ms, atol=2)
    assert set(found.quality) == {"doubtful"}  # the author's methods differ by 30%


@pytest.mark.parametrize("series", ["1_s", "1_p", "2_s", "2_p"])
def test_loose_sand_is_picked_past_its_crosstalk(shared, series):
    table = shared / f"real/loose_sand/specimen_{series}/records.csv"
    velocity = pick(table, 0.15, method="xcorr").vs_m_s
    assert len(velocity) == 19
    assert velocity.between(40, 450).all()


def test_classic_picks_are_honest_on_waterfalls_of_known_vs(shared):
    holds, confidently_wrong = [], 0
    for path in (shared / "waterfalls").glob("*.npz"):
        test = np.load(path)
        axis = float(np.ptp(test["time"])) / (test["time"].size - 1), float(test["time"][0])
        waterfall = Waterfall.from_arrays(test["received"], *axis, test["sent"])
        tip, truth = Record(test["tip_received"], *axis, test["tip_sent"]), test["true_vs"]
        for method in CLASSIC:
            found = pick(waterfall, test["length_mm"] / 1e3, method=method, tip_to_tip=tip)
            right = np.abs(found.vs_m_s / truth - 1) < 0.1
            confidently_wrong += ((found.quality == "good") & ~right).sum()
            holds += list(((found.vs_low_m_s < truth) & (truth < found.vs_high_m_s))[truth > 0])
    assert confidently_wrong == 0
    assert np.mean(holds) > 0.85
