"""The model card, which ships with the weights: what made them, their range and calibration."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from io import BytesIO

import numpy as np

from bewave.picking.arrivals import Cell
from bewave.picking.auto.features import cell_sizes

WEIGHTS, MEANS_WEIGHTS, CARD = "weights.npz", "means_weights.npz", "model_card.json"
_TOLERANCE = 1.05  # by which a cell may be beyond those of the training


@dataclass(frozen=True)
class Calibration:
    """Fitted by `training.calibrating`, on specimens that the network was not trained on."""

    # The witnesses see the same records, so none counts in full. These are their exponents.
    records_weight: float = 0.6
    means_weight: float = 0.8
    fit_weight: float = 2.0
    scale: float = 1.0  # of the errors of a peak, over what its width suggests
    own_scale: float = 1.0  # a record's own standard error, over the spread of the network's peak
    own_floor: float = 0.0  # the least such error, as a fraction
    common_share: float = 0.0  # of a series' standard error, which HH and HV both have


@dataclass(frozen=True)
class Model:
    id: str  # a short hash of the weights
    weights: dict[str, np.ndarray]
    means_weights: dict[str, np.ndarray]  # of the second network
    calibration: Calibration
    wavelengths: tuple[float, float]  # the shortest and the longest path of the training
    # By side and kind of path: the least and most diameter and height, over the length of path.
    cells: dict[str, list[list[float]]]

    @classmethod
    def read(cls, folder: Traversable, card: str) -> "Model":
        both = [(folder / name).read_bytes() for name in (WEIGHTS, MEANS_WEIGHTS)]
        facts = json.loads(card)
        calibration, known = Calibration(**facts.get("calibration", {})), facts["range"]
        name = hashlib.sha256(b"".join(both)).hexdigest()[:12]
        first, second = map(_arrays, both)
        return cls(name, first, second, calibration, tuple(known["wavelengths"]), known["cells"])

    def knows(self, cell: Cell) -> bool:
        """Whether the network was trained on cells of this shape."""
        least, most = np.array(self.cells.get(cell_kind(cell.side, cell.mode), [[0, 0], [0, 0]]))
        sizes = np.median(cell_sizes(cell), axis=1)
        return bool(np.all((least / _TOLERANCE < sizes) & (sizes < most * _TOLERANCE)))


def _arrays(file: bytes) -> dict[str, np.ndarray]:
    with np.load(BytesIO(file)) as stored:
        return {name: np.ascontiguousarray(stored[name], np.float32) for name in stored}


def cell_kind(side: str, mode: str) -> str:
    return f"{side}, {'vertical' if mode == 'VH' else 'horizontal'} path"


@cache
def shipped() -> Model:
    folder = files(__package__)
    return Model.read(folder, (folder / CARD).read_text("utf-8"))


def weights_id() -> str:
    """A short hash of the weights, which every result carries."""
    return shipped().id
