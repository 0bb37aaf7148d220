"""Trinamic stepper modules, by binary TMCL, on modules that take speeds in microsteps a second."""

import math
import struct
from typing import Any

from bewave.errors import InstrumentError
from bewave.instruments.mechanics.serial_link import SerialLink

_STOP, _MOVE, _SET, _GET = 3, 4, 5, 6
_ABSOLUTE = 0
_POSITION, _MAX_SPEED = 1, 4
_SUCCESS = 100
_FAULTS = {1: "bad checksum", 2: "unknown command", 3: "wrong type", 4: "value out of range",
           5: "settings locked", 6: "command not available"}  # fmt: skip
_MESSAGE = struct.Struct(">4Bi")


class TmclStepper:
    def __init__(self, link: SerialLink, address: int, axis: int) -> None:
        self.name, self._link, self._address, self._axis = link.name, link, address, axis
        self.position()  # fail now if nothing answers

    def position(self) -> int:
        return self._ask(_GET, _POSITION)

    def set_speed(self, speed: float) -> None:
        self._ask(_SET, _MAX_SPEED, math.ceil(speed))

    def go_to(self, position: int) -> None:
        if abs(position) >= 2**31:
            raise InstrumentError(f"{self.name}: its position counter is full. Reset it to zero.")
        self._ask(_MOVE, _ABSOLUTE, position)

    def halt(self) -> None:
        self._ask(_STOP, 0)

    def describe(self) -> dict[str, Any]:
        return {"driver": "tmcl", "name": self.name, "address": self._address, "axis": self._axis}

    def close(self) -> None:
        self._link.close()

    def _ask(self, command: int, kind: int, value: int = 0) -> int:
        body = _MESSAGE.pack(self._address, command, kind, self._axis, value)
        reply = self._link.ask(body + bytes([sum(body) % 256]), size=9)
        _, module, status, echoed, answer = _MESSAGE.unpack(reply[:8])
        if reply[8] != sum(reply[:8]) % 256 or (module, echoed) != (self._address, command):
            raise InstrumentError(
                f"{self.name}: garbled reply {reply.hex(' ')}. Check the cable and the baud rate."
            )
        if status != _SUCCESS:
            cause = _FAULTS.get(status, f"status {status}")
            raise InstrumentError(f"{self.name}: refused TMCL command {command} ({cause}).")
        return int(answer)
