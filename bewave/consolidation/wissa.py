"""Wissa's steady-state theory of the CRS test, in the large-strain form of Adams (2011).

`total` is the vertical total stress net of back pressure, and `excess` is the base pressure less
the back pressure. Linear theory takes mv as constant over the height; nonlinear theory, Cc.
"""

import numpy as np

from bewave.arrays import Array
from bewave.constants import WATER_UNIT_WEIGHT
from bewave.fitting import Values, positive_log

STEADY = 0.4  # the steady-state factor at a time factor of 0.5


def effective_stress(total: Values, excess: Values) -> Values:
    """The mean vertical effective stress under a parabolic excess pressure."""
    return total - 2 / 3 * excess


def conductivity(rate: Array, initial_height: float, height: Array, excess: Array) -> Array:
    return rate * initial_height * height * WATER_UNIT_WEIGHT / (2 * excess)


def consolidation_coefficient(
    total_rate: Array, initial_height: float, height: Array, excess: Array
) -> Array:
    return initial_height * height * total_rate / (2 * excess)


def nonlinear_effective_stress(total: Array, excess: Array) -> Array:
    """NaN unless both ends of the specimen carry some effective stress."""
    return np.exp((positive_log(total) + 2 * positive_log(total - excess)) / 3)


def nonlinear_conductivity(
    rate: Array, initial_height: float, height: Array, total: Array, excess: Array
) -> Array:
    stress = nonlinear_effective_stress(total, excess)
    drop = -positive_log(1 - excess / total)
    return rate * initial_height * height * WATER_UNIT_WEIGHT / (2 * stress * drop)


def nonlinear_consolidation_coefficient(
    total_rate: Array, initial_height: float, height: Array, total: Array, excess: Array
) -> Array:
    drop = -positive_log(1 - excess / total)
    return initial_height * height * (total_rate / total) / (2 * drop)


def steady_state_factor(total_change: Array, excess_change: Array) -> Array:
    """F3: the share of the stress added since a stage began that has reached the base."""
    return 1 - excess_change / np.where(total_change != 0, total_change, np.nan)
