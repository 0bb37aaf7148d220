"""Hydraulic conductivity from steady flow: constant head, falling head and flow pump.

Darcy's law is written Q = k F h, with h the head lost across the specimen and F its shape
factor, so that one reduction serves vertical and radial flow (Adams 2011; Hamidon 1994).
"""

import math
from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array
from bewave.constants import WATER_UNIT_WEIGHT
from bewave.errors import InputError
from bewave.fitting import Line, fit_line

ROOM_TEMPERATURE = 293.15
_NEW_STEP = 0.05  # a change of this share of the largest pressure difference starts a step
_FLOWS_AGREE = 0.25
_STEADY = 0.10
_HELD = 0.25  # the most that a pressure difference may drift, over the readings used
_LEAST_R_SQUARED = 0.9  # of volume against time; below it the flow is lost in the scatter
_REFILL = 1.02  # a head that rises by this factor has been topped up
_HEIGHTS_AGREE = 0.005


def vertical_shape(height: float, diameter: float) -> float:
    """F = A/H, for flow along the axis."""
    return math.pi * diameter**2 / 4 / height


def radial_shape(height: float, diameter: float, drain_diameter: float) -> float:
    """F = 2πH/ln(D/d), for flow between a central drain and the rim."""
    return 2 * math.pi * height / math.log(diameter / drain_diameter)


def viscosity_ratio(temperature: float) -> float:
    """μ(T)/μ(20 °C) of water, by Vogel's equation; k at 20 °C is this times k at T."""
    if not 273.15 <= temperature <= 373.15:
        raise InputError(
            f"water at {temperature - 273.15:.4g} degC is not liquid. Check the temperature's unit."
        )
    return 10 ** (247.8 / (temperature - 140) - 247.8 / (ROOM_TEMPERATURE - 140))


def darcy_conductivity(flow: float, pressure_difference: float, shape: float) -> float:
    """k = Q γw/(F Δp)."""
    return flow * WATER_UNIT_WEIGHT / (shape * pressure_difference)


@dataclass(frozen=True)
class ConstantHeadStep:
    """Steady flow under one pressure difference. Flows are net of leaks."""

    rows: slice  # the readings used
    pressure_difference: float
    inflow: float  # NaN where that end was not measured
    outflow: float
    k: float  # at the test's temperature; NaN if the water did not flow down the gradient
    warnings: tuple[str, ...]


def pressure_steps(pressure_difference: Array) -> list[slice]:
    """The stretches over which the pressure difference is held. A lone reading is a ramp."""
    if pressure_difference.size < 2:
        return []
    largest, jitter = np.abs(pressure_difference).max(), np.abs(np.diff(pressure_difference))
    tolerance = np.clip(6 * np.median(jitter), _NEW_STEP * largest, largest / 3)
    steps, start, total = [], 0, 0.0
    for row, value in enumerate(pressure_difference):
        if row > start and abs(value - total / (row - start)) > tolerance:
            steps.append(slice(start, row))
            start, total = row, 0.0
        total += value
    steps.append(slice(start, len(pressure_difference)))
    return [step for step in steps if step.stop - step.start > 1]


def constant_head(
    time: Array,
    pressure_difference: Array,
    inflow: Array | None,
    outflow: Array | None,
    shape: float,
    *,
    leaks: tuple[float, float] = (0.0, 0.0),
    skip: float | None = None,
) -> list[ConstantHeadStep]:
    """k for each pressure difference held in a record, from the mean of inflow and outflow.

    The volumes are cumulative, and rise under a positive pressure difference. `leaks` are the
    rates that the two show with no gradient. The first `skip` seconds of each step (by default
    its first half) are left out, because the specimen is still changing volume then. Steps
    with no gradient give no result.
    """
    if inflow is None and outflow is None:
        raise InputError("a constant-head test needs the inflow volume, the outflow or both.")
    unmeasured = np.full_like(time, np.nan)
    volumes = np.array([unmeasured if v is None else v for v in (inflow, outflow)])
    volumes = volumes - np.outer(leaks, time)
    return [
        _steady_step(time, pressure_difference, volumes, shape, _late_rows(time, step, skip))
        for step in pressure_steps(pressure_difference)
        if not _has_no_gradient(pressure_difference, step)
    ]


def leak_rate(time: Array, pressure_difference: Array, volume: Array) -> float | None:
    """The flow shown late in a record's opening step, if it is clear and there is no gradient."""
    steps = pressure_steps(pressure_difference)
    if not steps or steps[0].start > 0 or not _has_no_gradient(pressure_difference, steps[0]):
        return None
    rows = _late_rows(time, steps[0], None)
    line = fit_line(time[rows], volume[rows])
    return line.slope if line and line.count >= 5 and _is_straight(line) else None


@dataclass(frozen=True)
class FallingHead:
    k: float  # NaN if the head did not fall steadily
    interval_k: Array  # since the reading before; NaN for the first reading and after a refill
    warnings: tuple[str, ...]


def falling_head(
    time: Array, head: Array, standpipe_area: float, shape: float, leak: float = 0.0
) -> FallingHead:
    """k = a ln(h₁/h₂)/(F Δt), fitted to all the readings.

    It is fitted as volume = k F ∫h dt, which lets a constant `leak` be taken off and refills of
    the standpipe be stepped over. The integral is exact for an exponential fall.
    """
    elapsed, fall, log_fall = np.diff(time), -np.diff(head), -np.diff(np.log(head))
    falling = (elapsed > 0) & (head[1:] < _REFILL * head[:-1])
    mean_head = np.divide(fall, log_fall, out=head[1:].copy(), where=log_fall != 0)
    drive = np.where(falling, shape * mean_head * elapsed, np.nan)
    volume = standpipe_area * fall - leak * elapsed
    total_drive, total = (np.append(0.0, np.cumsum(v[falling])) for v in (drive, volume))
    line = fit_line(total_drive, total)
    k = line.slope if line and line.slope > 0 and _is_straight(line) else math.nan
    problems = _unsteadiness(total_drive, total, k) if k > 0 else []
    warnings = tuple(f"{problem[0].upper()}{problem[1:]}." for problem in problems)
    return FallingHead(k, np.append(np.nan, volume / drive), warnings)


def darcy_warning(pressure_difference: Array, k: Array) -> str | None:
    """A sentence if k depends on the gradient, among steps made at one void ratio."""
    known = np.isfinite(k)
    by_gradient = k[known][np.argsort(np.abs(pressure_difference[known]))]
    if by_gradient.size < 2 or by_gradient.max() <= (1 + _STEADY) * by_gradient.min():
        return None
    spread = f"k varies by {100 * (by_gradient.max() / by_gradient.min() - 1):.0f}% between steps"
    if (np.diff(by_gradient) < 0).all():
        return (
            f"{spread} and falls as the gradient rises: suspect non-Darcy flow, consolidation "
            "under the seepage force, a leak or a pressure offset."
        )
    return f"{spread}: check for leaks, a pressure offset and unsteady flow."


def seating_warning(
    logged_height: float, measured_height: float, solids_height: float
) -> str | None:
    """A sentence if the final height from the transducer and from callipers differ by 0.5%."""
    gap = measured_height - logged_height
    if abs(gap) <= _HEIGHTS_AGREE * measured_height:
        return None
    facts = (
        f"The final height is {logged_height * 1e3:.2f} mm by the displacement log but "
        f"{measured_height * 1e3:.2f} mm as measured, a difference of "
        f"{abs(gap) / solids_height:.3f} in void ratio."
    )
    if gap > 0:
        return (
            f"{facts} A seating error (a gap that closed and was logged as compression) makes "
            "strain read high and void ratio low. Swelling after unloading has the same look, so "
            "nothing was corrected."
        )
    return (
        f"{facts} A seating error has the opposite sign: check the initial height, the "
        "displacement zero and the machine deflection. Nothing was corrected."
    )


def _has_no_gradient(pressure_difference: Array, step: slice) -> bool:
    level = abs(pressure_difference[step].mean())
    return bool(level <= _NEW_STEP / 2 * np.abs(pressure_difference).max())


def _late_rows(time: Array, step: slice, skip: float | None) -> slice:
    elapsed = time[step] - time[step.start]
    if skip is None:
        first = min(int(np.searchsorted(elapsed, elapsed[-1] / 2)), elapsed.size - 2)
    elif (first := int(np.searchsorted(elapsed, skip))) > elapsed.size - 2:
        raise InputError(
            f"the step that starts at {time[step.start]:.6g} s has fewer than two readings after "
            f"its first {skip:.6g} s. Skip less."
        )
    return slice(step.start + first, step.stop)


def _rate(time: Array, volume: Array) -> float:
    line = fit_line(time, volume)
    return line.slope if line else math.nan


def _is_straight(line: Line | None) -> bool:
    return line is not None and line.r_squared >= _LEAST_R_SQUARED


def _steady_step(
    time: Array, pressure_difference: Array, volumes: Array, shape: float, rows: slice
) -> ConstantHeadStep:
    time, volumes = time[rows], volumes[:, rows]
    pressure = float(pressure_difference[rows].mean())
    inflow, outflow = (_rate(time, volume) for volume in volumes)
    mean_volume = np.nanmean(volumes, axis=0)
    flow = _rate(time, mean_volume)
    k = darcy_conductivity(flow, pressure, shape)
    if not (k > 0 and _is_straight(fit_line(time, mean_volume))):
        k, problems = math.nan, ["water did not flow steadily down the gradient, so there is no k"]
    elif abs(_rate(time, pressure_difference[rows]) * np.ptp(time)) > _HELD * abs(pressure):
        k, problems = math.nan, ["the pressure difference was not held, so there is no k"]
    else:
        problems = _unsteadiness(time, mean_volume, flow)
        if abs(inflow - outflow) > _FLOWS_AGREE * abs(flow):
            problems.append(
                f"inflow is {inflow * 1e9:.3g} mm3/s but outflow {outflow * 1e9:.3g} mm3/s, so "
                "there is a leak or the specimen is still changing volume"
            )
    warnings = tuple(f"At {pressure / 1e3:.3g} kPa, {problem}." for problem in problems)
    return ConstantHeadStep(rows, pressure, inflow, outflow, k, warnings)


def _unsteadiness(time: Array, volume: Array, flow: float) -> list[str]:
    if time.size < 3:
        return ["there are too few readings to show that the flow was steady"]
    middle = time.size // 2
    early = _rate(time[: middle + 1], volume[: middle + 1])
    change = (_rate(time[middle:], volume[middle:]) - early) / flow
    if abs(change) <= _STEADY:
        return []
    return [f"the flow changed by {100 * change:+.0f}% within the readings used: run it for longer"]
