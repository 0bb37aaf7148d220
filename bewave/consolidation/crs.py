"""Effective stress, stiffness and permeability at each reading of a CRS test."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bewave.arrays import Array, Indices, Mask
from bewave.consolidation import wissa
from bewave.consolidation.series import Windows, noise, runs
from bewave.fitting import positive_log

Theory = Literal["linear", "nonlinear"]

# A window spans at most a doubling of stress, which matters where the soil is stiff.
_STRESS_REACH = math.log(2) / 2
_RATE_ERROR = 0.02  # but in a noisy log it widens until the strain rate is this precise,
_WIDEST_REACH = 0.01  # up to this much strain each way


@dataclass(frozen=True, eq=False)
class Readings:
    """A log corrected for the apparatus."""

    time: Array
    strain: Array
    total: Array  # vertical stress, net of back pressure
    excess: Array  # at the base; zeros if it was not measured
    direction: Indices
    after_gap: Mask
    seepage: Mask  # water flows right through, so the excess pressure is linear in depth

    def stretches(self) -> list[slice]:
        """Rows of unbroken movement in one direction."""
        starts = self.after_gap | (np.diff(self.direction, prepend=0) != 0)
        return [rows for rows in runs(np.cumsum(starts)) if self.direction[rows.start]]


@dataclass(frozen=True, eq=False)
class Solution:
    """One theory's results. k and cv are NaN wherever the theory's checks fail."""

    stress: Array
    k: Array
    cv: Array


@dataclass(frozen=True, eq=False)
class CrsState:
    linear: Solution
    nonlinear: Solution
    chosen: Solution
    modulus: Array
    strain_rate: Array
    pore_pressure_ratio: Array
    steady_state_factor: Array


def reduce_readings(
    readings: Readings,
    initial_height: float,
    theory: Theory = "linear",
    strain_window: float = 0.005,
    max_pore_pressure_ratio: float = 0.15,
) -> CrsState:
    """Rates are least-squares slopes over windows that cross no reversal, hold or gap."""
    time, total, excess = readings.time, readings.total, readings.excess
    seeping = total - excess / 2
    linear = np.where(readings.seepage, seeping, wissa.effective_stress(total, excess))
    nonlinear = np.where(readings.seepage, seeping, wissa.nonlinear_effective_stress(total, excess))
    stress = linear if theory == "linear" else nonlinear

    windows = _windows(readings, linear, strain_window)
    rate = windows.slope(time, readings.strain)
    # Slopes of the logarithm stay exact on a straight e-log curve, even in a one-sided window.
    total_rate = total * windows.slope(time, positive_log(total))
    stress_rate = stress * windows.slope(time, positive_log(stress))
    modulus = _positive(stress_rate / np.where(rate != 0, rate, np.nan))

    ratio = excess / _positive(total)
    factor = _steady_state_factor(readings)
    mean_excess = windows.mean(excess)
    valid = (
        (readings.direction > 0)
        & (windows.mean(np.where(factor > wissa.STEADY, 0.0, 1.0)) == 0)
        & (ratio < max_pore_pressure_ratio)
        & (mean_excess > 5 * noise(time, excess) / np.sqrt(windows.stop - windows.start))
        & ~_before_hold(readings, windows)
    )
    base = np.where(valid, mean_excess, np.nan)
    heights = initial_height, initial_height * (1 - readings.strain)
    by_linear = Solution(
        linear,
        _positive(wissa.conductivity(rate, *heights, base)),
        _positive(wissa.consolidation_coefficient(total_rate, *heights, base)),
    )
    loaded = _positive(total)
    by_nonlinear = Solution(
        nonlinear,
        _positive(wissa.nonlinear_conductivity(rate, *heights, loaded, base)),
        _positive(wissa.nonlinear_consolidation_coefficient(total_rate, *heights, loaded, base)),
    )
    chosen = by_linear if theory == "linear" else by_nonlinear
    return CrsState(by_linear, by_nonlinear, chosen, modulus, rate, ratio, factor)


def overconsolidation_ratio(stress: Array, direction: Indices, yield_stress: float | None) -> Array:
    """The greatest stress so far, at least the yield stress, over the present stress."""
    present = _positive(stress)
    greatest = np.fmax(np.fmax.accumulate(present), yield_stress or 0.0)
    for rows in runs(direction):
        if direction[rows.start] > 0:  # so that noise does not make virgin soil overconsolidated
            present[rows] = np.fmax.accumulate(present[rows])
    return np.where(stress > 0, greatest / present, np.nan)


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _windows(readings: Readings, stress: Array, strain_window: float) -> Windows:
    """A row in a hold gets a window of itself alone, and so has no rates."""
    start = np.arange(stress.size)
    stop = start + 1
    scatter = noise(readings.time, readings.strain)
    level = np.log(np.maximum(stress, 1.0))
    for rows in readings.stretches():
        sign, own = readings.direction[rows.start], np.arange(rows.stop - rows.start)
        strain = np.maximum.accumulate(sign * readings.strain[rows])
        by_strain = _within(strain, strain_window / 2)
        by_stress = _within(np.maximum.accumulate(sign * level[rows]), _STRESS_REACH)
        # A slope over a width w of readings a step apart has the relative error s √(12 step/w³).
        width = (12 * np.ptp(strain) / own.size * (scatter / _RATE_ERROR) ** 2) ** (1 / 3)
        by_noise = _within(strain, min(width / 2, _WIDEST_REACH))
        first = np.min([np.maximum(by_strain[0], by_stress[0]), by_noise[0], own - 1], axis=0)
        last = np.max([np.minimum(by_strain[1], by_stress[1]), by_noise[1], own + 2], axis=0)
        start[rows] = rows.start + np.maximum(first, 0)
        stop[rows] = rows.start + np.minimum(last, own.size)
    return Windows(start, stop)


def _within(rising: Array, reach: float) -> tuple[Indices, Indices]:
    return np.searchsorted(rising, rising - reach), np.searchsorted(rising, rising + reach, "right")


def _steady_state_factor(readings: Readings) -> Array:
    factor = np.full(readings.time.size, np.nan)
    for rows in readings.stretches():
        # After a gap the soil has rested, as the first reading shows better than the one before.
        origin = rows.start if readings.after_gap[rows.start] else max(rows.start - 1, 0)
        factor[rows] = wissa.steady_state_factor(
            readings.total[rows] - readings.total[origin],
            readings.excess[rows] - readings.excess[origin],
        )
    return factor


def _before_hold(readings: Readings, windows: Windows) -> Mask:
    """Rows whose window reaches a hold, where the frame may already have been slowing."""
    return np.append(readings.direction == 0, False)[windows.stop]
