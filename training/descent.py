"""What both networks share in PyTorch: their layer, their optimiser, and how they are stored."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
import torch
from torch import Tensor, nn

_DECAY, _WARM_UP = 0.04, 100


@dataclass(frozen=True)
class Stage:
    steps: int
    rate: float
    size: int  # of its batches, as a multiple of the usual
    cools: bool  # its rate falls to zero


class Layer(nn.Conv2d):
    """A convolution along the bins of groups by channels by records by bins."""

    def __init__(
        self, before: int, after: int, taps: int = 1, stride: int = 1, gain: float = 1,
        dilation: int = 1,
    ):  # fmt: skip
        padding = dilation * (taps - stride) // 2
        super().__init__(before, after, (1, taps), (1, stride), (0, padding), (1, dilation))
        nn.init.normal_(self.weight, 0, gain / (before * taps) ** 0.5)
        nn.init.zeros_(self.bias)


def stored(network: nn.Module) -> dict[str, np.ndarray]:
    """The weights as the picker keeps them: taps by inputs by outputs, in half precision."""
    return {
        name.removesuffix(".weight"): (
            (value[:, :, 0].permute(2, 1, 0) if value.ndim > 2 else value).half().numpy().copy()
        )
        for name, value in network.state_dict().items()
    }


def load(network: nn.Module, arrays: Mapping[str, np.ndarray]) -> None:
    """Take weights as `stored` gives them."""
    for name, value in network.state_dict().items():
        kept = torch.from_numpy(arrays[name.removesuffix(".weight")]).float()
        value.copy_(kept.permute(2, 1, 0)[:, :, None] if value.ndim > 2 else kept)


class Muon(torch.optim.Optimizer):
    """Momentum whose step is made orthogonal. PyTorch's own takes no convolutions."""

    def __init__(self, weights: list[nn.Parameter], rate: float) -> None:
        super().__init__(weights, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        rate = self.param_groups[0]["lr"]
        for weight in self.param_groups[0]["params"]:
            if weight.grad is None:
                continue
            slope = weight.grad.permute(0, 2, 3, 1).flatten(1)
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(slope))
            x = slope.lerp(momentum.lerp_(slope, 0.07), 0.93)
            is_tall = x.shape[0] > x.shape[1]
            x = (x.T if is_tall else x) / (x.norm() + 1e-9)
            for _ in range(4):  # Newton and Schulz's iteration
                square = x @ x.T
                polynomial = torch.addmm(square, square, square, beta=-4.775, alpha=2.0315)
                x = torch.addmm(x, polynomial, x, beta=3.4445)
            view = weight.permute(0, 2, 3, 1)
            view.mul_(1 - rate * _DECAY).sub_(
                (x.T if is_tall else x).reshape(view.shape), alpha=rate
            )


def descend(network: nn.Module, stage: Stage, losses: Iterator[Tensor]) -> Iterator[float]:
    """Take a step against each of a stage's losses, and yield it."""
    matrices = [p for name, p in network.named_parameters() if p.ndim > 2 and "onset" not in name]
    others = [p for p in network.parameters() if all(p is not each for each in matrices)]
    adam = torch.optim.Adam(others, stage.rate / 4, (0.9, 0.98), fused=True)
    optimisers = Muon(matrices, stage.rate), adam

    def share(step: int) -> float:
        return min((step + 1) / _WARM_UP, 1 - stage.cools * step / stage.steps)

    schedules = [torch.optim.lr_scheduler.LambdaLR(each, share) for each in optimisers]
    for value in islice(losses, stage.steps):
        network.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        for each in (*optimisers, *schedules):
            each.step()
        yield value.item()
