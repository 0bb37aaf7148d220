"""Zaber stages and actuators, by their ASCII protocol."""

import math
import re
from typing import Any

from bewave.errors import InstrumentError
from bewave.instruments.mechanics.serial_link import SerialLink

_SPEED_UNITS_PER_MICROSTEP_PER_SECOND = 1.6384
_REPLY = re.compile(r"@(\d+) (\d+) (OK|RJ) (?:IDLE|BUSY) (\S\S) (.*?)(?::[0-9A-F]{2})?")
_UNASKED_LINES = 8


class ZaberStepper:
    def __init__(self, link: SerialLink, address: int, axis: int) -> None:
        self.name, self._link, self._address, self._axis = link.name, link, address, axis
        self._limits = {key: self._number(f"get limit.{key}") for key in ("min", "max")}

    def position(self) -> int:
        return self._number("get pos")

    def set_speed(self, speed: float) -> None:
        self._ask(f"set maxspeed {math.ceil(speed * _SPEED_UNITS_PER_MICROSTEP_PER_SECOND)}")

    def go_to(self, position: int) -> None:
        if not self._limits["min"] <= position <= self._limits["max"]:
            raise InstrumentError(
                f"{self.name}: is at the end of its travel. Reposition the crosshead."
            )
        self._ask(f"move abs {position}")

    def halt(self) -> None:
        self._ask("stop", despite_warnings=True)

    def describe(self) -> dict[str, Any]:
        return {"driver": "zaber", "name": self.name, "limits": self._limits}

    def close(self) -> None:
        self._link.close()

    def _number(self, command: str) -> int:
        data = self._ask(command)
        if not re.fullmatch(r"-?\d+", data):
            raise InstrumentError(f'{self.name}: answered "{data}" to "{command}". Check the axis.')
        return int(data)

    def _ask(self, command: str, despite_warnings: bool = False) -> str:
        verdict, warning, data = self._exchange(command)
        if warning == "WR" and not despite_warnings:
            raise InstrumentError(
                f"{self.name}: has no reference position. Take the load off and home it with "
                "Zaber's software; bewave never homes a frame, since that could crush the specimen."
            )
        if verdict == "RJ":
            raise InstrumentError(f'{self.name}: rejected "{command}" ({data}, flag {warning}).')
        if warning.startswith("F") and not despite_warnings:
            raise InstrumentError(
                f"{self.name}: reports fault {warning}. Clear it as the Zaber manual says."
            )
        return data

    def _exchange(self, command: str) -> tuple[str, str, str]:
        request = f"/{self._address} {self._axis} {command}\n".encode()
        for _ in range(_UNASKED_LINES):
            line = self._link.ask(request, until=b"\n")
            reply = _REPLY.fullmatch(line.decode("ascii", "replace").strip())
            if reply and (int(reply[1]), int(reply[2])) == (self._address, self._axis):
                return reply[3], reply[4], reply[5]
            request = b""  # that was an alert, which comes unasked: read on
        raise InstrumentError(
            f'{self.name}: answered {line!r} to "{command}". Set it to the ASCII protocol.'
        )
