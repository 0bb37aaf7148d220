"""Gmax predicted from the soil's state. Stresses are effective, in pascals."""

import numpy as np

from bewave.arrays import Array
from bewave.constants import ATMOSPHERE

HARDIN_S = 625.0  # the usual constant, where there are no waves to fit one to
_STRESS_EXPONENT = 0.5
_OCR_EXPONENTS = {0: 0.0, 20: 0.18, 40: 0.30, 60: 0.41, 80: 0.48, 100: 0.5}  # by plasticity index


def hardin_gmax(
    s: float, mean_stress: Array, void_ratio: Array, ocr: Array, plasticity_index: float
) -> Array:
    """Hardin's Gmax = S OCR^k Pa^(1-n) p'^n / (0.3 + 0.7 e²)."""
    n = _STRESS_EXPONENT
    k = np.interp(plasticity_index, list(_OCR_EXPONENTS), list(_OCR_EXPONENTS.values()))
    return s * ocr**k * ATMOSPHERE ** (1 - n) * mean_stress**n / (0.3 + 0.7 * void_ratio**2)


def lo_presti_gmax(s: float, vertical: Array, horizontal: Array, void_ratio: Array) -> Array:
    """Lo Presti's Gmax = S Pa^(1-n) (σ'v σ'h)^(n/2) / e^1.3."""
    n = _STRESS_EXPONENT
    return s * ATMOSPHERE ** (1 - n) * (vertical * horizontal) ** (n / 2) / void_ratio**1.3


def fit_constant(measured: Array, predicted_with_one: Array) -> tuple[float, float]:
    """The S of least relative error, and that error as a root-mean-square fraction."""
    log_ratio = np.log(measured / predicted_with_one)
    return float(np.exp(log_ratio.mean())), float(log_ratio.std())
