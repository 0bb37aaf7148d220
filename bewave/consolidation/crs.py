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
Span = tuple[Indices, Indices]  # for each row, the first of its window and the one after the last

# A window spans at most a doubling of stress, which matters where the soil is stiff.
_STRESS_REACH = math.log(2) / 2
_RATE_ERROR = 0.02  # but in a noisy log it widens until both rates are this precise,
_WIDEST_REACH = 0.01  # up to this much strain each way
_EVEN = 0.1  # the scatter of a steady excess pressure within a window, over its mean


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
    free_rows: tuple[int, int] = (0, 0)  # at the start and the end, with the piston clear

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
    valid = (
        (readings.direction > 0)
        & (windows.mean(np.where(factor > wissa.STEADY, 0.0, 1.0)) == 0)
        & (ratio < max_pore_pressure_ratio)
        & _is_level_and_clear(time, excess, windows)
        & ~_before_hold(readings, windows)
    )
    base = np.where(valid, windows.mean(excess), np.nan)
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
    # The stress bends too much to show its own noise; that of the pressure in it stands in.
    stress_scatter = noise(readings.time, readings.excess)
    level = np.log(np.maximum(stress, 1.0))
    for rows in readings.stretches():
        sign, own = readings.direction[rows.start], np.arange(rows.stop - rows.start)
        strain = np.maximum.accumulate(sign * readings.strain[rows])
        rising = np.maximum.accumulate(sign * stress[rows])
        by_strain = _within(strain, strain_window / 2)
        by_stress = _within(np.maximum.accumulate(sign * level[rows]), _STRESS_REACH)
        by_noise = _widest(
            _within(strain, _precise_reach(strain, scatter)),
            _within(rising, _precise_reach(rising, stress_scatter)),
        )
        first, last = _widest(
            _narrowest(by_strain, by_stress),
            _narrowest(by_noise, _within(strain, _WIDEST_REACH)),
            (own - 1, own + 2),
        )
        start[rows] = rows.start + np.maximum(first, 0)
        stop[rows] = rows.start + np.minimum(last, own.size)
    return Windows(start, stop)


def _precise_reach(rising: Array, scatter: float) -> Array:
    """A slope over a width w of readings a step apart has the relative error s √(12 step/w³)."""
    own = np.arange(rising.size)
    low, high = np.maximum(own - 10, 0), np.minimum(own + 10, own[-1])
    step = np.maximum(rising[high] - rising[low], scatter) / np.maximum(high - low, 1)
    return np.cbrt(12 * step * (scatter / _RATE_ERROR) ** 2) / 2


def _widest(*spans: Span) -> Span:
    return np.min([span[0] for span in spans], axis=0), np.max([span[1] for span in spans], axis=0)


def _narrowest(*spans: Span) -> Span:
    return np.max([span[0] for span in spans], axis=0), np.min([span[1] for span in spans], axis=0)


def _within(rising: Array, reach: Array | float) -> Span:
    return np.searchsorted(rising, rising - reach), np.searchsorted(rising, rising + reach, "right")


def _is_level_and_clear(time: Array, excess: Array, windows: Windows) -> Mask:
    """F3 sees only the start of a stage; a change of rate or a pause shows in the pressure."""
    scatter, mean = noise(time, excess), windows.mean(excess)
    level = windows.mean(excess**2) - mean**2 < (_EVEN * mean) ** 2 + (2 * scatter) ** 2
    return level & (mean > 10 * scatter / np.sqrt(windows.stop - windows.start))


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
