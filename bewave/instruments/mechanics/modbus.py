"""Analogue inputs and outputs on a Modbus board, over a serial line or TCP."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException

from bewave.errors import InstrumentError
from bewave.instruments.address import refuse_placeholder
from bewave.instruments.mechanics.settings import ModbusPorts
from bewave.instruments.transcript import Transcript

_LONGEST_READ = 125  # registers, by the protocol

# Its failures are raised here with a remedy; without a handler pymodbus prints them too.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())


class ModbusBoard:
    """A channel is a register number. Inputs are signed 16-bit input registers."""

    def __init__(self, settings: ModbusPorts, transcript: Transcript) -> None:
        refuse_placeholder(settings.host or settings.port or "", "Modbus board")
        self._settings, self._transcript = settings, transcript
        self._name = f"Modbus unit {settings.unit} on {settings.host or settings.port}"
        self._lock = threading.Lock()
        patience: dict[str, Any] = {"timeout": settings.timeout, "retries": 0}
        self._client = (
            ModbusTcpClient(settings.host, port=settings.tcp_port, **patience)
            if settings.host
            else ModbusSerialClient(
                str(settings.port), baudrate=settings.baud, parity=settings.parity, **patience
            )
        )
        if not self._client.connect():
            raise InstrumentError(
                f"{self._name}: cannot connect. Check the cable and the port in rig.toml."
            )

    def read(self, channels: Sequence[str]) -> list[float]:
        wanted = [int(channel) for channel in channels]
        counts: dict[int, int] = {}
        for first in sorted(wanted):
            if first not in counts:
                last = max(register for register in wanted if register < first + _LONGEST_READ)
                reply = self._ask(self._client.read_input_registers, first, count=last - first + 1)
                counts.update(enumerate(reply.registers, first))
        if not counts.keys() >= set(wanted):
            raise InstrumentError(f"{self._name}: sent too few registers. Check their numbers.")
        return [self._volts(counts[register]) for register in wanted]

    def write(self, channel: str, volts: float) -> None:
        count = round(volts / self._settings.output_step)
        low, high = (-0x8000, 0x7FFF) if self._settings.signed_outputs else (0, 0xFFFF)
        # A negative count would wrap round to nearly full scale on an unsigned output.
        if not low <= count <= high:
            raise InstrumentError(
                f"{self._name}: cannot put {volts:g} V on register {channel}. Check output_step "
                "and signed_outputs in rig.toml."
            )
        self._ask(self._client.write_registers, int(channel), [count & 0xFFFF])

    def describe(self) -> dict[str, Any]:
        return {"name": self._name} | self._settings.model_dump(exclude_none=True)

    def close(self) -> None:
        self._client.close()

    def _volts(self, register: int) -> float:
        count = register - 0x10000 if register & 0x8000 else register
        at_rail = abs(count) >= 0x7FFF
        return math.copysign(math.inf, count) if at_rail else count * self._settings.input_step

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        def once() -> Any:
            with self._lock, ExitStack() as on_failure:
                # The next request then reconnects, and cannot be answered by a late reply.
                on_failure.callback(self._client.close)
                reply = request(*arguments, device_id=self._settings.unit, **options)
                on_failure.pop_all()
            return reply

        try:
            try:
                reply = once()
            except (ModbusException, OSError):  # many boards hang up on an idle connection
                reply = once()
        except (ModbusException, OSError) as error:
            raise InstrumentError(
                f"{self._name}: no valid reply ({error}). Check the power, the cable, and the "
                "unit and baud rate in rig.toml."
            ) from error
        self._transcript(f"{self._name} <- {request.__name__}{arguments} -> {reply}")
        if reply.isError():
            raise InstrumentError(
                f"{self._name}: refused register {arguments[0]} (Modbus exception "
                f"{reply.exception_code}). Check the register numbers in rig.toml."
            )
        return reply
