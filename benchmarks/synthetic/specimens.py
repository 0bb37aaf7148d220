"""Random specimens in their cells, for the finite-difference solver."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bewave.arrays import Array
from bewave.formats import cell_cache
from bewave.picking.cell.solver import Cylinder

Random = np.random.Generator
# The kind of each specimen follows from its seed, in this order.
KINDS = ("ring", "along", "across", "along", "ring", "oedometer", "across", "along")
_WORK = {"ring": 6e6, "along": 8e6, "across": 1.3e7, "oedometer": 1.1e7}  # sets the grid's fineness


@dataclass(frozen=True)
class Specimen:
    kind: str
    states: dict[str, tuple[Cylinder, ...]]  # by mode, from the tallest state to the thinnest

    @property
    def has_blades(self) -> bool:
        """If not, each element is a point at its tip."""
        return next(iter(self.states.values()))[0].blade_width > 0


def between(random: Random, low: float, high: float) -> float:
    """A number that is evenly spread on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


@cache
def specimen(seed: int) -> Specimen:
    """A CRS ring, a triaxial specimen with the path along or across it, or an oedometer."""
    random, kind = np.random.default_rng([1, seed]), KINDS[seed % len(KINDS)]
    uniform = random.uniform
    diameter, height = {
        "ring": (between(random, 1.09, 1.36), uniform(0.32, 0.66)),
        "along": (between(random, 0.42, 1.0), between(random, 1.06, 1.24)),
        "across": (between(random, 1.09, 1.33), uniform(1.0, 2.0)),
        "oedometer": (between(random, 1.1, 2.5), uniform(1.12, 1.55)),
    }[kind]
    is_dry = random.random() < (0.25 if kind == "ring" else 0.5)
    has_blades = random.random() < 0.62
    walls = (1.5, 20) if has_blades else (1.3, 10)
    protrusion = ((diameter if kind in ("ring", "across") else height) - 1) / 2
    first = Cylinder(
        diameter, height, "VH", kind in ("along", "across"),
        anisotropy=uniform(0.82, 1.45) if random.random() < (0.8 if has_blades else 0.4) else 1.0,
        poisson=uniform(0.1, 0.35),
        water=0.0 if is_dry else between(random, 7, 50),
        blade_width=has_blades * min(protrusion * uniform(1.1, 2.6), 0.45 * min(diameter, height)),
        elevation=uniform(0.33, 0.5) if kind == "ring" else uniform(0.45, 0.55),
        wall=np.inf if random.random() < (0.6 if has_blades else 0.15) else between(random, *walls),
        oblique=uniform(0.5, 1.15),
        off_axis=tuple(uniform(-0.035, 0.035, 2) * (random.random() < 0.6)),
        disturbance=max(0.0, uniform(-0.15, 0.22)),
        unevenness=max(0.0, uniform(-0.14, 0.08)),
        seed=seed,
    )  # fmt: skip
    # The work grows as the volume, the P wave's speed and the fourth power of the cells.
    cost = diameter**2 * height * np.sqrt(3 + first.water)
    first = replace(first, cells=2 * round(np.clip((_WORK[kind] / cost) ** 0.25, 32, 64) / 2))
    states = [first]
    if kind == "ring":  # the blades stay where they are, and the anisotropy may grow
        loss, growth = uniform(0.15, 0.28), max(0.0, uniform(-0.08, 0.18))
        states += [
            replace(
                first,
                height=height * (1 - loss * share),
                elevation=first.elevation / (1 - loss * share),
                anisotropy=min(first.anisotropy * (1 + growth * share), 1.5),
            )
            for share in (0.5, 1.0)
        ]
    modes = ("HH", "HV") if kind in ("ring", "across") else ("VH",)
    return Specimen(kind, {m: tuple(replace(s, mode=m) for s in states) for m in modes})


@cache
def solved(seed: int, mode: str) -> Array:
    """The solver's responses, by state. They are kept on disk by cylinder and solver's version."""
    return np.array(cell_cache.responses(specimen(seed).states[mode]))
