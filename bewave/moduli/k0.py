"""The coefficient of earth pressure at rest, and the friction angle (in radians) behind it."""

import math

from bewave.arrays import Array


def mean_stress(vertical: Array, horizontal: Array) -> Array:
    return (vertical + 2 * horizontal) / 3


def horizontal_stress(mean: Array, vertical: Array) -> Array:
    """The inverse of `mean_stress`. Zhao (2016) prints it without the division by 2."""
    return (3 * mean - vertical) / 2


def k0_from_friction_angle(friction_angle: float, ocr: Array) -> Array:
    """Mayne and Kulhawy's K0, for virgin loading and first unloading."""
    sine = math.sin(friction_angle)
    return (1 - sine) * ocr**sine


def elastic_k0(poisson: Array) -> Array:
    """K0 of an isotropic elastic solid that cannot spread."""
    return poisson / (1 - poisson)


def passive_limit(friction_angle: float) -> float:
    """Rankine's Kp: a soil without cohesion fails before K0 gets there."""
    sine = math.sin(friction_angle)
    return (1 + sine) / (1 - sine)


def friction_angle_from_intercept(virgin_k0: float) -> float:
    """Jaky's K0 = 1 - sin φ', for a virgin K0 or the Y of K0 = Y OCR^Z. NaN if it has no root."""
    return friction_angle_from_exponent(1 - virgin_k0)


def friction_angle_from_exponent(z: float) -> float:
    """Z = sin φ', for the Z of K0 = Y OCR^Z. NaN if it has no root."""
    return math.asin(z) if 0 < z < 1 else math.nan
