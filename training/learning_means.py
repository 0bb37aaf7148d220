"""The network that reads means, and its training. `auto.means` is its twin in NumPy."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from benchmarks.synthetic.laboratory import TRAINING
from benchmarks.synthetic.stacks import OFF_PICK, Pool, Stacks
from bewave.picking.auto import means
from training.descent import Layer, Stage, descend

STAGES = Stage(20_000, 0.01, 1, cools=True), Stage(13_000, 0.004, 1, cools=True)
_FIRST_WIDTH, _WIDTH, _BATCH = 48, 80, 256
_POOL, _POOL_STEPS = 24_000, 1000  # paths, and the steps for which they last
_LABEL_WIDTH = 0.6  # bins
# The network learns only what the wave says, since how far picks are usually off is added here.
_USUAL = torch.tensor(-0.5 * (means.OFFSETS / OFF_PICK) ** 2, dtype=torch.float32)


class MeansNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = Layer(means.CHANNELS, _FIRST_WIDTH, 3 * means.STRIDE, means.STRIDE)
        self.second = Layer(_FIRST_WIDTH, _WIDTH, 3)
        self.wide = nn.ModuleList(Layer(_WIDTH, _WIDTH, 3, 1, 0.6, d) for d in means.DILATIONS)
        self.facts = Layer(means.FACTS, _WIDTH)
        self.by_facts = Layer(_WIDTH, _WIDTH * len(means.DILATIONS), gain=0.3)
        self.place = nn.Parameter(torch.zeros(means.SAMPLES // means.STRIDE, _WIDTH))
        self.onset = Layer(_WIDTH, means.SPACING * means.STRIDE, gain=0.1)
        self.to(memory_format=torch.channels_last)

    def forward(self, channels: Tensor, facts: Tensor) -> Tensor:
        x = self.first(channels[:, None].permute(0, 3, 1, 2)).relu()
        x = self.second(x).relu()
        x = x + self.place.T[:, None].to(x.dtype)
        known = self.by_facts(self.facts(facts[..., None, None]).relu())
        for wide, bias in zip(self.wide, known.chunk(len(self.wide), 1), strict=True):
            x = x + (wide(x) + bias).relu()
        with torch.autocast("cpu", enabled=False):
            return self.onset(x.float()).permute(0, 2, 3, 1).flatten(1)[:, means.LOOKED_AT]


def train(network: MeansNetwork, first: int = 0) -> Iterator[float]:
    """Take the steps of STAGES from the `first` on, and yield the loss of each."""
    for number, stage in list(enumerate(STAGES))[first:]:
        yield from descend(network, stage, _losses(network, number))


def _losses(network: MeansNetwork, stage: int) -> Iterator[Tensor]:
    """No mean is seen twice."""
    random, bins = np.random.default_rng(8 + stage), torch.arange(means.OFFSETS.size)
    while True:
        pool = Pool.drawn(random, _POOL, TRAINING.specimens)
        for _ in range(_POOL_STEPS):
            batch = Stacks(random, _BATCH, pool)
            with torch.autocast("cpu", torch.bfloat16):
                odds = network(torch.from_numpy(batch.channels), torch.from_numpy(batch.facts))
            apart = (bins - torch.from_numpy(batch.onsets)[:, None]) / _LABEL_WIDTH
            labels = (-0.5 * apart.square().clamp(max=60)).softmax(1)
            yield -(labels * (odds + _USUAL).log_softmax(1)).sum(1).mean()
