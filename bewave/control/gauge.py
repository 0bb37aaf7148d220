"""From one scan of the sensors to the state of the specimen."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from bewave.consolidation.load_train import DeflectionTracker, LoadTrain
from bewave.consolidation.wissa import effective_stress
from bewave.control.checkpoint import Checkpoint
from bewave.formats.specimen import Specimen

_LEAST_STRESS = 1e3  # below this, the pore-pressure ratio is noise over noise


class State(NamedTuple):
    values: dict[str, float]  # the channels, less their zeros
    piston_stress: float  # net total stress in a ring; deviator stress in a triaxial cell
    stress: float  # vertical effective
    radial_stress: float  # effective, in a triaxial cell; else 0
    excess: float  # at the base
    strain: float
    height: float
    void_ratio: float

    @property
    def pore_pressure_ratio(self) -> float:
        return self.excess / self.piston_stress if self.piston_stress > _LEAST_STRESS else math.nan

    def summary(self) -> dict[str, float]:
        """What is logged with a reading."""
        names = ("stress", "strain", "void_ratio", "pore_pressure_ratio")
        known = {name: value for name in names if math.isfinite(value := getattr(self, name))}
        return known | ({"radial_stress": self.radial_stress} if self.radial_stress else {})


class Gauge:
    """Removes zeros, uplift, friction and machine deflection. Its history is in `saved`."""

    def __init__(
        self, specimen: Specimen, train: LoadTrain, saved: Checkpoint, triaxial: bool
    ) -> None:
        self._train, self._saved, self._triaxial = train, saved, triaxial
        self._area, self._height = specimen.area, specimen.height
        self._solids_height = specimen.solids_height
        self._tracker = DeflectionTracker(train, saved.turns)
        self._last_force: float | None = None

    def measure(self, reading: Mapping[str, float]) -> State:
        saved = self._saved
        if saved.datum is None:
            saved.zeros["displacement"] = reading["displacement"]
        values = {name: value - saved.zeros.get(name, 0.0) for name, value in reading.items()}
        back = values["cell_pressure"]
        cell = values["confining_pressure"] if self._triaxial else back
        force = self._less_friction(self._train.force(values["load"], cell))
        deflection = self._tracker.update(values["load"], cell)
        saved.turns = self._tracker.turns
        if saved.datum is None:
            saved.datum = deflection
        height = self._height - values["displacement"] + deflection - saved.datum
        # The K0 stage holds the radial strain at zero, so the area is constant there too.
        piston = force / self._area
        excess = 0.0 if self._triaxial else values["base_pressure"] - back
        # Steady seepage makes the excess pressure linear over the height, not parabolic.
        stress = piston - excess / 2 if saved.valve == "pump" else effective_stress(piston, excess)
        radial = cell - back
        strain, void_ratio = 1 - height / self._height, height / self._solids_height - 1
        return State(values, piston, stress + radial, radial, excess, strain, height, void_ratio)

    def restart(self) -> None:
        """Take the next reading as the specimen's initial height, with no history of load."""
        self._saved.datum = None
        self._tracker.turns, self._last_force = [], None

    def _less_friction(self, force: float) -> float:
        """After a reversal, the seal takes up the change of load until it slips the other way."""
        saved, most = self._saved, self._train.piston_friction
        change = 0.0 if self._last_force is None else force - self._last_force
        if saved.speed * change > 0:
            saved.friction = min(max(saved.friction + change, -most), most)
        self._last_force = force
        return force - saved.friction
