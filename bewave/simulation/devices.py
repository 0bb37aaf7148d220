"""The virtual rig behind the protocols of real devices."""

import random
from typing import Any

from bewave.errors import InstrumentError
from bewave.instruments.mechanics.guards import check_move, check_pressure
from bewave.instruments.protocols import Mechanics, Reading
from bewave.simulation.rig import MAX_PRESSURE, MAX_SPEED, VirtualRig

# For each channel: the noise's standard deviation, and the offset that a zero stage removes.
_SENSORS = {
    "load": (0.1, 9.0),
    "displacement": (0.2e-6, 3.1e-3),
    "cell_pressure": (30.0, 1.4e3),
    "base_pressure": (50.0, -2.2e3),
    "confining_pressure": (30.0, 0.9e3),
    "volume": (0.5e-9, 12e-6),
    "base_volume": (0.5e-9, 20e-6),
}


class _Device:
    def __init__(self, rig: VirtualRig) -> None:
        self._rig = rig

    def describe(self) -> dict[str, Any]:
        return {"identity": "bewave virtual instrument (synthetic data)"}

    def close(self) -> None:
        """There is nothing to let go of."""


class _Frame(_Device):
    max_speed, resolution, stops_by_itself = MAX_SPEED, 0.0, True

    def move(self, distance: float, speed: float) -> None:
        check_move("virtual frame", distance, speed, self.max_speed)
        self._send(distance, speed)

    def stop(self) -> None:
        self._send(0.0, 0.0)

    def _send(self, distance: float, speed: float) -> None:
        if self._rig.failing("frame_timeout"):
            raise InstrumentError("virtual frame: no reply.")
        self._rig.move(distance, speed)


class _Regulator(_Device):
    max_pressure = MAX_PRESSURE

    def __init__(self, rig: VirtualRig, role: str) -> None:
        super().__init__(rig)
        self._role = role

    def set_pressure(self, pressure: float) -> None:
        check_pressure(f"virtual {self._role} regulator", pressure, self.max_pressure)
        self._rig.catch_up()
        self._rig.hardware.settings[self._role] = pressure


class _Sensors(_Device):
    def __init__(self, rig: VirtualRig, offsets: bool) -> None:
        super().__init__(rig)
        self.channels = tuple(rig.true_values())
        self._offsets = offsets
        self._random = random.Random(rig.settings.seed + rig.clock.now())
        self._last: Reading | None = None

    def read(self) -> Reading:
        rig, values = self._rig, self._rig.true_values()
        for channel in values:
            noise, offset = _SENSORS[channel]
            values[channel] += self._random.gauss(
                offset * self._offsets, noise * rig.settings.noise
            )
        reading = Reading(rig.clock.now(), values)
        self._last = self._spoil(reading) if rig.faults else reading
        return self._last

    def _spoil(self, reading: Reading) -> Reading:
        failing, last = self._rig.failing, self._last or reading
        if failing("sensor_timeout"):
            raise InstrumentError("virtual sensors: no reply.")
        if failing("stale"):
            return last
        frozen = {name: last.values[name] for name in self.channels if failing("frozen", name)}
        beyond = frozenset(name for name in self.channels if failing("out_of_range", name))
        return Reading(reading.time, {**reading.values, **frozen}, beyond)


def virtual_mechanics(rig: VirtualRig, offsets: bool) -> Mechanics:
    regulators = {role: _Regulator(rig, role) for role in rig.hardware.settings}
    return Mechanics(_Frame(rig), _Sensors(rig, offsets), regulators)
