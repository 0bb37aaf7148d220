"""Voltage inputs and outputs, on which sensors, analogue frames and regulators are built."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from bewave.instruments.protocols import Device


class VoltagePorts(Device, Protocol):
    """A card, voltmeter or Modbus board. Closing it leaves its outputs as they are."""

    def read(self, channels: Sequence[str]) -> list[float]:
        """Volts on each channel, in the order asked; infinite where the input is over range."""

    def write(self, channel: str, volts: float) -> None: ...


@dataclass(frozen=True)
class Output:
    name: str
    ports: VoltagePorts
    channel: str

    def set(self, volts: float) -> None:
        self.ports.write(self.channel, volts)
