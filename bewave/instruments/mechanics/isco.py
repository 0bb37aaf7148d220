"""Teledyne ISCO D-series syringe pumps at constant pressure, by DASNET. Pump A only."""

from typing import Any

from bewave.errors import InstrumentError
from bewave.instruments.mechanics.guards import check_pressure
from bewave.instruments.mechanics.serial_link import SerialLink
from bewave.units import from_si

_TRIES = 3  # the protocol's own limit


def checksum(text: str) -> str:
    return f"{-sum(text.encode('ascii', 'replace')) % 256:02X}"


def dasnet_request(unit: int, message: str) -> bytes:
    text = f"{unit}R0{len(message):02X}{message}"
    return f"{text}{checksum(text)}\r".encode()


class IscoPump:
    """Taking or giving up remote control can stop the pump. So control is taken only with the
    first set point, and it is never given back: closing leaves the pressure on.
    """

    def __init__(self, link: SerialLink, unit: int, max_pressure: float) -> None:
        self.max_pressure = max_pressure
        self._link, self._unit = link, unit
        self._running = False
        link.send(b"\r")  # ends any half message that the pump is holding
        self._identity = self._ask("IDENTIFY")

    def set_pressure(self, pressure: float) -> None:
        check_pressure(self._link.name, pressure, self.max_pressure)
        if not self._running:
            for message in ("REMOTE", "UNITSA=PSI", "CONST PRESS"):
                self._ask(message)
        self._ask(f"PRESS={from_si(pressure, 'psi', 'stress'):.2f}")
        if not self._running:
            self._ask("RUN")
            self._running = True

    def describe(self) -> dict[str, Any]:
        return {"driver": "isco", "name": self._link.name, "identity": self._identity}

    def close(self) -> None:
        self._link.close()

    def _ask(self, message: str) -> str:
        for attempt in range(1, _TRIES + 1):
            try:
                answer = self._exchange(message)
                break
            except InstrumentError:
                if attempt == _TRIES:
                    raise
        if "PROBLEM=" in answer:
            raise InstrumentError(
                f'{self._link.name}: refused "{message}" ({answer}). Check the pump\'s panel, '
                "its pressure range and its fill."
            )
        return answer

    def _exchange(self, message: str) -> str:
        raw = self._link.ask(dasnet_request(self._unit, message), until=b"\r")
        reply = raw.decode("ascii", "replace").strip("\r\n")
        if not reply.startswith("R") or reply[-2:] != checksum(reply[:-2]):
            raise InstrumentError(
                f'{self._link.name}: answered "{message}" with {raw!r}, which is busy or garbled. '
                "Check the cable and the baud rate."
            )
        return reply[4:-2]
