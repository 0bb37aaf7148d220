"""Random paths through soil and rock. Times are in units of the direct wave's travel time."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.fft import irfft

from benchmarks.synthetic.specimens import Random, between, solved, specimen
from bewave.arrays import Array
from bewave.picking.cell import elements
from bewave.picking.cell.solver import TIME

DAMPINGS = (0.005, 0.01, 0.015, 0.02, 0.027, 0.035, 0.043, 0.052, 0.07)  # of a solved specimen
_STEP, _SIZE, _FADE = 1 / 128, 768, 0.8
TIMES = _STEP * np.arange(_SIZE)
_S = (_FADE + 2j * np.pi * np.fft.rfftfreq(_SIZE, _STEP)[:140]).astype(np.complex64)


@dataclass(frozen=True)
class Path:
    """An impulse response: a smooth part at TIMES, for all records or for each, and sharp waves."""

    smooth: Array = field(default_factory=lambda: np.zeros((1, _SIZE)))
    delays: Array = field(default_factory=lambda: np.zeros(0))
    sizes: Array = field(default_factory=lambda: np.zeros(0))
    drifts: Array | float = 0.0  # of each delay against the softness, which changes the shape

    def sampled(self, travel_times: Array, softness: Array, count: int) -> Array:
        """One row of `count` samples for each of these travel times, which are in samples."""
        rows = np.zeros((travel_times.size, count + 2), np.float32)
        for number, (row, time) in enumerate(zip(rows, travel_times, strict=True)):
            totals = np.cumsum(self.smooth[number % len(self.smooth)])
            edges = (np.arange(min(count, int(time * TIMES[-1])) + 1) - 0.5) / time
            row[: edges.size - 1] = np.diff(np.interp(edges, TIMES + _STEP / 2, totals))
            places = np.minimum(self.delays * softness[number] ** self.drifts * time, count)
            np.add.at(row, places.astype(int), self.sizes * (1 - places % 1))
            np.add.at(row, places.astype(int) + 1, self.sizes * (places % 1))
        return rows[:, :count]


@cache
def _transform(damping: float) -> np.ndarray:
    return elements.damped_transform(_S, damping)


def in_cell(
    random: Random, seed: int, mode: str, states: Array, softness: Array, damping: float
) -> Path:
    """A solved specimen at these fractional states. `softness` is each record's relative time.

    The walls pass more or less of what is early and late. The solver stops at three travel times,
    so later echoes are made up, or else the end of the wave would give its start away.
    """
    responses = solved(seed, mode)
    if random.random() < (0.15 if specimen(seed).has_blades else 0.5):
        responses = _distorted(random, responses)
    most = (1.5, 2) if specimen(seed).has_blades else (2.5, 3)
    early, late = random.uniform((-0.3, 0), most)
    early, late = np.array([early, late]) * (random.random(2) < 0.45)
    ending = random.uniform(1.9, 2.9)
    loss = np.interp(TIME, [0.7, 0.95, 1.05, ending, ending + 0.5], [early, 0, 0, late, late + 3])
    spectra = (responses * [np.ones(TIME.size), np.exp(-loss)]).astype(np.float32)
    spectra = spectra @ _transform(damping)
    shares = (1 - np.abs(states[:, None] - np.arange(len(responses)))).clip(0)
    own, across = np.einsum("rs,sef->erf", shares, spectra)
    if specimen(seed).has_blades:
        soil = 1 / (responses[0, 0].sum() * _STEP)  # its static stiffness against a blade
        stiffness = soil * between(random, 0.04, 3) * softness[:, None] ** 2
        mass = soil / (2 * np.pi * between(random, 4, 22)) ** 2
        across = elements.through_blades(own, across, _S, stiffness, mass)
    delays, sizes = random.uniform(1.2, 3.5, 4), random.normal(0, random.uniform(0, 0.5), 4)
    echoes = np.exp(-np.outer(_S, delays) * (1 - 0.5j * damping)) @ sizes
    across = across * (1 + echoes * (random.random() < 0.6)) * elements.within_grid(_S)
    smooth = irfft(across, _SIZE) * np.exp(_FADE * TIMES) * ((TIMES[-1] - TIMES) / 2).clip(0, 1)
    return Path(smooth * (TIMES > 0.08))


def _distorted(random: Random, responses: Array) -> Array:
    """No real cell is the solver's, so its precursors and echoes are moved and changed in size."""
    sooner, later = random.normal(0, [0.04, 0.02])
    times = 1 + (TIME - 1) * (1 + np.where(TIME < 1, sooner, later))
    knots, free = [0.4, 0.7, 0.95, 1.03, 1.2, 1.45, 1.8, 2.4], [1, 1, 0, 0, 0.6, 1, 1, 1]
    gains = np.exp(np.interp(times, knots, random.normal(0, random.uniform(0, 0.3), 8) * free))
    return np.array([[own, gains * np.interp(times, TIME, across)] for own, across in responses])


def outside_cells(random: Random, kind: str, wave: str, wavelengths: float) -> Path:
    """`kind` is one of `laboratory.KINDS`."""
    if kind == "sharp":
        return with_coda(random, wavelengths)
    if kind == "open":
        return in_open_ground(random, random.choice([0, 0.5, 1, 1, 1.5]))
    if kind == "short" and random.random() < 0.6:
        return in_open_ground(random, random.choice([0, 0, 0, 0.3, 1]))
    return scattered(random, wave, wavelengths)


def in_open_ground(random: Random, near_field: float) -> Path:
    """Stokes' shear wave with this share of its near field, a weak P wave, and perhaps echoes."""
    ratio = random.uniform(1.5, 4)
    near = np.where((1 / ratio < TIMES) & (TIMES < 1), -TIMES * _STEP, 0)
    delays = np.array([1, 1.05 / ratio, *random.uniform(1.15, 2.5, 2)])
    echoes = random.uniform(-1, 1, 2) * (random.random(2) < 0.45) * random.choice([0.5, 1, 1.8])
    sizes = np.array([1, random.normal(0, 0.05) * near_field, *echoes])
    return Path(near[None] * near_field, delays, sizes)


def with_coda(random: Random, wavelengths: float) -> Path:
    """A direct wave that is as large as any, with its near field and faint waves ahead of it."""
    ratio = random.uniform(1.5, 4)
    near = np.where((1 / ratio < TIMES) & (TIMES < 1), -TIMES * _STEP, 0) * random.uniform(0, 1.2)
    delays = [1, *(1 + random.uniform(0.5, 4, 6) / wavelengths), *random.uniform(1 / ratio, 1, 8)]
    spreads = np.repeat([between(random, 0.1, 0.6), between(random, 0.002, 0.04)], [6, 8])
    return Path(near[None], np.array(delays), np.append(1, random.normal(0, spreads)))


def scattered(random: Random, wave: str, wavelengths: float) -> Path:
    """A direct wave and a coda of random arrivals, which may outgrow it many times."""
    count = int(np.clip(8 * wavelengths, 12, 200))
    gap = random.uniform(0.3, 2) / max(wavelengths, 0.7)
    delays = 1 + gap + random.exponential(between(random, 0.3, 2) / min(wavelengths, 1), count)
    coda = between(random, 0.05, 0.7 if wave == "S" and wavelengths > 1.3 else 1.5)
    decay = random.uniform(0, 2) * min(wavelengths, 1)
    sizes = random.normal(0, coda, count) * np.exp((1 - delays) * decay)
    if wave == "P" and random.random() < 0.65:  # the shear wave, or a mode of the bar
        start, size = random.uniform(1.2, 2.6), between(random, 1, 60)
        delays = np.append(delays, start + np.append(0, random.exponential(0.4, count)))
        sizes = np.append(sizes, size * random.normal(0, 0.5, count + 1))
    if wave == "S" and wavelengths > 2 and random.random() < 0.65:  # P waves, and converted ones
        early = random.uniform(1 / random.uniform(1.5, 2.3), 1, count // 2)
        delays = np.append(delays, early)
        sizes = np.append(sizes, random.normal(0, between(random, 0.005, 0.13), early.size))
    # In a loose sand, the other waves do not keep quite in step with the direct one.
    drifts = random.normal(0, max(random.uniform(-0.12, 0.2), 0), delays.size)
    drifts *= np.abs(np.log(delays)).clip(0, 0.5)
    return Path(delays=np.append(1, delays), sizes=np.append(1, sizes), drifts=np.append(0, drifts))
