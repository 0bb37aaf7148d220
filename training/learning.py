"""The network that reads records, and its training. `auto.network` is its twin in NumPy."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from bewave.picking.auto import features
from bewave.picking.auto.network import FACT_WIDTH, WIDTHS, WINDOW
from training.descent import Layer, Stage, descend
from training.examples import LONG, SCALE, WHOLE, Batch, Examples, shards_at

_LABEL_WIDTH = 0.6  # bins
# The groups, the records in each, and the bins of each record, for the steps in turn.
_BATCHES = (
    (16, 6, WINDOW), (10, 6, WHOLE), (24, 4, WINDOW), (16, 6, WINDOW), (64, 1, WINDOW),
    (10, 3, LONG), (16, 6, WINDOW), (40, 2, WINDOW), (16, 6, WINDOW), (40, 1, WHOLE),
)  # fmt: skip


STAGES = (
    Stage(11_000, 0.008, 1, cools=False),
    Stage(13_000, 0.003, 2, cools=True),
    Stage(25_000, 0.0035, 2, cools=True),
    Stage(6_000, 0.0014, 2, cools=True),
)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        before = (features.CHANNELS, *WIDTHS)

        def alike(taps: int, gain: float) -> nn.ModuleList:
            return nn.ModuleList(Layer(width, width, taps, gain=gain) for width in WIDTHS)

        self.facts = Layer(features.FACTS, FACT_WIDTH)
        self.down = nn.ModuleList(Layer(a, b, 4, 2) for a, b in zip(before, WIDTHS, strict=False))
        self.told = nn.ModuleList(Layer(FACT_WIDTH, width, gain=0.3) for width in WIDTHS)
        self.going, self.coming = alike(3, 0.6), alike(3, 0.6)
        self.still_going, self.aligned_going = alike(3, 0.3), alike(3, 0.3)
        self.still_coming, self.aligned_coming = alike(3, 0.3), alike(3, 0.3)
        pairs = pairwise(WIDTHS)
        self.up = nn.ModuleList(Layer(coarse, 2 * fine, gain=0.6) for fine, coarse in pairs)
        self.onset = Layer(WIDTHS[0], 2, 3, gain=0.1)
        nn.init.constant_(self.onset.bias, -3)
        self.to(memory_format=torch.channels_last)

    def forward(self, channels: Tensor, facts: Tensor, aligned: bool) -> Tensor:
        known = self.facts(facts[:, :, None].permute(0, 3, 1, 2)).relu()
        going = self.aligned_going if aligned else self.still_going
        coming = self.aligned_coming if aligned else self.still_coming
        x, kept = channels.permute(0, 3, 1, 2), []
        for level in range(len(WIDTHS)):
            x = (self.down[level](x) + self.told[level](known)).relu()
            x = x + self.going[level](x).relu()
            x = x + going[level](_mean(x)).relu()
            kept.append(x)
        for level in reversed(range(len(WIDTHS))):
            if level < len(WIDTHS) - 1:
                x = kept[level] + _unfolded(self.up[level](x))
            x = x + (self.coming[level](x) + coming[level](_mean(x))).relu()
        with torch.autocast("cpu", enabled=False):
            return _unfolded(self.onset(x.float()))[:, 0]


def _mean(x: Tensor) -> Tensor:
    return x.permute(0, 2, 3, 1).mean(1, keepdim=True).permute(0, 3, 1, 2)


def _unfolded(x: Tensor) -> Tensor:
    """Twice the bins, from half the channels each."""
    groups, channels, records, bins = x.shape
    x = x.permute(0, 2, 3, 1).reshape(groups, records, 2 * bins, channels // 2)
    return x.permute(0, 3, 1, 2)


def loss(network: nn.Module, batch: Batch) -> Tensor:
    """The cross entropy over the bins and one more class, which is that there is no onset."""
    channels, onsets = torch.from_numpy(batch.channels), torch.from_numpy(batch.onsets).float()
    with torch.autocast("cpu", torch.bfloat16):
        odds = network(channels.bfloat16() / SCALE, torch.from_numpy(batch.facts), batch.aligned)
    valid = channels[..., features.VALID] > 0
    apart = (torch.arange(odds.shape[-1]) - onsets.nan_to_num(-99)[..., None]) / _LABEL_WIDTH
    labels = torch.exp(-0.5 * apart.square().clamp(max=60)) * valid * (apart.abs() < 5)
    labels = labels / labels.sum(-1, keepdim=True).clamp(min=0.5)
    total = functional.pad(odds.masked_fill(~valid, -30).clamp(min=-30), (0, 1)).logsumexp(-1)
    return (total - (labels * odds).sum(-1)).mean()


def train(network: Network, folder: Path, first: int = 0) -> Iterator[float]:
    """Take the steps of STAGES from the `first` on, and yield the loss of each.

    `folder` keeps the examples.
    """
    for number, stage in list(enumerate(STAGES))[first:]:
        done = sum(each.size * each.steps for each in STAGES[:number])
        yield from descend(network, stage, _losses(network, folder, stage, done))


def _losses(network: Network, folder: Path, stage: Stage, done: int) -> Iterator[Tensor]:
    random, examples = np.random.default_rng(done), Examples(folder, shards_at(done))
    for step in range(stage.steps):
        if (shards := shards_at(done + stage.size * step)) != examples.shards:
            examples = Examples(folder, shards)
        groups, count, bins = _BATCHES[step % len(_BATCHES)]
        yield loss(network, examples.batch(random, stage.size * groups, count, bins))
