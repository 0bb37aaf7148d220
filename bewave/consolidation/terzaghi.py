"""Terzaghi's solution for one-dimensional consolidation under a step of load."""

import numpy as np

from bewave.arrays import Array

_M = np.pi * (2 * np.arange(12) + 1) / 2
_SHORT_TIME = 0.02  # below this the series converges slowly, and the parabola is exact to 1e-20


def degree_of_consolidation(time_factor: Array) -> Array:
    """U = 1 − Σ (2/M²) exp(−M² Tv), with M = π(2m + 1)/2 and Tv = cv t/L² ≥ 0."""
    series = 1 - np.exp(-np.outer(time_factor, _M**2)) @ (2 / _M**2)
    return np.where(time_factor < _SHORT_TIME, 2 * np.sqrt(time_factor / np.pi), series)
