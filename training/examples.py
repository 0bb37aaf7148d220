"""Simulated series as the network sees them, kept on disk, and batches drawn from them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.synthetic.laboratory import TRAINING, Series
from bewave.arrays import Array
from bewave.picking.auto import features
from bewave.picking.auto.log_time import Axis, Binned
from bewave.picking.auto.network import GROUP, GUESS, REACH, WINDOW
from bewave.picking.traces import Trace

SHARD = 2000  # series in a file
_KEPT, _STEPS_A_SHARD = 20, 1000  # files that are drawn on, and steps until the oldest is replaced
WHOLE, LONG = 448, 928  # bins that are read of a record that is not aligned, or of a long one
SCALE = 32  # channels are stored as bytes
_INDEX = np.dtype(
    [
        ("start", "i8"),
        ("size", "i8"),
        ("onsets", "f4", GROUP),  # in bins, even of a dead record
        ("dead", "?", GROUP),
        ("log_stress", "f4", GROUP),
        ("facts", "f4", (GROUP, features.FACTS)),
        ("is_solved", "?"),
    ]
)


def write_shard(folder: Path, number: int) -> None:
    """GROUP records of each of SHARD series, with their polarity and their cell."""
    index, blocks, start = np.zeros(SHARD, _INDEX), [], 0
    for entry, seed in zip(index, TRAINING.tests[number * SHARD :], strict=False):
        series = Series(seed, TRAINING.specimens)
        rows = np.random.default_rng([7, series.seed]).permutation(series.rounds.size)[:GROUP]
        records = series.records(rows)
        traces = [Trace.of(record, series.lag, series.polarity) for record in records]
        axis, cell = Axis.covering(traces), series.cell()
        cell = replace(cell, heights=cell.heights[rows], lengths=cell.lengths[rows])
        block = features.channels(Binned.of(traces, axis))
        blocks.append(np.rint(SCALE * block).astype(np.int8).ravel())
        entry["start"], entry["size"] = start, axis.size
        entry["onsets"], entry["dead"] = axis.place(series.times[rows]), series.dead[rows]
        entry["log_stress"] = np.log([record.stress or np.nan for record in records])
        entry["facts"] = features.facts(
            traces, series.setup(), cell if series.wave == "S" else None
        )
        entry["is_solved"] = series.kind == "cell"
        start += block.size
    np.save(folder / f"channels_{number:03}.npy", np.concatenate(blocks))
    np.save(folder / f"index_{number:03}.npy", index)


@dataclass(frozen=True)
class Batch:
    channels: np.ndarray  # groups by records by bins by channels, times SCALE
    facts: np.ndarray
    onsets: Array  # in bins; NaN if there is none
    aligned: bool


def shards_at(step: int) -> list[int]:
    """The files that a step draws on. New series keep replacing old ones."""
    first = step // _STEPS_A_SHARD
    return [*range(first, first + _KEPT)]


class Examples:
    def __init__(self, folder: Path, shards: list[int]) -> None:
        for number in shards:
            if not (folder / f"index_{number:03}.npy").exists():
                write_shard(folder, number)
        for stale in folder.glob("*.npy"):
            if int(stale.stem[-3:]) < shards[0] - 1:  # the one before may still be open
                stale.unlink()
        self.shards = shards
        self.index = np.stack([np.load(folder / f"index_{n:03}.npy") for n in shards])
        self.blocks = [np.asarray(np.load(folder / f"channels_{n:03}.npy", "r")) for n in shards]
        self._long = np.flatnonzero(self.index["size"] > 1.5 * WHOLE)

    def batch(self, random: np.random.Generator, groups: int, count: int, size: int) -> Batch:
        """Each group is `count` records of a series, whose cell and polarity may be hidden."""
        aligned = size == WINDOW
        chosen = random.choice(self._long if size == LONG else self.index.size, groups)
        shards, series = np.unravel_index(chosen, self.index.shape)
        entries = self.index[shards, series]
        rows = np.argsort(random.random((groups, GROUP)))[:, :count]
        onsets, dead, log_stress, facts = (
            entries[name][np.arange(groups)[:, None], rows]
            for name in ("onsets", "dead", "log_stress", "facts")
        )
        guesses = _guesses(random, onsets) if aligned else None
        lasts = entries["size"] - size
        starts = _crops(random, onsets, lasts) if guesses is None else guesses - GUESS
        channels = np.zeros((groups, count, size, features.CHANNELS), np.int8)
        for group, (first, length) in enumerate(entries[["start", "size"]].tolist()):
            block = self.blocks[shards[group]][first : first + GROUP * length * features.CHANNELS]
            block = block.reshape(GROUP, length, -1)
            for at, start in enumerate(starts[group].tolist()):
                part = block[rows[group, at], max(start, 0) : max(start + size, 0)]
                channels[group, at, max(-start, 0) :][: len(part)] = part

        signed = random.random(groups) < 0.55
        flipped = random.random(groups) < np.where(signed, 0.03, 0.5)  # users can be wrong
        channels[flipped, ..., : features.SIGNED_CHANNELS] *= -1
        facts[..., features.POLARITY_KNOWN] = signed[:, None]
        hidden = random.random(groups) > np.where(entries["is_solved"], 0.62, 0.25)
        facts[hidden, :, features.CELL] = 0
        facts = features.group_facts(facts, log_stress, guesses)
        return Batch(channels, facts, np.where(dead, np.nan, onsets - starts), aligned)


def _guesses(random: np.random.Generator, onsets: Array) -> np.ndarray:
    """A first path's errors: an offset, a drift along the series, scatter, and a few slips."""
    each = (len(onsets), 1)
    errors = random.uniform(-REACH, REACH, each) * np.ones(onsets.shape)
    errors += random.normal(0, 0.1, each) * (onsets - onsets.mean(axis=1, keepdims=True))
    errors += random.uniform(0.3, 2, each) ** 2 * random.normal(size=onsets.shape)
    slips = random.random(onsets.shape) < np.where(random.random(each) < 0.2, 0.3, 0.01)
    return np.rint(onsets + errors + slips * random.normal(0, 28, onsets.shape)).astype(int)


def _crops(random: np.random.Generator, onsets: Array, lasts: np.ndarray) -> np.ndarray:
    """The end of the axis, unless that would leave too little before the onsets."""
    latest = onsets.min(axis=1) - random.uniform(60, 300, len(onsets))
    last = lasts + random.integers(0, 16, len(onsets))
    starts = np.minimum(last, np.maximum(latest, 0)).astype(int)
    return np.broadcast_to(starts[:, None], onsets.shape)
