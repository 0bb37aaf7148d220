"""Accuracy of the `auto` picker on synthetic series whose travel times are known.

    python -m benchmarks.accuracy [--series 96] [--seed 2200] [--waterfalls FOLDER]

Seeds below 2200 were used in developing the picker. The first run solves 24 specimens by finite
differences, in about two minutes, and keeps them in the temporary folder.
"""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.synthetic.families import FAMILIES
from bewave.arrays import Array
from bewave.picking.arrivals import Setup
from bewave.picking.auto.track import track
from bewave.records import Record

Test = tuple[list[Record], Setup, Array]  # with the true travel times, NaN for a dead record


def generated(family: str, seeds: Iterable[int]) -> Iterator[Test]:
    for seed in seeds:
        scene, setup = FAMILIES[family](seed)
        yield scene.records(), setup, scene.truth


def stored(folder: Path) -> Iterator[Test]:
    """Series kept as .npz files of 8-bit samples, each with a tip-to-tip record."""
    for path in sorted(folder.glob("*.npz")):
        test = dict(np.load(path))
        axis = float(np.diff(test["time"]).mean()), float(test["time"][0])
        columns = (test[name] for name in ("received", "received_volts", "sent", "stress_kPa"))
        records = [
            Record(received * volts, *axis, sent * test["sent_volts"], stress=1e3 * stress)
            for received, volts, sent, stress in zip(*columns, strict=True)
        ]
        tip = Record(test["tip_received"], *axis, test["tip_sent"])
        yield records, Setup(tip_to_tip=tip), 1e-3 * test["length_mm"] / test["true_vs"]


def scores(tests: Iterable[Test]) -> dict[str, float]:
    """Percentages, of velocity. A live record that is left unpicked counts as a miss."""
    results = []
    for records, setup, truth in tests:
        found = track(records, setup)
        good = np.array(found.quality) == "good"
        results.append([truth, found.travel_time, found.earliest, found.latest, good])
    truth, time, earliest, latest, good = np.hstack(results)
    live, good = np.isfinite(truth), good.astype(bool)
    error = np.nan_to_num(np.abs(truth / time - 1), nan=np.inf)
    half_width = np.nan_to_num((truth / earliest - truth / latest) / 2, nan=np.inf)
    shares = {
        "median error": np.median(error[live]),
        "within 5%": np.mean(error[live] <= 0.05),
        "called good": np.mean(good[live]),
        "good but 10% off": np.sum(good & (error > 0.1)) / max(good.sum(), 1),
        "interval holds": np.mean(((earliest <= truth) & (truth <= latest))[live]),
        "half-width": np.median(half_width[live]),
        "dead but picked": np.isfinite(time[~live]).sum() / max(np.sum(~live), 1),
    }
    return {name: 100 * float(share) for name, share in shares.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=96, help="of each family")
    parser.add_argument("--seed", type=int, default=2200, help="the first")
    parser.add_argument("--waterfalls", type=Path, help="score this folder of .npz files instead")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.series)
    sets = {family: generated(family, seeds) for family in FAMILIES}
    if options.waterfalls:
        sets = {options.waterfalls.name: stored(options.waterfalls)}
    for name, tests in sets.items():
        figures = " | ".join(f"{key} {value:5.2f}" for key, value in scores(tests).items())
        print(f"{name:12} {figures}", flush=True)


if __name__ == "__main__":
    main()
