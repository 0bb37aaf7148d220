"""What each part of the `auto` picker earns: its accuracy with one part switched off at a time.

    python -m benchmarks.parts_off [SET...] [--specimens N] [--waterfalls FOLDER [--cell]]

The sets are those of `benchmarks.accuracy`. A part that changes no figure should be deleted.
"""

import argparse
from itertools import islice
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.accuracy import SETS, line, scores, stored
from bewave.picking.auto import checks, means, onsets, reading, track
from bewave.picking.auto.card import Model
from bewave.picking.auto.neighbours import Links


def _unchanged(first: object, *_: object) -> object:
    return first


def _each_alone(chances: np.ndarray, starts: np.ndarray, *_: object) -> np.ndarray:
    return starts + chances.argmax(axis=1)


def _no_fits(series: list) -> list[None]:
    return [None] * len(series)


# For each part: where it is called from, its name there, and what stands in for it.
PARTS = {
    "nothing": (track, "read", track.read),
    "reading together": (onsets, "_MOST_TOGETHER", 1),
    "the path": (onsets, "best_path", _each_alone),
    "steps by likeness": (onsets, "shown_steps", lambda *given: given[-1]),
    "plain traces": (reading, "held_to_traces", lambda _, found: found),
    "the stationary wave": (reading, "without_stationary", lambda *_: None),
    "the second network": (means, "WAVELENGTHS", (0, 0)),
    "the first motion": (reading.Reading, "with_first_motion", _unchanged),
    "the first network's veto": (onsets.Onsets, "unless_doubted_by", _unchanged),
    "rounds": (reading, "within_rounds", lambda *_: Links.of([])),
    "links": (reading, "linked", lambda traces, *_: (Links.of([]), np.zeros(len(traces)))),
    "telling the cell": (Model, "knows", lambda *_: False),
    "the cell's model": (track, "fit_specimen", _no_fits),
    "the traces' check": (checks, "against_traces", _unchanged),
    "copies": (track, "timed_as_copies", _unchanged),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=["sim_cells_given", "cells", "plain"])
    parser.add_argument("--specimens", type=int, default=100, help="of each set, at most")
    parser.add_argument("--waterfalls", type=Path, help="score this folder of .npz files instead")
    parser.add_argument("--cell", action="store_true", help="and give their cells")
    parser.add_argument("--parts", nargs="*", default=PARTS, choices=PARTS)
    options = parser.parse_args()
    sets = {name: islice(SETS[name](), options.specimens) for name in options.sets}
    if options.waterfalls:
        sets = {options.waterfalls.name: stored(options.waterfalls, options.cell)}
    for name, specimens in sets.items():
        print(name)
        kept = list(specimens)
        for part in options.parts:
            with mock.patch.object(*PARTS[part]):
                print(line(f"  without {part}", scores(kept)), flush=True)


if __name__ == "__main__":
    main()
