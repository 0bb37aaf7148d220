"""A serial port that carries one request and its reply at a time."""

import threading

import serial

from bewave.errors import InstrumentError
from bewave.instruments.address import refuse_placeholder
from bewave.instruments.transcript import Transcript


class SerialLink:
    """`port` is a name such as COM3, or a pyserial URL for a serial-to-Ethernet adapter."""

    def __init__(
        self, port: str, baud: int, timeout: float, device: str, transcript: Transcript
    ) -> None:
        refuse_placeholder(port, device)
        self._transcript = transcript
        self.name = f"{device} on {port}"
        self._lock = threading.Lock()
        try:
            self._port = serial.serial_for_url(
                port, baudrate=baud, timeout=timeout, write_timeout=timeout, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise InstrumentError(
                f"{self.name}: cannot open the port ({error}). Check its name in rig.toml, "
                "and close any other program that uses it."
            ) from error

    def ask(self, request: bytes, *, until: bytes = b"", size: int = 256) -> bytes:
        """Send `request`; return the reply up to `until`, or else of exactly `size` bytes."""
        with self._lock:
            try:
                if request:
                    # A reply that came after its time-out must not answer this request.
                    self._port.reset_input_buffer()
                    self._port.write(request)
                reply = self._port.read_until(until, size) if until else self._port.read(size)
            except Exception as error:  # pyserial lets termios and socket errors through
                raise InstrumentError(
                    f"{self.name}: the connection failed ({error}). Check the cable."
                ) from error
        self._transcript(f"{self.name} <- {request!r} -> {reply!r}")
        if not (reply.endswith(until) if until else len(reply) == size):
            raise InstrumentError(
                f"{self.name}: no whole reply to {request!r} in {self._port.timeout:g} s. "
                "Check the power, the cable, and the baud rate and address in rig.toml."
            )
        return reply

    def send(self, data: bytes) -> None:
        self.ask(data, size=0)

    def close(self) -> None:
        self._port.close()
