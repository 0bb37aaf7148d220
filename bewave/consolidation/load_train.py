"""What lies between the transducers and the specimen: the piston and a frame that gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array, Indices
from bewave.consolidation.deflection import DummyRun, Turn
from bewave.consolidation.series import runs
from bewave.fitting import PowerLaw, Values


@dataclass(frozen=True)
class LoadTrain:
    """`load` is always the load cell's reading, which includes the uplift on the piston."""

    piston_area: float = 0.0
    piston_weight: float = 0.0
    piston_friction: float = 0.0
    # A dummy run is read at the load; a power law at the net force, as in Adams (2011).
    machine: DummyRun | PowerLaw | None = None
    pressure_compliance: float = 0.0  # deflection for each pascal in the cell

    def force(self, load: Values, cell_pressure: Values, direction: Values | int = 0) -> Values:
        """The force on the specimen, net of back pressure. `direction` is +1 down and -1 up."""
        uplift = cell_pressure * self.piston_area
        return load - uplift + self.piston_weight - direction * self.piston_friction

    def force_along(self, load: Array, cell_pressure: Array, travel: Indices) -> Array:
        """Along a whole test. After a reversal the seal takes up the load until it slips."""
        force, most = self.force(load, cell_pressure), self.piston_friction
        friction = most * travel.astype(float)
        for rows in runs(travel)[1:]:
            sign, turn = travel[rows.start], rows.start - 1
            taken_up = np.maximum.accumulate(sign * (force[rows] - force[turn]))
            friction[rows] = np.clip(friction[turn] + sign * taken_up, -most, most)
        return force - friction

    def deflection(self, load: Array, cell_pressure: Array) -> Array:
        """Along a whole test, from the unloaded and vented apparatus."""
        return self.follow(load, cell_pressure, [])[0]

    def follow(
        self, load: Array, cell_pressure: Array, turns: Sequence[Turn]
    ) -> tuple[Array, list[Turn]]:
        """The deflections after a history of `turns`, and the history to pass next time."""
        swelling = self.pressure_compliance * cell_pressure
        if isinstance(self.machine, DummyRun):
            deflection, history = self.machine.follow(load, turns)
            return swelling + deflection, history
        if self.machine is None:
            return swelling, []
        return swelling + self.machine(np.maximum(self.force(load, cell_pressure), 0.0)), []


class DeflectionTracker:
    """Deflection one reading at a time. Save `turns` to carry on after a restart."""

    def __init__(self, train: LoadTrain, turns: Sequence[Sequence[float]] = ()) -> None:
        self._train = train
        self.turns: list[Turn] = [(load, deflection) for load, deflection in turns]

    def update(self, load: float, cell_pressure: float) -> float:
        deflection, self.turns = self._train.follow(
            np.array([load]), np.array([cell_pressure]), self.turns
        )
        return float(deflection[0])
