"""One-dimensional consolidation at finite strain, for a layer drained at its top.

In the solids coordinate z, which moves with the grains, continuity and Darcy's law give

    de/dt = d/dz [k / (γw (1 + e)) du/dz],    u = q + buoyant weight above - σ′

with u the excess pore pressure and q the stress on the top. It is solved by finite volumes and
implicit time steps, so any step is stable. Cell 0 is at the base.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dptsv

from bewave.arrays import Array
from bewave.constants import WATER_UNIT_WEIGHT
from bewave.errors import BewaveError

_TOLERANCE = 1e-7  # in void ratio
_FULL_STEPS = 6  # Newton's method can hop across a kink in a law, so later steps are damped
_MOST_STEPS, _MOST_HALVINGS = 200, 16
_TIME_GROWTH = 1.02


class Soil(Protocol):
    def compression(self, stress: Array, past_stress: Array) -> tuple[Array, Array]:
        """Void ratio and av = -de/dσ′ > 0, given the greatest stress before this step."""

    def conductivity(self, void_ratio: Array) -> Array: ...


@dataclass(frozen=True)
class Platen:
    """A top that is pushed, not loaded: the layer's height is `height + compliance * q`."""

    height: float
    compliance: float = 0.0


class Layer:
    """A saturated layer. `specific_gravity` of 1 leaves out its own weight."""

    def __init__(
        self,
        soil: Soil,
        solids_height: float,
        stress: float,
        *,
        cells: int,
        specific_gravity: float = 1.0,
    ) -> None:
        self.soil = soil
        self._dz = solids_height / cells
        depth = self._dz * (np.arange(cells, 0, -1) - 0.5)
        self.weight = (specific_gravity - 1) * WATER_UNIT_WEIGHT * depth
        self.base_flow = 0.0  # into the base in the last step, per unit area
        self._base_pressure: float | None = None
        self.set_state(np.full(cells, float(stress)), np.full(cells, float(stress)), stress)

    def set_state(self, stress: Array, past_stress: Array, top_stress: float) -> None:
        self.stress, self.past_stress, self.top_stress = stress, past_stress, top_stress
        self.void_ratio, self._av = self.soil.compression(stress, past_stress)

    @property
    def height(self) -> float:
        return self._height(self.void_ratio)

    @property
    def elevations(self) -> Array:
        """Of the middle of each cell, above the base."""
        thickness = self._dz * (1 + self.void_ratio)
        return np.cumsum(thickness) - thickness / 2

    @property
    def pore_pressure(self) -> Array:
        return self.top_stress + self.weight - self.stress

    @property
    def base_pressure(self) -> float:
        if self._base_pressure is not None:
            return self._base_pressure
        first, second = self.pore_pressure[:2].tolist()
        return first + (first - second) / 8  # a parabola that is flat at the sealed base

    def step(self, seconds: float, top: float | Platen, base_pressure: float | None = None) -> None:
        """Advance under a stress or a platen. The base is sealed unless its pressure is given."""
        stress, void_ratio, av = self.stress, self.void_ratio, self._av
        for iteration in range(_MOST_STEPS):
            faces = self._face_conductances(void_ratio, seconds, base_pressure is not None)
            change, top_stress = self._solve(stress, void_ratio, av, faces, top, base_pressure)
            expected = void_ratio - av * change
            stress = stress + (change if iteration < _FULL_STEPS else 0.3 * change)
            void_ratio, av = self.soil.compression(stress, self.past_stress)
            if np.abs(void_ratio - expected).max() < _TOLERANCE:
                break
        else:
            raise BewaveError("the consolidation model did not converge. Check the soil's laws.")
        self.stress, self.void_ratio, self._av = stress, void_ratio, av
        self.past_stress = np.maximum(self.past_stress, stress)
        self.top_stress, self._base_pressure = top_stress, base_pressure
        self.base_flow = 0.0
        if base_pressure is not None:
            drop = base_pressure - self.pore_pressure[0]
            self.base_flow = float(faces[0] * drop * self._dz / seconds)

    def consolidate(self, start: float, end: float, top_stress: float) -> None:
        """Advance from `start` to `end` seconds after loading, in steps that grow with time."""
        while start < end:
            time = min(max(start * _TIME_GROWTH, start + 1e-4 * end), end)
            self._step_or_halve(time - start, top_stress, _MOST_HALVINGS)
            start = time

    def _step_or_halve(self, seconds: float, top_stress: float, halvings: int) -> None:
        """A very soft surface under a sudden load needs shorter steps to converge."""
        try:
            self.step(seconds, top_stress)
        except BewaveError:
            if not halvings:
                raise
            for _ in range(2):
                self._step_or_halve(seconds / 2, top_stress, halvings - 1)

    def _height(self, void_ratio: Array) -> float:
        return self._dz * (void_ratio.size + float(void_ratio.sum()))

    def _face_conductances(self, void_ratio: Array, seconds: float, base_open: bool) -> Array:
        """Change of void ratio per unit pressure difference across each face, base to top."""
        half_cell = (1 + void_ratio) / self.soil.conductivity(void_ratio)
        resistance = np.zeros(void_ratio.size + 1)
        resistance[1:] = half_cell
        resistance[:-1] += half_cell
        faces = (2 * seconds / (WATER_UNIT_WEIGHT * self._dz**2)) / resistance
        if not base_open:
            faces[0] = 0.0
        return faces

    def _solve(
        self,
        stress: Array,
        void_ratio: Array,
        av: Array,
        faces: Array,
        top: float | Platen,
        base_pressure: float | None,
    ) -> tuple[Array, float]:
        """One Newton step: the change of σ′, and q. The change is linear in q."""
        pressure = np.zeros(stress.size + 2)  # with q = 0, and the two boundaries
        pressure[0] = base_pressure or 0.0
        pressure[1:-1] = self.weight - stress
        upward = faces * (pressure[:-1] - pressure[1:])
        right = np.zeros((stress.size, 2), order="F")
        right[:, 0] = void_ratio - self.void_ratio + upward[1:] - upward[:-1]
        right[0, 1], right[-1, 1] = faces[0], faces[-1]
        solution = dptsv(av + faces[:-1] + faces[1:], -faces[1:-1], right)[2]
        if isinstance(top, Platen):
            unloaded, per_stress = (self._dz * av @ solution).tolist()
            squeeze = self._height(void_ratio) - unloaded - top.height
            top = max(squeeze / (per_stress + top.compliance), 0.0)  # a platen cannot pull
        return solution[:, 0] + top * solution[:, 1], top
