"""Writing the model card: what made the weights, the range that they know, and their scores."""

import json
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy import SETS, scores
from benchmarks.synthetic.laboratory import CALIBRATION, CHECKING, TRAINING, Series
from benchmarks.synthetic.specimens import specimen
from bewave.picking.auto.card import CARD, MEANS_WEIGHTS, WEIGHTS, Model, cell_kind
from training.calibrating import calibrated

_SCORED = ("sim_cells_given", "sim_cells", "sim_other_s", "sim_short", "sim_p")


def write_card(folder: Path, count: int) -> None:
    """Calibrate and score the weights in `folder`, on sets of `count` specimens."""
    records = {name: (folder / name).with_suffix(".json") for name in (WEIGHTS, MEANS_WEIGHTS)}
    card: dict[str, Any] = {
        "weights": "",
        "data": "Synthetic only, from laboratory.py and stacks.py in benchmarks/synthetic.",
        "training": {name: json.loads(file.read_text("utf-8")) for name, file in records.items()},
        "seeds": {
            "training": _seeds(TRAINING.tests, TRAINING.specimens),
            "calibration": _seeds(CALIBRATION.tests, CALIBRATION.specimens),
            "checking": _seeds(CHECKING.tests, CHECKING.specimens),
        },
        "range": {"wavelengths": _wavelengths(), "cells": _cells()},
    }
    model = Model.read(folder, json.dumps(card))
    model = replace(model, calibration=calibrated(model, count))
    card["weights"], card["calibration"] = model.id, asdict(model.calibration)
    card["scores"] = {}
    for name in _SCORED:
        figures = scores(islice(SETS[name](), count if "cells" in name else count // 2), model)
        card["scores"][name] = {key: round(value, 1) for key, value in figures.items()}
    (folder / CARD).write_text(json.dumps(card, indent=2) + "\n", encoding="utf-8")


def _seeds(tests: range, specimens: range) -> dict[str, list[int]]:
    return {"tests": [tests[0], tests[-1]], "specimens": [specimens[0], specimens[-1]]}


def _wavelengths() -> list[float]:
    """Of path, at the elements' own frequency, in all but one record in a thousand."""
    series = (Series(seed, TRAINING.specimens) for seed in TRAINING.tests[:4000])
    paths = np.concatenate([each.naturals * each.times for each in series])
    return np.quantile(paths, [0.0005, 0.9995]).round(2).tolist()


def _cells() -> dict[str, list[list[float]]]:
    sizes: dict[str, list[tuple[float, float]]] = {}
    for seed in TRAINING.specimens:
        for mode, states in specimen(seed).states.items():
            kind = cell_kind("membrane" if states[0].free_side else "ring", mode)
            sizes.setdefault(kind, []).extend((each.diameter, each.height) for each in states)
    return {
        kind: np.quantile(each, [0, 1], axis=0).round(2).tolist() for kind, each in sizes.items()
    }
