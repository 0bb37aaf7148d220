"""Random means of lined-up shear-wave records, made by the thousand from their spectra.

The specimens, paths, drives and elements are those of `laboratory`. Only the recorder is left out,
which makes a mean a hundred times as cheap as a series. Time is in units of the direct wave's.
Spectra are Laplace transforms, taken off the imaginary axis so that ringing does not wrap round.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.synthetic import laboratory, paths
from benchmarks.synthetic.specimens import Random, between, specimen
from bewave.arrays import Array
from bewave.picking.arrivals import Cell
from bewave.picking.auto import means
from bewave.picking.auto.log_time import STEP
from bewave.picking.cell.elements import REFERENCE_WAVELENGTHS, slowness

OFF_PICK = 24  # bins rms, from the pick to the onset
_KINDS = {"cell": 0.71, "open": 0.08, "sharp": 0.07, "scattered": 0.14}
_PERIOD, _FADE = 5.0, 1.0
_S = (_FADE + 2j * np.pi * np.arange(144) / _PERIOD).astype(np.complex64)
_PER_TIME = np.array([1 / paths.TIMES[1]])  # samples
_ALIKE = 32  # paths that share their damping and their number of wavelengths


@dataclass(frozen=True)
class Pool:
    """One row for each way through the soil."""

    spectra: np.ndarray
    wavelengths: Array
    elements: np.ndarray  # a key of `laboratory.RESONANCES`
    cell_facts: Array  # of a cell, even for a path that is not in one

    @classmethod
    def drawn(cls, random: Random, count: int, specimens: Sequence[int]) -> "Pool":
        groups = [_alike(random, specimens) for _ in range(count // _ALIKE)]
        return cls(*map(np.concatenate, zip(*groups, strict=True)))


def _alike(random: Random, specimens: Sequence[int]) -> tuple[np.ndarray, ...]:
    kind, damping = laboratory.choose(random, _KINDS), float(random.choice(paths.DAMPINGS))
    is_usual = kind == "cell" and random.random() < 0.9
    cycles = between(random, *((1.9, 7.5) if is_usual else means.WAVELENGTHS))
    trains, elements, facts = [], [], []
    for seed in random.choice(specimens, _ALIKE).tolist():
        solved, softness = specimen(seed), np.ones(1)
        mode = list(solved.states)[random.integers(len(solved.states))]
        states = solved.states[mode]
        state = random.uniform(0, len(states) - 1, 1)
        if kind == "cell":
            path = paths.in_cell(random, seed, mode, state, softness, damping)
        else:
            path = paths.outside_cells(random, kind, "S", cycles)
        trains.append(path.sampled(_PER_TIME, softness, paths.TIMES.size)[0])
        elements.append(laboratory.elements_of(kind, solved))
        diameter, height = random.normal(1, 0.02, 2)
        heights = height * np.interp(state, range(len(states)), [each.height for each in states])
        side = "membrane" if states[0].free_side else "ring"
        facts.append(
            means.cell_facts(Cell(diameter * states[0].diameter, heights, np.ones(1), side, mode))
        )
    # The true velocity is that at the elements' own frequency. A cell has its damping already.
    if kind == "cell":
        s = _S * (cycles / REFERENCE_WAVELENGTHS) ** (2 * damping / np.pi)
    else:
        s = _S * slowness(_S, damping * min(1, 5 / cycles) * (random.random() < 0.8), cycles)
    spectra = np.array(trains) @ laboratory.exp(-np.outer(paths.TIMES, s).astype(np.complex64))
    return spectra, np.full(_ALIKE, cycles), np.array(elements), np.array(facts)


def _synthesis() -> tuple[np.ndarray, np.ndarray]:
    """The time of every bin that a mean can reach, and what turns a spectrum into those."""
    first, last = means.SPACING * (np.array([0, means.SAMPLES]) - means.BEFORE)
    times = np.exp(STEP * np.arange(first - means.OFFSETS[-1], last - means.OFFSETS[0]))
    taper = np.cos(np.pi / 2 * (2 * np.arange(_S.size) / _S.size - 1).clip(0)) ** 2
    taper[0] /= 2
    averaging = np.sinc(np.outer(_S.imag, means.SPACING * STEP * times) / (2 * np.pi))
    waves = np.exp(np.outer(_S, times)) * averaging * taper[:, None]
    matrix = np.stack([waves.real, -waves.imag], axis=1).reshape(-1, times.size)
    return times.astype(np.float32), matrix.astype(np.float32)


_TIMES, _SYNTHESIS = _synthesis()
_EARLY = np.searchsorted(_TIMES, 2.6)


def _delay(time: np.ndarray) -> np.ndarray:
    return laboratory.exp(-_S * time)


def _wave(spectra: np.ndarray) -> np.ndarray:
    waves = np.ascontiguousarray(spectra, np.complex64).view(np.float32) @ _SYNTHESIS
    return waves / (np.abs(waves[:, :_EARLY]).max(axis=1, keepdims=True) + np.float32(1e-30))


class Stacks:
    """`channels` and `facts` are what the network is shown; `onsets` index `means.OFFSETS`."""

    def __init__(self, random: Random, count: int, pool: Pool) -> None:
        self._random, self._count = random, count
        rows = random.integers(len(pool.spectra), size=count)
        self._natural, kinds = pool.wavelengths[rows, None].astype(np.float32), pool.elements[rows]
        resonances = self._choice(np.array([laboratory.RESONANCES[kind] for kind in kinds]))
        drive, period, cycles, drives = self._drive((resonances > 0) | (kinds == "blades"))
        sent = drive * self._elements(resonances, (kinds == "sharp")[:, None])
        is_struck = (kinds == "sharp") & (random.random(count) < laboratory.STRUCK)
        sent[is_struck] = laboratory.resonance(_S, self._natural, self._between(0.06, 0.35))[
            is_struck
        ]
        jitter = np.exp(-0.5 * (_S.imag * self._uniform(0, 0.06) / self._natural) ** 2)
        is_signed = random.random(count) < 0.55
        is_flipped = random.random(count) < np.where(is_signed, 0.02, 0.5)  # users can be wrong
        waves = _wave(sent * pool.spectra[rows] * jitter)
        waves[is_flipped] *= -1
        self._add_other_waves(waves, drive, sent)

        offsets = random.normal(0, OFF_PICK, count).round().astype(int)
        offsets = np.where(np.abs(offsets) < means.OFFSETS[-1], offsets, 0)
        columns = means.SPACING * np.arange(means.SAMPLES) + (means.OFFSETS[-1] - offsets)[:, None]
        times, waves = _TIMES[columns], np.take_along_axis(waves, columns, axis=1)
        waves += self._crosstalk(times, period, cycles) + self._background(times)
        limit = np.where(self._uniform(0, 1) < 0.15, self._between(0.4, 1.2), np.inf)
        first, last = self._sometimes(0.03, 0.3, 0.8), self._between(1.35, 8) + 1 / self._natural
        self.channels = means.channels(waves.clip(-limit, limit), (first < times) & (times < last))
        self.onsets = offsets - means.OFFSETS[0]

        is_known = (random.random(count) < 0.88) & (drives != "spike")
        period = period[:, 0] * np.exp(STEP * offsets + random.normal(0, 0.03, count)) * is_known
        table = np.column_stack([period, period * cycles[:, 0], drives == "hann", is_known])
        # Real cells differ from solved ones, so any path may be given a cell.
        is_given = random.random(count) < np.where(np.isin(kinds, ["blades", "points"]), 0.55, 0.2)
        facts = means.drive_facts(table, is_signed), pool.cell_facts[rows] * is_given[:, None]
        self.facts = np.hstack(facts).astype(np.float32)

    def _uniform(self, low: float, high: float) -> np.ndarray:
        return self._random.uniform(low, high, (self._count, 1)).astype(np.float32)

    def _between(self, low: float, high: float) -> np.ndarray:
        return np.exp(self._uniform(np.log(low), np.log(high)))

    def _sometimes(self, chance: float, low: float, high: float) -> np.ndarray:
        return self._between(low, high) * (self._uniform(0, 1) < chance)

    def _either_way(self, sizes: np.ndarray) -> np.ndarray:
        return sizes * np.sign(self._uniform(-1, 1))

    def _choice(self, chances: Array) -> np.ndarray:
        """`chances` has one row for all means, or a row for each."""
        return (self._uniform(0, 1) > np.cumsum(chances, axis=-1)[..., :-1]).sum(axis=1)

    def _drive(self, rings: np.ndarray) -> tuple[np.ndarray, ...]:
        """Its spectrum, period, number of cycles and kind. Only what rings can use a step."""
        kinds = np.array(list(laboratory.DRIVES))
        kinds = kinds[self._choice(np.array(list(laboratory.DRIVES.values())))]
        kinds[~rings & np.isin(kinds, ["step", "spike"])] = "sine"
        is_tuned = self._uniform(0, 1) < 0.75
        tuning = np.where(is_tuned, self._between(0.6, 1.45), self._between(0.25, 2.2))
        frequency = np.maximum(tuning * self._natural, 0.9)
        cycles = np.floor(self._uniform(2, 5)) * np.isin(kinds, ["burst", "hann"])[:, None]
        cycles = np.maximum(cycles + (kinds == "hann")[:, None], 1)
        step, spike, square, hann = (kinds == kind for kind in ("step", "spike", "square", "hann"))

        def sine(pitch: np.ndarray) -> np.ndarray:
            return pitch / (_S**2 + (2 * np.pi * pitch) ** 2)

        spectra = np.zeros((self._count, _S.size), np.complex64)
        spread = self._uniform(0, 0.1)  # the records of a mean were not all driven alike
        for pitch in (frequency * (1 - spread), frequency * (1 + spread)):
            shape, side = sine(pitch), 1 / cycles[hann]
            shape[hann] -= (sine(pitch[hann] * (1 + side)) + sine(pitch[hann] * (1 - side))) / 2
            shape *= 1 - _delay(cycles / pitch)
            shape[square] = (1 - _delay(0.5 / pitch[square])) ** 2 / _S
            spectra += shape
        spectra[step], spectra[spike] = 1 / _S, 1 / (_S + 8 * frequency[spike])
        return spectra, np.where(step[:, None], 0, 1 / frequency), cycles, kinds

    def _elements(self, resonances: np.ndarray, is_sharp: np.ndarray) -> np.ndarray:
        orders = self._choice(np.array(laboratory.ORDERS)[resonances]) * ~is_sharp[:, 0]
        is_damped = self._uniform(0, 1) < 0.08
        ringing = np.where(is_damped, self._uniform(0.55, 1), self._between(0.1, 0.55))
        natural = self._natural * np.where(is_sharp, self._between(1.5, 4), 1)
        first = laboratory.resonance(_S, natural, ringing)
        overtone = self._sometimes(0.2, 0.05, 0.6)
        rows = np.flatnonzero(overtone)
        higher = (natural * self._uniform(1.8, 4))[rows]
        first[rows] += overtone[rows] * laboratory.resonance(_S, higher, 0.12)
        first[resonances < 1] = 1
        second = laboratory.resonance(_S, natural * self._between(0.8, 1.5), ringing)
        second[resonances < 2] = 1
        powers = np.array([(_S / 30) ** order for order in range(4)], np.complex64)
        return powers[orders] * first * second

    def _add_other_waves(self, waves: np.ndarray, drive: np.ndarray, sent: np.ndarray) -> None:
        """What is left of a top-cap wave and of a P wave in the pore water; and one in rock."""
        for size, delay, pitch in (
            (self._sometimes(0.45, 0.008, 0.8), self._uniform(0.05, 0.8), self._between(0.6, 2.2)),
            (self._sometimes(0.05, 0.05, 1.4), self._uniform(0.42, 0.68), self._between(0.9, 2.5)),
        ):
            rows = np.flatnonzero(size)
            damping = self._between(0.06, 0.3)[rows]
            ringing = laboratory.resonance(_S, (pitch * self._natural)[rows], damping)
            wave = _wave(drive[rows] * _S * _delay(delay[rows]) * ringing)
            waves[rows] += self._either_way(size)[rows] * wave
        rows = np.flatnonzero(size := self._sometimes(0.25, 0.008, 0.8))
        delay = self._between(0.06, 0.35)[rows]
        path = _delay(delay) + self._uniform(-0.7, 0.7)[rows] * _delay(2.5 * delay)
        waves[rows] += self._either_way(size)[rows] * _wave(sent[rows] * path * _S)

    def _crosstalk(self, times: np.ndarray, period: np.ndarray, cycles: np.ndarray) -> np.ndarray:
        """A copy of the drive, and the tail that it leaves in the receiver's circuit."""
        size, end = self._either_way(self._sometimes(0.6, 0.03, 8)), cycles * period
        during = ((end - times) / (0.15 * end + 1e-3) + 0.5).clip(0, 1)
        copy = np.sin(2 * np.pi * times / (period + 1e-3) + self._uniform(0, 1.5)) * during
        decay = (times - end).clip(0) * self._natural * self._between(0.05, 5)
        return size * (copy + self._uniform(-0.5, 0.5) * np.exp(-decay) * (1 - during))

    def _background(self, times: np.ndarray) -> np.ndarray:
        white = self._random.standard_normal((2, *times.shape), np.float32)
        noise = self._between(0.0005, 0.06) * white[0] / np.sqrt(times)
        frequencies = np.fft.rfftfreq(means.SAMPLES, means.SPACING * STEP).astype(np.float32)
        rows = np.flatnonzero(size := self._sometimes(0.35, 0.002, 0.1))
        corner = (self._between(0.3, 3) * self._natural)[rows]
        coloured = np.fft.irfft(np.fft.rfft(white[1, rows]) / (1 + (frequencies / corner) ** 2))
        noise[rows] += size[rows] * coloured / coloured.std(axis=1, keepdims=True)
        phase = self._uniform(0, 2 * np.pi) + self._between(0.1, 2) * times
        return noise + self._sometimes(0.7, 0.02, 1) * np.sin(phase)
