"""Finding the sent pulse on its channel: its start, its length and its sign."""

import math

import numpy as np

from bewave.arrays import Array
from bewave.picking.kernels import (
    MAJOR,
    climb,
    crest,
    finite_kernel,
    foot,
    kernel,
    mean,
    ranked,
    smoothing,
    upright,
    white_noise,
)

# Positions and lengths are in samples. `first` and `last` bound the pulse with its faint ends.
DRIVE = np.dtype(
    [
        ("onset", "f8"),  # the trigger, if no pulse was found
        ("crest", "f8"),
        ("period", "f8"),  # 0 for a step, or if no pulse was found
        ("baseline", "f8"),
        ("sign", "f8"),  # of the first major lobe
        ("first", "i8"),
        ("last", "i8"),
        ("found", "?"),
        ("step", "?"),
    ],
    align=True,
)
_MOST_CYCLES = 64  # of a longer drive, only these are used


def describe_drives(sent: Array | None, trigger: float) -> np.ndarray:
    """One DRIVE for each row of `sent`. `trigger` is the position of time zero."""
    drives = np.zeros(1 if sent is None else len(sent), DRIVE)
    drives["onset"], drives["sign"], drives["crest"] = trigger, 1, np.nan
    if sent is not None:
        _describe(sent, trigger, drives)
    return drives


@kernel
def _describe(sent: Array, trigger: float, drives: np.ndarray) -> None:
    for row in range(len(sent)):
        values, drive = sent[row], drives[row]
        noise = white_noise(values)
        if not math.isfinite(noise):
            continue
        low, high = _extremes(values)
        level = _rest_level(values, trigger, high - low)
        height = max(high - level, level - low)
        if height <= 6 * noise or high == low:
            continue
        drive.found, drive.baseline = True, level
        threshold = max(MAJOR * height, 5 * noise)
        rising = 0
        while abs(values[rising] - level) < threshold:
            rising += 1
        drive.sign = 1.0 if values[rising] > level else -1.0
        _time_first_lobe(values, rising, height, noise, drive)
        if not drive.step:
            _bound(values, rising, max(0.02 * height, 5 * noise), drive)


@finite_kernel
def _extremes(values: Array) -> tuple[float, float]:
    low = high = values[0]
    for i in range(len(values)):
        low = values[i] if values[i] < low else low
        high = values[i] if values[i] > high else high
    return low, high


@kernel
def _rest_level(values: Array, trigger: float, span: float) -> float:
    """The level before the trigger or, with no samples there, the usual level."""
    if 16 <= trigger < len(values):
        return mean(values[: int(trigger / 2)])
    spread = np.empty(15)
    for i in range(15):
        spread[i] = values[(2 * i + 1) * len(values) // 30]
    usual, head = ranked(spread, 7), mean(values[:3])
    # A step spends most of the record away from rest; a pulse on the first sample returns to 0 V.
    is_step = abs(head - usual) > 0.7 * span and abs(head) < 4 * abs(usual)
    return head if is_step else usual


@kernel
def _time_first_lobe(
    values: Array, rising: int, height: float, noise: float, drive: np.record
) -> None:
    falling = rising
    while falling < len(values) and drive.sign * (values[falling] - drive.baseline) > 0:
        falling += 1
        if falling - rising > len(values) // 4:
            break
    length = falling - rising
    start, stop = max(0, rising - length - 2), min(len(values), falling + length // 4 + 2)
    sharp = drive.sign * (values[min(rising + length // 20, falling - 1)] - drive.baseline)
    drive.step = length > len(values) // 8 and sharp > 0.8 * height
    half = 0 if drive.step else smoothing(noise, height, length)
    lobe = upright(values, start, stop, half, drive.baseline, drive.sign)
    top = climb(lobe, rising - start, 0.0, 1.0)
    drive.onset = start + foot(lobe, top, -1)
    if drive.step:
        drive.crest, drive.first, drive.last = drive.onset, rising, rising
    else:
        drive.crest = start + crest(lobe, top)
        drive.period = max(2.0, 2 * (start + foot(lobe, top, 1) - drive.onset))


@kernel
def _bound(values: Array, inside: int, faint: float, drive: np.record) -> None:
    """Widen the pulse from `inside` until half a period passes with nothing above `faint`."""
    gap = int(drive.period / 2) + 1
    first = last = inside
    for i in range(inside, -1, -1):
        if abs(values[i] - drive.baseline) > faint:
            first = i
        elif first - i > gap:
            break
    for i in range(inside, min(len(values), inside + int(_MOST_CYCLES * drive.period))):
        if abs(values[i] - drive.baseline) > faint:
            last = i
        elif i - last > gap:
            break
    margin = gap // 8 + 1
    drive.first, drive.last = max(0, first - margin), min(len(values), last + margin + 1)
