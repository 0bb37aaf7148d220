"""Strains, excess pore pressure and friction angle in a triaxial cell, after Doran (2023).

Strains are fractions of the initial size, and compression is positive.
"""

from typing import Literal

import numpy as np

from bewave.arrays import Array, Mask
from bewave.constants import WATER_UNIT_WEIGHT
from bewave.fitting import Values

Drainage = Literal["both", "one", "radial"]  # both ends, one end, or side drains

# The mean of a parabola over its peak: along the axis, and over a circular section.
MEAN_OVER_PEAK: dict[Drainage, float] = {"both": 2 / 3, "one": 2 / 3, "radial": 1 / 2}


def area_ratio(axial: Values, volumetric: Values) -> Values:
    """A/A0 of a specimen that stays a right cylinder."""
    return (1 - volumetric) / (1 - axial)


def radial_strain(axial: Values, volumetric: Values) -> Values:
    return 1 - area_ratio(axial, volumetric) ** 0.5


def drain_volume(coefficient: float, radial_stress: Array, starting_stress: float) -> Array:
    """The water squeezed out of side drains: `coefficient` ln(σ′r/σ′r at the start)."""
    return coefficient * np.log(radial_stress / starting_stress)


def peak_excess_pressure(
    strain_rate: Array | float,
    k: Array,
    height: Array,
    initial_height: float,
    diameter: float,
    drainage: Drainage,
) -> Array:
    """The steady excess pore pressure farthest from the drains. `k` is along the flow.

    Doran prints the divisor for two drained ends as 2; his tables, and the theory, have 8.
    """
    speed = strain_rate * initial_height
    if drainage == "radial":
        return WATER_UNIT_WEIGHT * speed / height * (diameter / 2) ** 2 / (4 * k)
    return WATER_UNIT_WEIGHT * speed * height / ((8 if drainage == "both" else 2) * k)


def corrected_k0(axial: Array, radial: Array, mean_excess: Array) -> Array:
    """K0 from stresses that are net of back pressure only; NaN where σ′a is not positive."""
    return (radial - mean_excess) / np.where(axial > mean_excess, axial - mean_excess, np.nan)


def is_steady(stress_change: Array, peak_excess: Array) -> Mask:
    """Whether Tv > 0.5 since the rate was set, given the change of effective stress since then.

    At a constant rate, Tv = cv t/L² works out as Δσ′/(2 u_peak), so cv need not be known.
    """
    return np.abs(stress_change) >= np.abs(peak_excess)


def mobilised_friction_angle(axial: Array, radial: Array) -> Array:
    """sin φ′ = |σ′a − σ′r|/(σ′a + σ′r), in compression or extension, with no cohesion."""
    return np.arcsin(np.abs(axial - radial) / (axial + radial))


def critical_state_ratio(friction_angle: float) -> float:
    """Cam-Clay's M = 6 sin φ′/(3 − sin φ′), in compression."""
    return float(6 * np.sin(friction_angle) / (3 - np.sin(friction_angle)))
