"""Small operations on rows of samples. Time runs along the last axis, in samples."""

import numpy as np

from bewave.arrays import Array

TINY = 1e-30  # keeps a ratio of two zeros at zero


def fft_size(length: float) -> int:
    """The first power of two, or three times one, that holds `length` samples."""
    power = 1 << max(2, int(np.ceil(length) - 1).bit_length())
    return 3 * power // 4 if 3 * power // 4 >= length else power


def smooth(rows: Array, width: float) -> Array:
    """Convolve with a Gaussian of standard deviation `width`, taking zeros beyond the ends."""
    size = fft_size(rows.shape[-1] + 4 * width)
    gain = np.exp(-2 * (np.pi * width * np.fft.rfftfreq(size)) ** 2)
    return np.fft.irfft(np.fft.rfft(rows, size) * gain, size)[..., : rows.shape[-1]]


def envelope(rows: Array) -> Array:
    size = fft_size(1.1 * rows.shape[-1])
    return np.hypot(rows, np.fft.irfft(1j * np.fft.rfft(rows, size), size)[..., : rows.shape[-1]])


def sample(rows: Array, positions: Array) -> Array:
    """Each row at its own fractional positions, by Catmull-Rom cubics; zero beyond the ends."""
    count, length = rows.shape
    padded = np.zeros((count, length + 7))
    padded[:, 3:-4] = rows
    positions = positions.clip(-2, length + 1) + 2
    whole = positions.astype(np.intp)
    x = positions - whole
    whole = whole + (length + 7) * np.arange(count)[:, None]
    a, b, c, d = (padded.ravel()[offset:].take(whole) for offset in range(4))
    return b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))


def vertex(before: Array, at: Array, after: Array) -> tuple[Array, Array]:
    """Offset and height of the top of the parabola through three neighbouring samples."""
    offset = ((after - before) / np.maximum(2 * (2 * at - before - after), TINY)).clip(-0.5, 0.5)
    return offset, at + (after - before) * offset / 4


def ramp(x: Array) -> Array:
    """Rises smoothly from 0 at x = 0 to 1 at x = 1."""
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...t,...t->...", a, b)


def regress(basis: Array, rows: Array, weights: Array) -> Array:
    """Weighted least-squares coefficients of each row on its own (terms by samples) basis."""
    weighted = basis * weights[..., None, :]
    normal = weighted @ basis.swapaxes(-1, -2)
    ridge = 1e-9 * np.einsum("...kk->...k", normal) + TINY  # terms may be empty or alike
    normal = normal + ridge[..., None] * np.eye(basis.shape[-2])
    return np.linalg.solve(normal, weighted @ rows[..., None])[..., 0]


def filled(values: Array) -> Array:
    """One row, with straight lines across any samples that are not numbers."""
    finite = np.isfinite(values)
    if finite.all():
        return values
    return np.interp(np.arange(values.size), np.flatnonzero(finite), values[finite])
