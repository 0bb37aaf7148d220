"""Laws of hydraulic conductivity against void ratio, and their ratio between two directions."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bewave.arrays import Array
from bewave.fitting import Line, fit_line, positive_log

Form = Literal["exponential", "power"]
_NEARBY = 0.05  # in void ratio
_FEWEST_NEARBY = 5


@dataclass(frozen=True)
class KLaw:
    """k = C D^e (exponential) or k = C e^D (power), by least squares on ln k."""

    form: Form
    line: Line
    centre: float  # the mean of e, or of ln e
    spread: float  # the sum of squares about it
    void_ratio_range: tuple[float, float]

    @property
    def c(self) -> float:
        return _exp(self.line.intercept)

    @property
    def d(self) -> float:
        return _exp(self.line.slope) if self.form == "exponential" else self.line.slope

    def __call__(self, void_ratio: ArrayLike) -> Array:
        return np.exp(self.line(_abscissa(self.form, void_ratio)))

    def log_error(self, void_ratio: ArrayLike) -> Array:
        """The standard error of the fitted ln k; NaN for a line through two points."""
        offset = _abscissa(self.form, void_ratio) - self.centre
        return self.line.slope_error * np.sqrt(self.spread / self.line.count + offset**2)


def fit_k_law(void_ratio: Array, k: Array, form: Form = "exponential") -> KLaw | None:
    """The law through positive points, or None without two different void ratios."""
    x = _abscissa(form, void_ratio)
    line = fit_line(x, np.log(k))
    if line is None:
        return None
    limits = float(void_ratio.min()), float(void_ratio.max())
    return KLaw(form, line, float(x.mean()), float(x.var() * x.size), limits)


def k_ratio(horizontal: KLaw, vertical: KLaw, void_ratio: ArrayLike) -> tuple[Array, Array, Array]:
    """kh/kv at equal void ratio, and the ends of its 90% interval from the scatter of the fits."""
    from scipy.special import stdtrit

    ratio = horizontal(void_ratio) / vertical(void_ratio)
    # Each fit brings its own Student's t, which errs on the wide side when one has few points.
    margins = [
        stdtrit(law.line.count - 2, 0.95) * law.log_error(void_ratio)
        for law in (horizontal, vertical)
    ]
    factor = np.exp(np.hypot(*margins))
    return ratio, ratio / factor, ratio * factor


def k_near(void_ratio: Array, k: Array, at: float) -> float:
    """k at one void ratio, from a line of log k against e through the nearby readings.

    A hold carries the void ratio a little past the last reading that has a k, so the line may
    be extended, but by no more than the span of those readings. Otherwise the result is NaN.
    """
    nearby = (np.abs(void_ratio - at) <= _NEARBY) & (k > 0)
    line = fit_line(void_ratio[nearby], positive_log(k[nearby]))
    if line is None or line.count < _FEWEST_NEARBY:
        return math.nan
    within_reach = np.abs(void_ratio[nearby] - at).min() <= np.ptp(void_ratio[nearby])
    return math.exp(line(at)) if within_reach else math.nan


def _abscissa(form: Form, void_ratio: ArrayLike) -> Array:
    return np.asarray(void_ratio, dtype=float) if form == "exponential" else np.log(void_ratio)


def _exp(value: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(value))
