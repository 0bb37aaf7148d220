"""Make the auto picker's weights and their model card, in a folder of their own.

    python -m training FOLDER [records] [means] [card]

The first two parts each train one network, and can run side by side. With no part named, all three
run in turn, which takes about four hours on one core and 3 GB of the folder's disk. The shipped
weights are not touched. To ship new ones, copy both .npz files and model_card.json to
bewave/picking/auto/.
"""

import argparse
import json
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch

from bewave.picking.auto.card import CARD, MEANS_WEIGHTS, WEIGHTS
from bewave.picking.cell.solver import VERSION
from training import learning, learning_means
from training.card import write_card
from training.descent import Stage, load, stored

_REPORT = 1000  # steps
_FILES = {"records": WEIGHTS, "means": MEANS_WEIGHTS}


def train(file: Path, start: Path | None) -> None:
    """From the weights and the card in the folder `start`, only the last stage is taken."""
    is_means = file.name == MEANS_WEIGHTS
    network = learning_means.MeansNetwork() if is_means else learning.Network()
    stages = learning_means.STAGES if is_means else learning.STAGES
    first, earlier = 0, []
    if start:
        with np.load(start / file.name) as arrays:
            load(network, arrays)
        card = json.loads((start / CARD).read_text("utf-8"))
        first, earlier = len(stages) - 1, card["training"][file.name]
    # Examples last for one run only, so none can outlive a change to the simulator.
    with TemporaryDirectory(dir=file.parent, ignore_cleanup_errors=True) as examples:
        if is_means:
            losses = learning_means.train(network, first)
        else:
            losses = learning.train(network, Path(examples), first)
        record = _run(network, losses, file, stages[first:])
    text = json.dumps([*earlier, record], indent=2) + "\n"
    file.with_suffix(".json").write_text(text, encoding="utf-8")


def _run(
    network: torch.nn.Module, losses: Iterator[float], file: Path, stages: Sequence[Stage]
) -> dict[str, Any]:
    """Run a training and write its weights. Returns its record for the card."""
    facts: dict[str, Any] = {"commit": _commit(), "solver": VERSION}
    facts["stages"] = [asdict(stage) for stage in stages]
    facts["versions"] = {name: version(name) for name in ("torch", "numpy", "scipy", "numba")}
    seen = []
    for loss in losses:
        seen.append(loss)
        if len(seen) % _REPORT == 0:
            print(f"{file.name}, step {len(seen)}: loss {np.mean(seen[-_REPORT:]):.3f}", flush=True)
            np.savez(file, **stored(network))
    np.savez(file, **stored(network))
    return facts | {"last_loss": round(float(np.mean(seen[-_REPORT:])), 3)}


def _commit() -> str:
    command = ["git", "describe", "--always", "--dirty", "--exclude", "*"]
    done = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True)
    return done.stdout.strip() or "unknown"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help="of records, means and card; all by default")
    parser.add_argument(
        "--start", type=Path, help="a folder of weights and their card, to go on from"
    )
    parser.add_argument("--specimens", type=int, default=200, help="of each set that is scored")
    options = parser.parse_args()
    parts, folder = options.parts or [*_FILES, "card"], options.folder
    if unknown := set(parts) - {*_FILES, "card"}:
        parser.error(f"There is no part called {unknown.pop()}.")
    names = [_FILES[part] for part in parts if part in _FILES]
    for name in names:
        if (folder / name).exists():
            parser.error(f"{folder} already holds {name}. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    for name in names:
        train(folder / name, options.start)
    if "card" in parts:
        write_card(folder, options.specimens)


if __name__ == "__main__":
    main()
