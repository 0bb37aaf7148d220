"""Random tests: a path, a pair of transducers, a drive, a recorder, and all that spoils records.

This is the simulator on which the picker is trained, calibrated and checked.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from benchmarks.synthetic import paths
from benchmarks.synthetic.specimens import Random, Specimen, between, specimen
from bewave.arrays import Array, Indices
from bewave.picking.arrivals import Cell, Setup
from bewave.picking.cell.elements import REFERENCE_WAVELENGTHS, slowness
from bewave.records import Record

# A solved cell; open ground; a large first lobe, from elements that pass the drive almost as it
# is; a scattering rock or sand; a path of about a wavelength or less; and a P wave.
KINDS = {"cell": 0.55, "open": 0.08, "sharp": 0.06, "scattered": 0.12, "short": 0.085, "P": 0.105}
DRIVES = {"sine": 0.68, "step": 0.14, "square": 0.05, "burst": 0.05, "hann": 0.03, "spike": 0.05}
# The chances that elements add no, one or two resonances. A solved blade has one of its own.
RESONANCES = {
    "blades": (0.72, 0.2, 0.08),
    "points": (0.04, 0.12, 0.84),
    "sharp": (0.65, 0.35, 0),
    "other": (0.2, 0.35, 0.45),
}
# For each such number, the chances that they differentiate what they are given up to three times.
ORDERS = ((1, 0, 0, 0), (0.25, 0.65, 0.1, 0), (0.08, 0.5, 0.38, 0.04))
STRUCK = 0.3  # the share of the paths in open ground, or with a large first lobe
UNIT = 3e-4  # s, the median travel time. The picker sees only ratios of times
LENGTH = 0.05  # m, from tip to tip


@dataclass(frozen=True)
class Seeds:
    tests: range
    specimens: range


TRAINING = Seeds(range(1_000_000), range(1920))
CALIBRATION = Seeds(range(1_000_000, 1_100_000), range(100_000, 100_080))
CHECKING = Seeds(range(2_000_000, 2_100_000), range(200_000, 200_120))


def resonance(s: np.ndarray, frequency: Array | float, damping: Array | float) -> np.ndarray:
    z = s * np.float32(1 / (2 * np.pi * frequency))
    return 1 / (1 + z * (z + np.float32(2 * damping)))


def exp(z: np.ndarray) -> np.ndarray:
    """NumPy's complex exponential is ten times as slow as this."""
    return np.exp(z.real) * (np.cos(z.imag) + 1j * np.sin(z.imag))


def _to_unit(waves: Array) -> Array:
    return waves / (np.abs(waves).max(axis=-1, keepdims=True) + 1e-30)


def choose(random: Random, chances: dict[str, float]) -> str:
    return list(chances)[np.searchsorted(np.cumsum(list(chances.values()))[:-1], random.random())]


def elements_of(kind: str, solved: Specimen) -> str:
    """The key of RESONANCES for this kind of path."""
    if kind == "cell":
        return "blades" if solved.has_blades else "points"
    return kind if kind in RESONANCES else "other"


class Series:
    """One pair of elements through one test. Everything follows from the seed.

    The series of one seed with different `pair` are the HH and HV elements of one specimen.
    As in a real cell, they have the same walls, make of element and instruments.
    """

    def __init__(self, seed: int, specimens: Sequence[int], pair: int = 0) -> None:
        self.seed, self.pair = seed, pair
        shared = np.random.default_rng([3, seed])
        self.kind = choose(shared, KINDS)
        self.wave = "P" if self.kind == "P" else "S"
        self.is_bender = shared.random() < {"scattered": 0.55, "P": 0.4}.get(self.kind, 1)
        self._choose_specimen(shared, specimens)
        self._choose_loading(shared)
        self._random = np.random.default_rng([4, seed, 0])
        self._choose_elements(self._random)
        self._choose_drive(self._random)
        self._choose_recorder(self._random)
        if pair:
            self._random = np.random.default_rng([4, seed, pair])
        self._choose_nuisances(self._random)

    def _sometimes(self, chance: float, low: float, high: float) -> float:
        return between(self._random, low, high) * (self._random.random() < chance)

    def _choose_specimen(self, random: Random, specimens: Sequence[int]) -> None:
        """A series of any kind may be given a cell, since real cells differ from solved ones."""
        self.specimen_seed = specimens[random.integers(len(specimens))]
        self.specimen = specimen(self.specimen_seed)
        modes = list(self.specimen.states)
        self.mode = modes[(self.seed + self.pair) % len(modes)]
        self.has_blades = self.kind == "cell" and self.specimen.has_blades
        spans = {"cell": (1.9, 7.5), "short": (0.2, 1.4), "sharp": (1.8, 9)}
        span = spans.get(self.kind, (1.3, 14) if self.is_bender else (1, 50))
        if self.kind == "cell" and random.random() < 0.06:
            span = (0.7, 1.9)
        self.wavelengths = between(random, *span)
        self.damping = float(random.choice(paths.DAMPINGS))
        if self.kind != "cell":
            self.damping *= min(1, 5 / self.wavelengths) * (random.random() < 0.8)

    def _choose_loading(self, random: Random) -> None:
        """Loading and unloading, or a specimen that softens and recovers; perhaps in rounds."""
        count = int(random.integers(12, 44) if self.is_bender else random.integers(6, 30))
        each = 3 if self.is_bender and random.random() < 0.25 else 1
        count = count if each == 1 else count // 2
        turn, progress = random.uniform(0.55, 1), np.linspace(0, 1, count)
        level = np.interp(progress, [0, turn, 1], [0, 1, max(0, 2 - 1 / turn)])
        stiffness = 0.6 * level + 0.4 * np.maximum.accumulate(level)
        if self.specimen.kind != "ring" and random.random() < 0.12:
            level = stiffness = np.abs(np.cos(np.pi * progress * random.uniform(0.7, 2))) ** 0.7
        moves = random.random() < (0.9 if self.is_bender else 0.5)
        fall = np.log(between(random, 1.25, 3.3)) if moves else random.uniform(0, 0.12)
        fall *= 2.5 if not self.is_bender and random.random() < 0.15 else 1
        times = np.exp(-fall * stiffness + random.normal(0, 0.008 * fall, count))
        self.rounds = np.arange(count).repeat(each)
        self.stress = 25e3 * np.exp(max(4 * fall, 1.5) * level)[self.rounds]
        cylinders = self.specimen.states[self.mode]
        start, end = random.uniform(0, 0.3), random.uniform(0.6, 1)
        self.states = (start + (end - start) * stiffness[self.rounds]) * (len(cylinders) - 1)
        self.heights, anisotropy = (
            np.interp(self.states, range(len(cylinders)), [getattr(c, name) for c in cylinders])
            for name in ("height", "anisotropy")
        )
        self.softness = (times / np.median(times))[self.rounds]
        self.softness /= anisotropy if self.mode == "HH" and self.kind == "cell" else 1
        self.exponent = random.uniform(0.3, 1)  # of the elements' resonance against the velocity

    def _choose_elements(self, random: Random) -> None:
        count = int(random.choice(3, p=RESONANCES[elements_of(self.kind, self.specimen)]))
        self.resonances = np.append(1, between(random, 0.8, 1.5))[:count]
        self.ringing = between(random, 0.1, 0.55)
        self.order = int(random.choice(4, p=ORDERS[count]))
        if self.kind == "sharp":
            self.resonances, self.order = between(random, 1.5, 4) * np.ones(count), 0
        # An element that is struck rings at its own pitch, whatever the drive's shape.
        self.is_struck = self.kind in ("sharp", "open") and random.random() < STRUCK
        if self.is_struck:
            self.resonances, self.order, self.ringing = np.ones(1), 1, between(random, 0.06, 0.35)
        self.overtone = self._sometimes(0.2, 0.05, 0.6), random.uniform(1.8, 4)
        self.naturals = self.wavelengths / UNIT / self.softness**self.exponent
        self.dead = random.random(self.softness.size) < (0.05 if random.random() < 0.98 else 1)

    def _choose_drive(self, random: Random) -> None:
        self.drive = choose(random, DRIVES)
        if not self.is_bender and random.random() < 0.6:
            self.drive = str(random.choice(["spike", "step"]))
        if self.drive in ("step", "spike") and not (self.resonances.size or self.has_blades):
            self.drive = "sine"
        tuning = between(random, 0.7, 1.3) if random.random() < 0.8 else between(random, 0.4, 2.2)
        best = tuning * self.naturals * random.uniform(0.9, 1.1, self.rounds[-1] + 1)[self.rounds]
        steps = 1.2 ** np.round(np.log(best) / np.log(1.2))
        self.frequencies = steps if random.random() < 0.6 else np.full_like(best, np.median(best))
        if self.rounds[1] == 0:
            self.frequencies *= np.resize(between(random, 1.25, 1.7) ** np.arange(-1, 2), best.size)
        has_sent = random.random() < (0.88 if self.is_bender else 0.15)
        self.has_sent = has_sent and self.drive != "spike"
        self.lag = UNIT * random.uniform(0, 0.07)
        self.knows_polarity = random.random() < (0.55 if self.is_bender else 0.15)
        self.polarity = 1 if random.random() < 0.6 else -1

    def _choose_recorder(self, random: Random) -> None:
        is_tight = random.random() < (0.9 if self.is_bender else 0.65)
        spare = between(random, 1.35, 4.5) if is_tight else between(random, 4.5, 60)
        spare = min(spare, 12) if self.is_bender else spare
        periods = between(random, 1.5, 6) if self.kind == "short" else 1
        end = UNIT * (self.softness.max() * spare + periods / self.wavelengths)
        start = -end * random.uniform(0, 0.15) * (random.random() < 0.9)
        if not self.has_sent and random.random() < 0.1:  # a delayed window
            start = UNIT * self.softness.min() * random.uniform(0.3, 0.8)
        rate = max(self.naturals.max(), self.frequencies.max(), 4 / UNIT / self.softness.min())
        fewest = (end - start) * rate * between(random, 6, 20)
        self.samples = int(min(max(between(random, 500, 2000), fewest), 7000))
        self.dt, self.t0 = (end - start) / self.samples, start
        self.levels = int(random.choice([0, 0, 40, 127, 127, 2047]))
        self.clip = between(random, 0.4, 1.5) if random.random() < 0.2 else np.inf

    def _choose_nuisances(self, random: Random) -> None:
        sometimes, earliest = self._sometimes, UNIT * self.softness.min()
        is_short, in_soil = self.kind == "short", self.wave == "S" and self.is_bender
        per_period = 1 / (self.dt * np.median(self.naturals))
        quietest = 0.0003 if is_short or random.random() < 0.15 else 0.012
        self.noise = 0.025 * np.sqrt(per_period) * between(random, quietest, 0.3 if is_short else 1)
        self.noise *= random.random() < 0.97
        self.coloured = sometimes(0.3, 0.003, 0.1) * (0.1 if is_short else 1)
        self.coloured_pitch = between(random, 0.3, 5)
        self.crosstalk = sometimes(0.35, 0.003, 2) if is_short else sometimes(0.6, 0.03, 10)
        self.crosstalk_shape = between(random, 0.03, 3), *random.normal(size=2)
        self.spark = sometimes(0.1, 0.05, 10) if self.is_bender else sometimes(0.7, 0.05, 200)
        self.spark_span = earliest * between(random, 0.003, 0.22)
        self.top_cap = sometimes(0.45, 0.02, 2.5) * (in_soil and not is_short)
        self.top_cap *= random.choice([-1, 1]) * self.softness ** random.uniform(-0.2, 1.2)
        self.top_cap_delay = earliest * random.uniform(0.1, 0.8)
        self.top_cap_ringing = between(random, 0.6, 2.6), between(random, 0.05, 0.25)
        # A P wave ahead of the S wave. In pore water it keeps its speed; in rock, its ratio.
        chance = {"cell": 0.28, "short": 0.1, "P": 0}.get(self.kind, 0.35 if in_soil else 0.65)
        self.p_wave = sometimes(chance, 0.04, 1.2) * random.choice([-1, 1])
        self.p_moves = not self.is_bender or (self.kind == "scattered" and random.random() < 0.4)
        is_rock = self.p_moves and random.random() < 0.65
        self.p_delay = random.uniform(0.42, 0.68) if is_rock else between(random, 0.06, 0.35)
        self.p_ringing = between(random, 0.9, 2.5 if is_rock else 12), between(random, 0.05, 0.3)
        self.p_echoes = random.normal(0, 0.5, 3) * (random.random() < 0.6 and not self.p_moves)
        self.low_pass = sometimes(0.06, 2.5, 12) * (4 if is_short else 1)
        self.drift = sometimes(0.4, 0.002, 0.3) if is_short else sometimes(0.7, 0.02, 1.5)
        self.drift_angle = between(random, 0.3, 5)

    @property
    def times(self) -> Array:
        """The travel times, by the phase velocity at the series' usual frequency."""
        return UNIT * self.softness

    @property
    def truth(self) -> Array:
        return np.where(self.dead, np.nan, self.times)

    def cell(self) -> Cell:
        """The cell as a user would give it, with sizes that are 1.5% rms wrong."""
        first, errors = self.specimen.states[self.mode][0], np.random.default_rng([5, self.seed])
        diameter, height = LENGTH * errors.normal(1, 0.015, 2)
        side, lengths = "membrane" if first.free_side else "ring", np.full(self.rounds.size, LENGTH)
        return Cell(diameter * first.diameter, height * self.heights, lengths, side, self.mode)

    def setup(self, with_cell: bool = False) -> Setup:
        return Setup(
            self.wave,
            lag=self.lag,
            polarity=self.polarity if self.knows_polarity else None,
            cell=self.cell() if with_cell else None,
            rounds=self.rounds,
        )

    def records(self, rows: Indices | None = None) -> list[Record]:
        rows = np.arange(self.rounds.size) if rows is None else rows
        random = np.random.default_rng([6, self.seed, 0])
        before = max(0, int(np.ceil(self.t0 / self.dt)) + 8)  # samples before a delayed window
        times = self.t0 + self.dt * np.arange(-before, self.samples)
        sent = self._sent(times, self.frequencies[rows, None])
        waves, faintest = self._waves(random, rows, sent, self._edge(times))
        if self.pair:
            random = np.random.default_rng([6, self.seed, self.pair])
        if self.spark:
            waves += self.spark * self._spark(random, times)
        waves = waves[:, before:] + faintest * self._background(random, rows.size)
        if self.low_pass:  # run both ways, as a user's filter is
            pitch = np.fft.rfftfreq(2 * self.samples, self.dt) / self.naturals[rows, None]
            spectra = rfft(np.hstack([waves, waves[:, ::-1]])) / (1 + (pitch / self.low_pass) ** 4)
            waves = irfft(spectra)[:, : self.samples]
        waves = waves.clip(-self.clip, self.clip)
        if self.levels:
            waves = np.round(_to_unit(waves) * self.levels)
        waves = waves * random.uniform(0.5, 2, (rows.size, 1))
        sent = sent[:, before:] + random.normal(0, 0.003, self.samples)
        return [
            Record(
                wave, self.dt, self.t0, drive if self.has_sent else None,
                stress=float(self.stress[row]) if self.seed % 3 else None,
            )
            for row, wave, drive in zip(rows, waves, sent, strict=True)
        ]  # fmt: skip

    def _waves(
        self, random: Random, rows: Indices, sent: Array, edge: Array
    ) -> tuple[Array, float]:
        """All that the drive causes, and the size of a P wave's first arrival against that."""
        count = sent.shape[1]
        size = 2 * next_fast_len(int(0.7 * count), real=True)
        # Waves are faded before each transform, so that their ringing does not wrap round.
        fade = np.exp(-5 / size * np.arange(count, dtype=np.float32))
        s = ((5 / size + 2j * np.pi * np.fft.rfftfreq(size)) / self.dt).astype(np.complex64)
        slopes = rfft(np.diff(np.vstack([edge, sent]), prepend=np.float32(0)) * fade, size)
        blow, slopes = np.split(slopes * np.cos(s.imag * float(self.dt / 2)) ** 2, [1])

        def through(path: np.ndarray, slopes: np.ndarray = slopes) -> Array:
            return _to_unit(np.cumsum(irfft(slopes * path, size)[:, :count] / fade, axis=1))

        def ringing(delay: float, frequency: Array | float, damping: float) -> np.ndarray:
            return s * resonance(s, frequency, damping) * exp(-s * float(delay))

        usual, natural = self.wavelengths / UNIT, self.naturals[rows, None]
        softness, live = self.softness[rows, None], ~self.dead[rows, None]
        path, times = self._path(random, rows), UNIT * softness
        if self.kind == "cell":  # its damping is in the path, at another frequency than ours
            times = times * (usual * times / REFERENCE_WAVELENGTHS) ** (2 * self.damping / np.pi)
        soil = rfft(path.sampled(times[:, 0] / self.dt, softness[:, 0], count) * fade, size)
        if self.kind != "cell":
            soil *= exp(s * (1 - slowness(s, self.damping, usual)) * np.float32(times))
        elements = self._elements(s, natural)
        waves = self.polarity * live * through(elements * soil, blow if self.is_struck else slopes)
        if self.top_cap.any():
            pitch, damping = self.top_cap_ringing
            frame = ringing(self.top_cap_delay, pitch * usual, damping)
            waves += self.top_cap[rows, None] * through(frame)
        if self.p_wave:
            slowest = softness if self.p_moves else self.softness.min()
            delay = np.float32(self.p_delay * UNIT * slowest)
            water = exp(-s * delay)
            for crossing in np.flatnonzero(self.p_echoes).tolist():
                water += float(self.p_echoes[crossing]) * exp(-s * delay * (1.6 + 0.9 * crossing))
            if self.p_moves or self.seed % 5 == 0 or not self.resonances.size:
                water = water * ringing(self.lag, self.p_ringing[0] * natural, self.p_ringing[1])
            else:
                water = water * elements * (s if self.seed % 2 else 1)
            waves += self.p_wave / softness * through(water) * (live | (self.seed % 4 == 0))
        if self.crosstalk:
            corner, copy, fast = map(float, self.crosstalk_shape)
            leak = s / (s + 1.6 * usual * corner) + 0.3 * fast * s / (s + 6 * usual)
            direct = 0.3 * copy * (self.drive != "step")
            waves += self.crosstalk * through((1 if copy > 0 else -1) * leak + direct)
        return waves, 1 / np.abs(path.sizes).max() if self.wave == "P" else 1.0

    def _path(self, random: Random, rows: Indices) -> paths.Path:
        if self.kind == "cell":
            states, softness = self.states[rows], self.softness[rows]
            return paths.in_cell(
                random, self.specimen_seed, self.mode, states, softness, self.damping
            )
        return paths.outside_cells(random, self.kind, self.wave, self.wavelengths)

    def _spark(self, random: Random, times: Array) -> Array:
        """The pulser's own interference: a burst at each edge of its pulse."""
        phase, carrier = times / self.spark_span, random.normal(size=times.size)
        if random.random() < 0.6:
            carrier *= 0.3 * (random.random() < 0.5)
            carrier += np.sin(2 * np.pi * between(random, 2, 14) * phase)
        first, second = random.uniform(-0.2, 0.25), random.uniform(0.4, 0.9)
        shape = sum(
            size * (phase > start) * np.exp(-np.abs(phase - start) / random.uniform(0.08, 0.3))
            for size, start in ((1, first), (random.uniform(-1, 1), second))
        )
        return _to_unit(carrier * shape * (phase < 1.6))

    def _edge(self, times: Array) -> Array:
        return (times / self.dt + 0.5).clip(0, 1).astype(np.float32)

    def _sent(self, times: Array, frequencies: Array) -> Array:
        cycles = (frequencies * times).astype(np.float32)
        if self.drive in ("step", "spike"):
            return self._edge(times) * np.exp(
                -8 * np.abs(cycles).clip(0, 5) * (self.drive == "spike")
            )
        length = {"burst": 2 + self.seed % 3, "hann": 3 + self.seed % 3}.get(self.drive, 1)
        sine = np.sin(2 * np.pi * cycles) * ((cycles > 0) & (cycles < length))
        if self.drive == "hann":
            return sine * np.sin(np.pi * cycles / length) ** 2
        return np.sign(sine) if self.drive == "square" else sine

    def _elements(self, s: np.ndarray, natural: Array) -> np.ndarray:
        path = (s * float(UNIT / self.wavelengths / 6)) ** self.order * exp(-s * float(self.lag))
        size, higher = self.overtone
        for number, pitch in enumerate(self.resonances):
            mode = resonance(s, pitch * natural, self.ringing)
            if size and not number:
                mode += size * resonance(s, higher * natural, 0.12)
            path = path * mode
        return path

    def _background(self, random: Random, count: int) -> Array:
        """Mains drift, noise in the band of the wave, and white noise whose level varies."""
        angles = random.uniform(0, 7, (count, 1)) + np.linspace(0, self.drift_angle, self.samples)
        waves = self.drift * np.sin(angles.astype(np.float32))
        white = random.standard_normal((2, count, self.samples), np.float32)
        if self.coloured:
            size = next_fast_len(self.samples, real=True)
            s = (2j * np.pi * np.fft.rfftfreq(size, self.dt)).astype(np.complex64)
            band = resonance(s, self.coloured_pitch * self.wavelengths / UNIT, 0.4)
            noise = irfft(rfft(white[1], size) * band, size)[:, : self.samples]
            waves += self.coloured * noise / noise.std()
        return waves + self.noise * np.exp(random.normal(0, 0.25, (count, 1))) * white[0]
