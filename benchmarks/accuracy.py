"""Accuracy of the `auto` picker on synthetic series whose travel times are known.

    python -m benchmarks.accuracy [SET...] [--specimens N]
    python -m benchmarks.accuracy --waterfalls FOLDER [--cell]

The sets whose names start with `sim` come from the simulator on which the picker was trained, with
seeds and cells that were used for nothing else. The others come from a separate generator with a
solver of its own. Solved cells are kept, since the first run spends most of its time on them.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from benchmarks.synthetic.families import FAMILIES, cell_of
from benchmarks.synthetic.laboratory import CHECKING, Seeds, Series
from bewave.arrays import Array
from bewave.formats.cell_cache import responses
from bewave.picking.arrivals import Arrivals, Cell, Setup
from bewave.picking.auto.card import Model
from bewave.picking.auto.track import track_specimen
from bewave.records import Record

Test = tuple[list[Record], Setup, Array]  # with the true travel times, NaN for a dead record
Specimen = list[Test]  # one series, or its HH and its HV
Outcome = tuple[Arrivals, Array]
SEEDS = range(3000, 3400)  # of the separate generator


def generated(
    family: str, seeds: Iterable[int] = SEEDS, with_cell: bool = False
) -> Iterator[Specimen]:
    for seed in seeds:
        scene, setup = FAMILIES[family](seed)
        cell = cell_of(seed, scene) if with_cell else None
        yield [(scene.records(), replace(setup, cell=cell), scene.truth)]


def simulated(kinds: str, with_cell: bool = False, seeds: Seeds = CHECKING) -> Iterator[Specimen]:
    """`kinds` are those of the simulator's paths, or of its solved specimens, such as "ring"."""
    for seed in seeds.tests:
        first = Series(seed, seeds.specimens)
        is_solved = first.kind == "cell"
        if first.kind in kinds.split() or (is_solved and first.specimen.kind in kinds.split()):
            pairs = range(1, len(first.specimen.states) * is_solved)
            series = [first, *(Series(seed, seeds.specimens, pair) for pair in pairs)]
            yield [(each.records(), each.setup(with_cell), each.truth) for each in series]


SETS: dict[str, Callable[[], Iterator[Specimen]]] = {
    "sim_cells": lambda: simulated("cell"),
    "sim_cells_given": lambda: simulated("cell", with_cell=True),
    "sim_rings_given": lambda: simulated("ring", with_cell=True),
    "sim_other_s": lambda: simulated("open scattered"),
    "sim_short": lambda: simulated("short"),
    "sim_p": lambda: simulated("P"),
    "cells_given": lambda: generated("cells", with_cell=True),
    **{family: lambda family=family: generated(family) for family in FAMILIES},
}


def stored(folder: Path, with_cell: bool = False) -> Iterator[Specimen]:
    """Series kept as .npz files of 8-bit samples. NAME_HH and NAME_HV are one specimen."""
    paths = sorted(folder.glob("*.npz"))
    for _, group in groupby(paths, lambda path: path.stem.removesuffix("_HH").removesuffix("_HV")):
        yield [_stored_test(dict(np.load(path)), with_cell) for path in group]


def _stored_test(test: dict[str, Array], with_cell: bool) -> Test:
    axis = float(np.diff(test["time"]).mean()), float(test["time"][0])
    columns = (test[name] for name in ("received", "received_volts", "sent", "stress_kPa"))
    records = [
        Record(received * volts, *axis, sent * test["sent_volts"], stress=1e3 * stress)
        for received, volts, sent, stress in zip(*columns, strict=True)
    ]
    setup = Setup(lag=float(test["true_lag"]), rounds=test.get("round"))
    if test.get("has_tip", True):
        tip = Record(test["tip_received"], *axis, test["tip_sent"])
        setup = replace(setup, lag=None, tip_to_tip=tip)
    if with_cell:
        sizes = test.get("heights_mm", test["height_mm"]), test["length_mm"]
        heights, lengths = (1e-3 * size * np.ones(len(records)) for size in sizes)
        side, mode = "ring" if test["ring"] else "membrane", str(test["mode"])
        setup = replace(setup, cell=Cell(1e-3 * test["diameter_mm"], heights, lengths, side, mode))
    return records, setup, 1e-3 * test["length_mm"] / test["true_vs"]


def solved_once(setup: Setup) -> Setup:
    """With the waves of its cell kept on disk."""
    return replace(setup, cell=setup.cell and replace(setup.cell, solve=responses))


def picked(specimen: Specimen, model: Model | None = None) -> list[Outcome]:
    series = [(records, solved_once(setup)) for records, setup, _ in specimen]
    truths = [truth for *_, truth in specimen]
    return list(zip(track_specimen(series, model), truths, strict=True))


def scores(specimens: Iterable[Specimen], model: Model | None = None) -> dict[str, float]:
    """Percentages, of velocity. A live record that is left unpicked counts as a miss."""
    outcomes = [picked(specimen, model) for specimen in specimens]
    series = [outcome for each in outcomes for outcome in each]
    shares = _of_picks(series) | _of_trends(series)
    if pairs := [each for each in outcomes if len(each) == 2]:
        shares |= _of_ratios(pairs)
    return {"series": len(series)} | {name: 100 * float(share) for name, share in shares.items()}


def _of_picks(series: Sequence[Outcome]) -> dict[str, float]:
    truth, time, earliest, latest, good = np.hstack(
        [
            [truth, found.travel_time, found.earliest, found.latest, _is_good(found)]
            for found, truth in series
        ]
    )
    live, good = np.isfinite(truth), good.astype(bool)
    error = np.nan_to_num(np.abs(truth / time - 1), nan=np.inf)
    half_width = np.nan_to_num((truth / earliest - truth / latest) / 2, nan=np.inf)
    return {
        "median error": np.median(error[live]),
        "within 5%": np.mean(error[live] <= 0.05),
        "called good": np.mean(good[live]),
        "good but 10% off": np.sum(good & (error > 0.1)) / max(good.sum(), 1),
        "interval holds": np.mean(((earliest <= truth) & (truth <= latest))[live]),
        "half-width": np.median(half_width[live]),
        "dead but picked": np.isfinite(time[~live]).sum() / max(np.sum(~live), 1),
    }


def _of_trends(series: Sequence[Outcome]) -> dict[str, float]:
    """The relative error of a stress exponent, and how often a pick's own error holds."""
    exponents, held = [], []
    for found, truth in series:
        errors = np.log(found.travel_time / truth)
        known = np.isfinite(errors)
        if known.sum() > 2 and np.ptp(logs := np.log(truth[known])) > 0.2:
            exponents.append(abs(np.polyfit(logs, errors[known], 1)[0]))
            apart = np.abs(errors[known] - np.median(errors[known]))
            held.append(np.mean(apart <= found.own_error[known]))
    if not exponents:
        return {}
    return {"exponent's error": np.median(exponents), "own error holds": np.mean(held)}


def _of_ratios(pairs: Sequence[Sequence[Outcome]]) -> dict[str, float]:
    """Of the ratio of two modes, record by record. Drift is its error's change through a test."""
    tables, drifts = [], []
    for (top, top_truth), (bottom, truth) in pairs:
        errors = np.log(top.travel_time / top_truth * truth / bottom.travel_time)
        known, common = np.isfinite(errors), np.minimum(top.common_error, bottom.common_error)
        ups, downs = (
            [np.log(each.latest / each.travel_time) ** 2 - common**2 for each in (top, bottom)],
            [np.log(each.travel_time / each.earliest) ** 2 - common**2 for each in (top, bottom)],
        )
        above, below = np.sqrt(np.clip([ups[0] + downs[1], downs[0] + ups[1]], 0, None))
        tables.append(np.array([errors, below, above, _is_good(top) & _is_good(bottom)])[:, known])
        if known.sum() > 2 and np.ptp(logs := np.log(truth[known])) > 0.2:
            drifts.append(abs(np.polyfit(logs, errors[known], 1)[0]) * np.ptp(logs))
    errors, below, above, good = np.hstack(tables)
    return {
        "ratio within 3%": np.mean(np.abs(errors) <= 0.03),
        "ratio good but 7% off": good @ (np.abs(errors) > 0.07) / max(good.sum(), 1),
        "ratio holds": np.mean((-above <= errors) & (errors <= below)),
        "ratio's half-width": np.median(above + below) / 2,
        "ratio's drift": np.median(drifts) if drifts else np.nan,
    }


def _is_good(found: Arrivals) -> Array:
    return np.array(found.quality) == "good"


def line(name: str, figures: dict[str, float]) -> str:
    return f"{name:16} " + " | ".join(f"{key} {value:.1f}" for key, value in figures.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(SETS)}; all by default")
    parser.add_argument("--specimens", type=int, default=200, help="of each set, at most")
    parser.add_argument("--waterfalls", type=Path, help="score this folder of .npz files instead")
    parser.add_argument("--cell", action="store_true", help="and give their cells")
    options = parser.parse_args()
    sets = {name: islice(SETS[name](), options.specimens) for name in options.sets or SETS}
    if options.waterfalls:
        sets = {options.waterfalls.name: stored(options.waterfalls, options.cell)}
    for name, specimens in sets.items():
        print(line(name, scores(specimens)), flush=True)


if __name__ == "__main__":
    main()
