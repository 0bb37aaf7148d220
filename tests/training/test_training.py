"""The making of the picker's weights, and the card that records it."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

from benchmarks.synthetic import laboratory, specimens, stacks
from bewave.formats import cell_cache
from bewave.picking.auto import features, means
from bewave.picking.auto.card import CARD, shipped, weights_id
from bewave.picking.auto.network import WINDOW, log_odds
from bewave.picking.cell import solver
from training import examples

SLENDER = range(1, 2)  # the seed of a specimen that is quick to solve


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(examples, "SHARD", 40)
        patch.setattr(examples, "TRAINING", laboratory.Seeds(range(40), SLENDER))
        return examples.Examples(tmp_path_factory.mktemp("examples"), [0])


def test_the_card_describes_the_shipped_weights():
    card = json.loads((files("bewave.picking.auto") / CARD).read_text("utf-8"))
    assert card["weights"] == weights_id()
    assert {runs[-1]["solver"] for runs in card["training"].values()} == {solver.VERSION}


@pytest.mark.parametrize("kind", ["tests", "specimens"])
def test_training_calibration_and_checking_share_no_seed(kind):
    sets = (laboratory.TRAINING, laboratory.CALIBRATION, laboratory.CHECKING)
    first, second, third = (getattr(each, kind) for each in sets)
    assert first.stop <= second.start and second.stop <= third.start


def test_a_changed_cell_or_solver_is_solved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("BEWAVE_CACHE", str(tmp_path))
    cell = replace(specimens.specimen(1).states["VH"][0], cells=16)
    [first], [taller] = (cell_cache.responses([each]) for each in (cell, replace(cell, height=1.4)))
    monkeypatch.setattr(cell_cache, "VERSION", solver.VERSION + 1)
    cell_cache.responses([cell])
    assert not np.allclose(first, taller)
    assert len(list((tmp_path / "cells").iterdir())) == 3


def test_a_simulated_wave_starts_at_its_label():
    """In open ground, once the nuisances are taken away."""
    series = (laboratory.Series(seed, SLENDER) for seed in range(150))
    for each in [s for s in series if s.kind == "P" and s.drive != "hann"][:8]:
        each.noise = each.coloured = each.crosstalk = each.spark = each.drift = each.low_pass = 0
        each.levels, each.clip, each.damping, each.dead[0] = 0, np.inf, 0.0, False
        [record] = each.records(np.array([0]))
        times, size = record.times - each.lag - each.times[0], np.abs(record.received)
        period = 1 / min(each.naturals[0], each.frequencies[0])
        assert size[times < -4 * record.dt].max() < 0.05 * size[times < period].max()


def test_numpy_and_pytorch_give_the_same_odds(drawn):
    torch = pytest.importorskip("torch")
    from training.descent import stored
    from training.learning import Network

    torch.manual_seed(0)
    network = Network().half().float()  # as the weights are stored
    network.onset.weight.data *= 8
    for bias in (value for name, value in network.named_parameters() if name.endswith("bias")):
        bias.data = torch.randn_like(bias).half().float() / 8
    weights = {name: value.astype(np.float32) for name, value in stored(network).items()}
    for size in (WINDOW, examples.WHOLE):
        batch = drawn.batch(np.random.default_rng(0), 2, 3, size)
        channels = batch.channels.astype(np.float32) / examples.SCALE
        theirs = network(torch.from_numpy(channels), torch.from_numpy(batch.facts), batch.aligned)
        ours = log_odds(weights, channels, batch.facts, batch.aligned)
        assert ours.std() > 0.1
        np.testing.assert_allclose(ours, theirs.detach().numpy(), atol=2e-3)


@pytest.fixture(scope="module")
def stacked():
    random = np.random.default_rng(0)
    return stacks.Stacks(random, 200, stacks.Pool.drawn(random, 320, SLENDER))


def test_numpy_and_pytorch_read_means_alike(stacked):
    torch = pytest.importorskip("torch")
    from training.descent import load
    from training.learning_means import MeansNetwork

    network, weights = MeansNetwork(), shipped().means_weights
    load(network, weights)
    theirs = network(torch.from_numpy(stacked.channels), torch.from_numpy(stacked.facts))
    ours = means.log_chances(weights, stacked.channels, stacked.facts)
    np.testing.assert_allclose(ours, theirs.log_softmax(1).detach().numpy(), atol=2e-3)


def test_the_shipped_second_network_finds_the_labels_of_its_means(stacked):
    chances = means.log_chances(shipped().means_weights, stacked.channels, stacked.facts)
    assert np.median(np.abs(chances.argmax(axis=1) - stacked.onsets)) < 4


def test_the_shipped_network_finds_the_labels_of_a_batch(drawn):
    batch = drawn.batch(np.random.default_rng(1), 12, 6, WINDOW)
    channels = batch.channels.astype(np.float32) / examples.SCALE
    odds = log_odds(shipped().weights, channels, batch.facts, aligned=True)
    found = np.where(channels[..., features.VALID] > 0, odds, -99).argmax(axis=-1)
    assert np.nanmedian(np.abs(found - batch.onsets)) < 3
