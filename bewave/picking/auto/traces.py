"""Records of any rate, length and gain, brought to one time grid that starts with the drive."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from bewave.arrays import Array, Indices, Mask
from bewave.picking.auto.signals import TINY, smooth
from bewave.picking.drive import describe_drives
from bewave.picking.kernels import white_noise
from bewave.records import Record

LEAST_SAMPLES = 32
STEPS_PER_PERIOD = 14  # of the shortest waves: cubic interpolation is then good to 0.1%
SLOWEST_RINGING = 4  # periods of the drive; anything slower is drift
LEAD = 8  # grid steps kept before the drive starts
SMOOTHING = 0.7  # grid steps; takes 5% off the shortest waves, and most of the noise
BLUR = float(np.hypot(SMOOTHING, 12**-0.5))  # with the averaging over each step


@dataclass(frozen=True)
class Grid:
    step: float  # seconds
    size: int
    period: float  # of the received waves, typically, in steps

    @property
    def times(self) -> Array:
        """In steps since the start of the drive."""
        return np.arange(self.size, dtype=np.float64) - LEAD


@dataclass(frozen=True)
class Traces:
    """One row a record. Received waves are signed as if the drive's first lobe were positive."""

    rows: Array
    valid: Mask  # False beyond a record's ends, in its gaps, and under crosstalk
    drives: Array  # a step where the drive is not known
    measured: Mask  # the drive is that of the sent channel
    origin: Array  # where the drive starts, in seconds on the record's own axis
    taper: Array  # steps from there to its first major lobe, if it builds up slowly
    duration: Array  # of the drive, in steps
    noise: Array  # standard deviation of the white noise, and of what cleaning may leave
    quiet: Array  # the same of the quietest part, which shows noise of any colour too

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Indices | Mask) -> "Traces":
        return Traces(*(getattr(self, field.name)[which] for field in fields(self)))

    def with_rows(self, rows: Array) -> "Traces":
        return replace(self, rows=rows * self.valid)

    @property
    def sources(self) -> Array:
        """The drives' slopes, which come to an end even for a step."""
        return np.diff(self.drives, prepend=0.0)


@dataclass(frozen=True)
class _Drive:
    """Times are in seconds on the record's own axis."""

    start: float = 0.0
    duration: float = 0.0  # zero if unknown
    period: float = 0.0  # zero for a step
    taper: float = 0.0
    sign: float = 1.0
    samples: Array | None = None  # zero at rest; the first major lobe is positive


def _find_drive(record: Record) -> _Drive:
    if record.sent is None or not np.isfinite(record.sent).any():
        return _Drive()
    sent = _filled(record.sent)
    found = describe_drives(sent[None], -record.t0 / record.dt)[0]
    if not found["found"]:
        return _Drive()
    onset, first, last, period = found[["onset", "first", "last", "period"]].item()
    samples = found["sign"] * (sent - found["baseline"])
    samples /= np.abs(samples).max()
    if found["step"]:
        # A square wave may fall back, and strike the soil again, within the record.
        edges = np.flatnonzero(np.abs(samples[2:] - samples[:-2]) > 0.1)
        last = edges[-1] + 2 if edges.size else last
    else:
        samples[:first] = samples[last:] = 0.0
    start = first if onset - first > period / 3 > 0 else onset
    start_time, duration = record.t0 + start * record.dt, max(last - start, 0) * record.dt
    return _Drive(
        start_time,
        duration,
        period * record.dt,
        (onset - start) * record.dt,
        found["sign"],
        samples,
    )


def usable(record: Record) -> bool:
    known = record.received[np.isfinite(record.received)]
    return known.size >= max(LEAST_SAMPLES, record.received.size / 2) and np.ptp(known) > 0


def choose_grid(records: Sequence[Record]) -> Grid:
    """A grid fine enough for the shortest waves and long enough for the longest record."""
    drives = [_find_drive(record) for record in records]
    pairs = list(zip(records, drives, strict=True))
    periods, strengths = np.array([_dominant_period(*pair) for pair in pairs]).T
    periods = periods[strengths >= 0.1 * np.median(strengths)]
    span = max(each.t0 + each.received.size * each.dt - drive.start for each, drive in pairs)
    step = max(np.quantile(periods, 0.2) / STEPS_PER_PERIOD, min(each.dt for each in records))
    size = LEAD + max(int(span / step), LEAST_SAMPLES)
    return Grid(float(step), size, max(float(np.median(periods) / step), 4.0))


def _dominant_period(record: Record, drive: _Drive) -> tuple[float, float]:
    """The period of what follows the drive, and how far that stands above the noise."""
    values = _filled(record.received)
    first = round((drive.start + drive.duration - record.t0) / record.dt)
    values = values[np.clip(first, 0, values.size // 2) :]
    x = np.linspace(-1, 1, values.size)
    values = values - np.polyval(np.polyfit(x[::4], values[::4], 2), x)
    power = np.abs(np.fft.rfft(values * np.minimum(1, 8 * (1 - np.abs(x))))) ** 2
    cycles = np.arange(power.size)[2:]
    floor = np.median(power) + TINY
    excess = np.maximum(smooth(power, 1.0)[2:] - 8 * floor, 0)
    weights = (excess / floor) ** 2 * cycles  # favours the peak, and discounts slow drift
    if not weights.any():
        return values.size * record.dt / 16, 0.0
    typical = cycles[np.searchsorted(np.cumsum(weights), weights.sum() / 2)]
    period = min(values.size * record.dt / typical, SLOWEST_RINGING * drive.period or np.inf)
    return float(period), float(np.sqrt(excess.max() / floor))


def _filled(values: Array) -> Array:
    finite = np.isfinite(values)
    if finite.all():
        return values
    return np.interp(np.arange(values.size), np.flatnonzero(finite), values[finite])


def to_grid(records: Sequence[Record], grid: Grid) -> Traces:
    edges = (np.arange(grid.size + 1) - LEAD - 0.5) * grid.step
    columns = zip(*(_resample(record, grid, edges) for record in records), strict=True)
    traces = Traces(*map(np.array, columns))
    return traces.with_rows(smooth(traces.rows, SMOOTHING))


def _resample(record: Record, grid: Grid, edges: Array) -> tuple:
    """The fields of `Traces` for one record."""
    drive = _find_drive(record)
    positions = (edges + drive.start - record.t0) / record.dt + 0.5
    received = _filled(record.received)
    row = _averages(received, positions)
    valid = (positions[:-1] >= 0) & (positions[1:] <= received.size)
    if received is not record.received:
        valid &= _averages(1.0 * np.isnan(record.received), positions) < 0.5
    valid[:2] = False  # smoothing spoils the ends
    valid[:-3] &= valid[3:]
    valid[-3:] = False
    duration = drive.duration
    if drive.samples is not None:
        pulse = _averages(drive.samples, positions) * (edges[1:] > -grid.step)
    elif record.frequency:
        duration = 1 / record.frequency
        pulse = np.sin(2 * np.pi * (grid.times * grid.step / duration).clip(0, 1))
    else:
        pulse = (grid.times + 0.5).clip(0, 1)
    averaged = max(1.0, 2 * np.sqrt(np.pi) * BLUR * grid.step / record.dt)
    noise = white_noise(received) / np.sqrt(averaged)
    measured = drive.samples is not None
    row = drive.sign * (row - row[LEAD - 2])
    return (
        row,
        valid,
        pulse,
        measured,
        drive.start,
        drive.taper / grid.step,
        duration / grid.step,
        noise,
        noise,
    )


def _averages(values: Array, edges: Array) -> Array:
    """The mean of the samples between each pair of edges, holding the end values beyond."""
    total = np.concatenate([[0.0], np.cumsum(values)])
    whole = edges.clip(0, values.size - 1).astype(np.intp)
    return np.diff(total[whole] + (edges - whole) * values[whole]) / (edges[1] - edges[0])
