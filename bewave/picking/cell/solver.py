"""Elastic waves in a cylinder of cross-anisotropic soil, by staggered finite differences.

Lengths are in tip-to-tip lengths, times in the direct shear wave's travel time, and the density
is 1, so one solution serves every velocity. The axes are x, y and z, and z is vertical.

A blade is a sheet of nodes that can only move in the shape of a bent cantilever. It is solved
with no stiffness of its own: `bewave.picking.cell.elements` adds the ceramic afterwards, so one
solution also serves every ceramic.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numba
import numpy as np

from bewave.arrays import Array, Mask

VERSION = 3  # of the responses kept on disk; raise it with any change to them
STEP = 1 / 128
TIME = np.arange(-8, 376) * STEP
PULSE = 0.008  # the standard deviation of the force in time
_COURANT = 0.47  # the scheme is stable below 0.495
_BEYOND_TIP = 0.35  # cells by which a sheet of nodes acts as if it were longer
_GHOSTS = 3
# For each mode: the axes of the path, of the motion, and of the blade's width.
_AXES = {"HV": (0, 2, 1), "HH": (0, 1, 2), "VH": (2, 0, 1)}

Single = np.ndarray  # of float32, which is twice as fast
Index = np.uint64
Span = tuple[Index, Index]


@dataclass(frozen=True)
class Cylinder:
    """A specimen and its two elements. Every length is a multiple of the tip-to-tip length."""

    diameter: float
    height: float
    mode: str  # HV, HH or VH
    free_side: bool  # a membrane, not a ring
    anisotropy: float = 1.0  # Vs of HH over Vs of HV
    poisson: float = 0.25  # of the skeleton
    water: float = 0.0  # the pore water's bulk stiffness, over the shear modulus of HV
    blade_width: float = 0.0  # zero for an element that is a point at the tip
    elevation: float = 0.5  # of a horizontal path above the base, over the height
    wall: float = np.inf  # the impedance of ring and platens, over the soil's in shear
    oblique: float = 1.0  # the anisotropy of Young's modulus, as a power of Graham and Houlsby's
    off_axis: tuple[float, float] = (0.0, 0.0)  # of the receiver, along its motion and its width
    disturbance: float = 0.0  # the share of Vs that is lost beside a blade
    unevenness: float = 0.0  # the rms of a smooth random change of Vs
    seed: int = 0  # of that change
    cells: int = 32  # of the grid, from tip to tip


def respond_each(cylinders: Sequence[Cylinder]) -> list[Array]:
    return [respond(cylinder) for cylinder in cylinders]


def respond(cylinder: Cylinder) -> Array:
    """The displacements of the sender's and the receiver's tip at TIME, for a unit impulse."""
    grid = _Grid(cylinder)
    moduli, shear, water = _stiffness(cylinder)
    skeleton = grid.speeds() ** 2 * grid.is_soil()
    dt = _COURANT / np.sqrt(max(moduli[0], moduli[3]) * skeleton.max() + water)
    media = [skeleton, water * (skeleton > 0)]
    for (i, j), modulus in zip(((1, 2), (0, 2), (0, 1)), shear, strict=True):
        softest = np.minimum(skeleton, np.roll(skeleton, -1, i))
        media.append(modulus * np.minimum(softest, np.roll(softest, -1, j)))
    media = [dt * medium for medium in media] + [grid.mobility(axis, dt) for axis in range(3)]

    scale = grid.per_length
    times = np.arange(TIME[0], TIME[-1] + STEP, dt / scale)
    impulses = np.exp(-0.5 * (times / PULSE) ** 2)
    # Starting from a faint noise keeps the arithmetic clear of slow subnormal numbers.
    fields = np.random.default_rng(0).normal(0, 1e-13, (9, skeleton.size)).astype(np.float32)
    velocities = _march(
        fields, np.reshape(media, (8, -1)).astype(np.float32), moduli.astype(np.float32),
        np.float32(dt), grid.shape[1] * grid.shape[2], grid.shape[2], grid.motion,
        *grid.element(-1), *grid.element(1), cylinder.blade_width > 0, impulses / impulses.sum(),
    )  # fmt: skip
    motions = np.cumsum(velocities, axis=1) * dt * scale**2
    return np.array([np.interp(TIME, times + dt / scale, motion) for motion in motions])


def _stiffness(cylinder: Cylinder) -> tuple[Array, Array, float]:
    """Graham and Houlsby's law: C11, C12, C13 and C33; Gyz, Gxz and Gxy; and the water's share."""
    alpha, nu = cylinder.anisotropy**2, cylinder.poisson
    young = alpha**cylinder.oblique
    normal = np.array([young * (1 - nu), young * nu, nu, (1 - nu) / young]) * 2 / (1 - 2 * nu)
    normal *= max(1.0, 0.6 * alpha / young)  # C11 - C12 must be near twice Gxy to stay stable
    normal[1] = normal[0] - 2 * alpha
    direct = alpha if cylinder.mode == "HH" else 1.0
    return normal / direct, np.array([1, 1, alpha]) / direct, cylinder.water / direct


class _Grid:
    """Where the soil, the walls and the elements are. Lengths here are in cells."""

    def __init__(self, cylinder: Cylinder) -> None:
        self.cylinder = cylinder
        self.path, self.motion, self.width = _AXES[cylinder.mode]
        self.tip = round(cylinder.cells / 2)
        self.per_length = 2 * (self.tip - _BEYOND_TIP * (cylinder.blade_width > 0))
        self.radius = cylinder.diameter * self.per_length / 2
        height = cylinder.height * self.per_length
        self.base = -height * (0.5 if cylinder.mode == "VH" else cylinder.elevation)
        self.top = self.base + height
        spans = [(-self.radius, self.radius)] * 2 + [(self.base, self.top)]
        self.lines = [np.arange(int(a) - _GHOSTS, int(b) + _GHOSTS + 1.0) for a, b in spans]
        self.shape = tuple(line.size for line in self.lines)
        self.root = self.top if cylinder.mode == "VH" else self.radius

    def places(self, axis: int | None = None) -> list[Array]:
        """Of the normal stresses, or of the velocity along `axis`. The path passes through 0."""
        lines = [
            line + 0.5 * (each == axis) - 0.5 * (each == self.motion)
            for each, line in enumerate(self.lines)
        ]
        return list(np.meshgrid(*lines, indexing="ij", sparse=True))

    def depth_in_walls(self, axis: int | None = None) -> Array:
        x, y, z = self.places(axis)
        side = np.hypot(x, y) - (np.inf if self.cylinder.free_side else self.radius)
        return np.maximum(side, np.maximum(self.base - z, z - self.top))

    def is_soil(self) -> Mask:
        """Stiffness reaches into a wall, which holds it, but stops at a membrane."""
        x, y, _ = self.places()
        within = np.hypot(x, y) < (self.radius if self.cylinder.free_side else np.inf)
        # Unless it reaches the first whole layer of the wall's nodes, the soil slides along it.
        return within & (self.depth_in_walls() < (1 if np.isfinite(self.cylinder.wall) else 2))

    def from_blade(self, end: int, axis: int | None = None) -> tuple[Array, Array, Array]:
        """How far each node is behind an element's tip, off its face, and beyond its edge."""
        places = self.places(axis)
        shift = np.round(np.array(self.cylinder.off_axis) * self.per_length) * (end > 0)
        beyond = np.abs(places[self.width] - shift[1])
        half_width = self.cylinder.blade_width * self.per_length / 2
        behind = end * places[self.path] - self.tip
        return behind, np.abs(places[self.motion] - shift[0]), beyond - half_width

    def mobility(self, axis: int, dt: float) -> Array:
        """The share of its velocity that each node keeps in a step. A wall is a dashpot."""
        cylinder = self.cylinder
        kept = np.where(self.depth_in_walls(axis) >= 0, 1 / (1 + dt * cylinder.wall), 1.0)
        for end in (-1, 1) if cylinder.blade_width else ():
            behind, off, beyond = self.from_blade(end, axis)
            if axis != self.motion:  # a blade does not stretch, and the soil sticks to it
                kept[(behind >= 1) & (off < 0.6) & (beyond <= 0)] = 0
            # The pot that holds an element in a membrane stays still.
            kept[(behind >= self.root - self.tip - 0.5) & (off < 1.6) & (beyond <= 0.5)] = 0
        return kept

    def element(self, end: int) -> tuple[np.ndarray, Array]:
        """The nodes of the sender (-1) or the receiver (1), and how far each moves with the tip."""
        behind, off, beyond = self.from_blade(end, self.motion)
        if self.cylinder.blade_width:
            along = 1 - (behind + _BEYOND_TIP) / (self.root - self.tip + _BEYOND_TIP)
            is_free = (behind >= 0) & (behind < self.root - self.tip - 0.5)
            shape = along**2 * (6 - 4 * along + along**2) / 3 * is_free * (off < 0.5)
            shape = shape * (beyond <= 0)
        else:  # a single node would ring the grid itself
            shape = np.exp(-(behind**2 + off**2 + beyond**2) / 0.8)
            shape = shape * (shape > 0.01) / shape.sum()
        nodes = np.flatnonzero(shape)
        return nodes, shape.ravel()[nodes]

    def speeds(self) -> Array:
        """Vs at each node. Unevenness leaves the direct wave's time as it was."""
        cylinder, places = self.cylinder, self.places()
        random, change = np.random.default_rng(cylinder.seed), np.zeros(self.shape)
        for waves in random.normal(0, 7, (8 * bool(cylinder.unevenness), 3, 2)):
            x, y, z = (
                np.cos(k * place / self.per_length + phase)
                for (k, phase), place in zip(waves, places, strict=True)
            )
            change += x * y * z
        speed = np.exp(cylinder.unevenness * change / (change.std() or 1))
        on_path = (np.abs(places[self.path]) <= self.tip) & (np.abs(places[self.motion]) < 1)
        speed *= np.mean(1 / speed[on_path & (places[self.width] == 0)])
        for end in (-1, 1) if cylinder.disturbance else ():
            behind, off, beyond = self.from_blade(end)
            apart = behind.clip(max=0) ** 2 + off**2 + beyond.clip(0) ** 2
            speed *= 1 - cylinder.disturbance * np.exp(-apart / (0.035 * self.per_length) ** 2)
        return speed


# Arrays are flat and indices unsigned, so that the loops are compiled to vector instructions.
_kernel = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_BLOCK = 2048  # nodes, few enough to stay in the processor's cache between loops


@_kernel
def _march(
    fields: Single, media: Single, moduli: Single, dt: np.float32, plane: int, row: int,
    motion: int, sender: np.ndarray, sender_shape: Array, receiver: np.ndarray,
    receiver_shape: Array, are_blades: bool, impulses: Array,
) -> Array:  # fmt: skip
    """The velocities of both tips at each step.

    `fields` has three velocities, three normal stresses and the shear stresses yz, xz and xy.
    `media` has the skeleton's and water's stiffness, three shear moduli and three mobilities.
    """
    x, y, z = np.uint64(plane), np.uint64(row), np.uint64(1)
    vx, vy, vz, xx, yy, zz = fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]
    yz, xz, xy = fields[6], fields[7], fields[8]
    tips, last = np.zeros((2, impulses.size)), fields.shape[1] - 2 * plane
    for step in range(impulses.size):
        for start in range(2 * plane, last, _BLOCK):
            span = np.uint64(start), np.uint64(min(start + _BLOCK, last))
            _accelerate(vx, media[5], dt, xx, x, xy, y, xz, z, span)
            _accelerate(vy, media[6], dt, yy, y, xy, x, yz, z, span)
            _accelerate(vz, media[7], dt, zz, z, xz, x, yz, y, span)
        moving = fields[motion]
        tips[0, step] = _bend(moving, sender, sender_shape, impulses[step], are_blades)
        tips[1, step] = _bend(moving, receiver, receiver_shape, 0.0, are_blades)
        for start in range(2 * plane, last, _BLOCK):
            span = np.uint64(start), np.uint64(min(start + _BLOCK, last))
            _stretch(xx, yy, zz, vx, vy, vz, media[0], media[1], moduli, x, y, z, span)
            _shear(yz, media[2], vy, z, vz, y, span)
            _shear(xz, media[3], vx, z, vz, x, span)
            _shear(xy, media[4], vx, y, vy, x, span)
    return tips


@_kernel
def _bend(field: Single, nodes: np.ndarray, shape: Array, impulse: float, is_blade: bool) -> float:
    """Push an element, keep a blade's nodes in its shape, and return the velocity of the tip."""
    momentum = mass = 0.0
    for n in range(nodes.size):
        momentum += field[nodes[n]] * shape[n]
        mass += shape[n] ** 2
    tip = (momentum + impulse) / mass if is_blade else momentum + impulse * mass
    for n in range(nodes.size):
        field[nodes[n]] = tip * shape[n] if is_blade else field[nodes[n]] + impulse * shape[n]
    return tip


@numba.njit(inline="always", fastmath=True)
def _slope(field: Single, n: Index | int, stride: Index) -> float:
    """The derivative half a cell ahead of node `n`, to the fourth order."""
    near, far = field[n + stride] - field[n], field[n + stride + stride] - field[n - stride]
    return np.float32(9 / 8) * near - np.float32(1 / 24) * far


@_kernel
def _accelerate(
    velocity: Single, mobility: Single, dt: np.float32, normal: Single, along: Index,
    first: Single, a: Index, second: Single, b: Index, span: Span,
) -> None:  # fmt: skip
    for n in range(span[0], span[1]):
        force = _slope(normal, n, along) + _slope(first, n - a, a) + _slope(second, n - b, b)
        velocity[n] = mobility[n] * (velocity[n] + dt * force)


@_kernel
def _stretch(
    xx: Single, yy: Single, zz: Single, vx: Single, vy: Single, vz: Single, skeleton: Single,
    water: Single, moduli: Single, x: Index, y: Index, z: Index, span: Span,
) -> None:  # fmt: skip
    c11, c12, c13, c33 = moduli[0], moduli[1], moduli[2], moduli[3]
    for n in range(span[0], span[1]):
        ex, ey, ez = _slope(vx, n - x, x), _slope(vy, n - y, y), _slope(vz, n - z, z)
        pressure = water[n] * (ex + ey + ez)
        xx[n] += skeleton[n] * (c11 * ex + c12 * ey + c13 * ez) + pressure
        yy[n] += skeleton[n] * (c12 * ex + c11 * ey + c13 * ez) + pressure
        zz[n] += skeleton[n] * (c13 * (ex + ey) + c33 * ez) + pressure


@_kernel
def _shear(
    stress: Single, modulus: Single, u: Single, a: Index, v: Single, b: Index, span: Span
) -> None:
    for n in range(span[0], span[1]):
        stress[n] += modulus[n] * (_slope(u, n, a) + _slope(v, n, b))
