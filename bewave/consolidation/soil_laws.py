"""Laws of void ratio against effective stress, and of conductivity against void ratio."""

import math
from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array
from bewave.errors import InputError

_LN10 = math.log(10)
_LINEAR_BELOW = 10e3  # a logarithmic law would swell without limit as the stress goes to zero
_LINEAR_AV = 4e-7
_LEAST_STRESS = 1e-3


@dataclass(frozen=True)
class Clay:
    """Straight lines of e against log σ′ with yield and rebound, and of log k against e."""

    void_ratio: float  # with no stress
    cc: float
    cr: float
    yield_stress: float
    k: float  # at that void ratio
    ck: float  # the change of void ratio for a tenfold change of k

    def compression(self, stress: Array, past_stress: Array) -> tuple[Array, Array]:
        above = np.maximum(stress, _LINEAR_BELOW)
        surface = np.maximum(past_stress, self.yield_stress)
        void_ratio = (
            self.void_ratio
            - _LINEAR_AV * (stress - above + _LINEAR_BELOW)
            - self.cr * np.log10(above / _LINEAR_BELOW)
            - (self.cc - self.cr) * np.log10(np.maximum(stress, surface) / self.yield_stress)
        )
        av = np.where(stress >= surface, self.cc / _LN10, self.cr / _LN10) / above
        av[stress < _LINEAR_BELOW] = _LINEAR_AV
        return void_ratio, av

    def conductivity(self, void_ratio: Array) -> Array:
        return self.k * 10 ** ((void_ratio - self.void_ratio) / self.ck)


@dataclass(frozen=True)
class PowerLawSoil:
    """e = A σ′^B and k = C e^D, with σ′ in Pa, k in m/s and B below zero. No rebound."""

    a: float
    b: float
    c: float
    d: float

    def stress_at(self, void_ratio: float) -> float:
        return float((void_ratio / self.a) ** (1 / self.b))

    def compression(self, stress: Array, past_stress: Array) -> tuple[Array, Array]:
        stress = np.maximum(stress, _LEAST_STRESS)
        void_ratio = self.a * stress**self.b
        return void_ratio, -self.b * void_ratio / stress

    def conductivity(self, void_ratio: Array) -> Array:
        return self.c * void_ratio**self.d


class TabulatedSoil:
    """log σ′ and log k linear in e between the rows of a table. No rebound.

    The end segments are extended so that a solver may stray past them; check its result
    against `stress_range`.
    """

    def __init__(self, void_ratio: Array, stress: Array, k: Array) -> None:
        order = np.argsort(stress)
        usable = stress.size > 1 and (np.array([void_ratio, stress, k]) > 0).all()
        if not usable or (np.diff(void_ratio[order]) * np.diff(stress[order]) >= 0).any():
            raise InputError(
                "a soil's table needs two or more rows of positive values, in which the void "
                "ratio falls as the stress rises."
            )
        self._void_ratio = void_ratio[order]
        self._log_stress, self._log_k = np.log(stress[order]), np.log(k[order])
        self._slopes = np.diff(self._void_ratio) / np.diff(self._log_stress)
        self.stress_range = float(stress.min()), float(stress.max())
        self.void_ratio_range = float(void_ratio.min()), float(void_ratio.max())

    def stress_at(self, void_ratio: float) -> float:
        """For a void ratio within `void_ratio_range`."""
        return math.exp(np.interp(-void_ratio, -self._void_ratio, self._log_stress))

    def compression(self, stress: Array, past_stress: Array) -> tuple[Array, Array]:
        stress = np.maximum(stress, _LEAST_STRESS)
        log_stress = np.log(stress)
        row = np.searchsorted(self._log_stress[1:-1], log_stress, side="right")
        slope = self._slopes[row]
        return self._void_ratio[row] + slope * (log_stress - self._log_stress[row]), -slope / stress

    def conductivity(self, void_ratio: Array) -> Array:
        return np.exp(np.interp(-void_ratio, -self._void_ratio, self._log_k))
