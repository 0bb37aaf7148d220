"""What is read from a compression curve, with the geometry to draw it. Stresses are in Pa."""

from dataclasses import dataclass

from bewave.arrays import Array
from bewave.fitting import Line

Range = tuple[float, float]


@dataclass(frozen=True)
class IndexLine:
    """Void ratio against log10 of stress, fitted between two stresses."""

    line: Line
    stresses: Range

    @property
    def index(self) -> float:
        return -self.line.slope


@dataclass(frozen=True, eq=False)
class Becker:
    """Work per unit volume against stress on linear axes, with the lines either side of yield."""

    yield_stress: float
    stress: Array
    work: Array
    before: Line
    after: Line
    before_stresses: Range
    after_stresses: Range


@dataclass(frozen=True)
class Casagrande:
    """From the point of greatest curvature. Lines are void ratio against log10 of stress."""

    yield_stress: float
    stress: float
    void_ratio: float
    tangent: Line
    bisector: Line
    virgin: Line


@dataclass(frozen=True)
class Loop:
    """One unloading, and the reloading that follows it if there is one."""

    cycle: int
    swelling: IndexLine | None
    reloading: IndexLine | None


@dataclass(frozen=True)
class Constructions:
    """Whatever the curve does not show is None, and `warnings` says why."""

    cc: IndexLine | None = None
    cr: IndexLine | None = None
    cs: IndexLine | None = None
    becker: Becker | None = None
    casagrande: Casagrande | None = None
    loops: tuple[Loop, ...] = ()
    warnings: tuple[str, ...] = ()
