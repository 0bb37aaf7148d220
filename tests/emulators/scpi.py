"""A stateful SCPI instrument on a loopback socket. It rejects what it has not been taught."""

import re
import socket
import socketserver
import threading
from contextlib import suppress
from dataclasses import dataclass


class Refused(Exception):
    """A command goes to the error queue: Refused(-222, "Data out of range")."""


@dataclass(frozen=True)
class Kind:
    """How a setting's argument is read, and how its value is shown."""

    read: object
    show: object = str


def short(mnemonic):
    return re.sub("[a-z]", "", mnemonic)


def words(*choices, long=False):
    """One of some mnemonics, kept in its short form."""

    def read(text):
        for choice in choices:
            if text.upper() in (choice.upper(), short(choice)):
                return short(choice)
        raise Refused(-224, "Illegal parameter value")

    full = {short(choice): choice.upper() for choice in choices}
    return Kind(read, full.get if long else str)


def number(low=-1e30, high=1e30, *, clamp=False, steps=None):
    """A number in a range, or the nearest of `steps`. With `clamp`, no error is raised."""

    def read(text):
        try:
            value = float(text)
        except ValueError:
            raise Refused(-104, "Data type error") from None
        if steps:
            return min(steps, key=lambda step: abs(step - value))
        if not clamp and not low <= value <= high:
            raise Refused(-222, "Data out of range")
        return min(max(value, low), high)

    return Kind(read, lambda value: f"{value:+.15E}")


def _read_boolean(text):
    return words("ON", "OFF", "1", "0").read(text) in ("ON", "1")


boolean = Kind(_read_boolean, lambda on: str(int(on)))
on_off = Kind(_read_boolean, lambda on: "ON" if on else "OFF")


def block(payload, digits=None):
    size = str(len(payload)).zfill(digits or 1)
    return f"#{len(size)}{size}".encode() + payload


def _header_pattern(header):
    """Match "[SOURce1:]FREQuency" in its short and long forms, with or without the brackets."""

    def either(match):
        return f"(?:{short(match[0])}|{match[0].upper()})"

    pattern = header.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(":?" + re.sub("[A-Z]+[a-z]+", either, pattern), re.IGNORECASE)


class ScpiEmulator:
    identity = "EMULATED,INSTRUMENT,0,1.0"
    no_error = '+0,"No error"'
    block_ending = b"\n"

    def __init__(self):
        self.log = []
        self.refused = []
        self.errors = []
        self.values = {}
        self.lock = threading.RLock()
        self._handlers = []
        self._faults = []
        self._sockets = []
        self.command("*IDN?", lambda _: self.identity)
        self.command("*CLS", lambda _: self.errors.clear())
        self.command("*OPC?", lambda _: "1")
        self.command("*ESR?", lambda _: "32" if self.errors else "0")
        self.command("SYSTem:ERRor?", lambda _: (self.errors or [self.no_error]).pop(0))

    def command(self, header, handler):
        """Teach a command or a query. The latest teaching of a header wins."""
        self._handlers.insert(0, (_header_pattern(header), handler))

    def setting(self, header, default, kind, changed=None):
        """A value that can be set and queried, and read here under its header's short form."""
        key = short(header).replace("[", "").replace("]", "")
        self.values[key] = default

        def change(argument):
            value = kind.read(argument)
            if changed:
                changed(value)
            self.values[key] = value

        self.command(header, change)
        self.command(header + "?", lambda _: kind.show(self.values[key]))

    def __getitem__(self, key):
        return self.values[key]

    def __setitem__(self, key, value):
        assert key in self.values
        self.values[key] = value

    def fail(self, pattern, how, times=1, after=0):
        """Misbehave on messages that match, once `after` of them have passed.

        silence: ignore it. drop: close the connection. late: reply with the next message's reply.
        short: send half of the reply.
        """
        self._faults.append({"pattern": pattern, "how": how, "times": times, "after": after})

    def execute(self, message):
        """Carry out one message, and return the bytes of its reply."""
        replies = [self._execute(command.strip()) for command in message.split(";")]
        replies = [reply for reply in replies if reply is not None]
        if replies and isinstance(replies[0], bytes):
            return replies[0] + self.block_ending
        return ";".join(replies).encode() + b"\n" if replies else b""

    def refuse(self, command, code, text):
        self.refused.append(command)
        self.errors.append(f'{code},"{text}"')

    def _execute(self, command):
        header, _, argument = command.partition(" ")
        try:
            for pattern, handler in self._handlers:
                if pattern.fullmatch(header):
                    return handler(argument.strip())
            raise Refused(-113, "Undefined header")
        except Refused as refusal:
            self.refuse(command, *refusal.args)

    def _fault(self, message):
        for fault in self._faults:
            if fault["times"] and re.search(fault["pattern"], message, re.IGNORECASE):
                if fault["after"]:
                    fault["after"] -= 1
                    continue
                fault["times"] -= 1
                return fault["how"]

    def _serve(self, connection):
        self._sockets.append(connection)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        withheld = b""
        with connection.makefile("rb") as lines:
            for line in lines:
                if hasattr(socket, "TCP_QUICKACK"):  # or each write waits 40 ms for the last
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                message = line.decode("latin-1").strip()
                with self.lock:
                    self.log.append(message)
                    fault = self._fault(message)
                    if fault == "drop":
                        return
                    reply = b"" if fault == "silence" else self.execute(message)
                if fault == "late":
                    withheld = reply
                    continue
                connection.sendall(
                    withheld + reply[: len(reply) // 2 if fault == "short" else None]
                )
                withheld = b""

    def __enter__(self):
        def serve(connection, *_):
            with suppress(OSError):
                self._serve(connection)

        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), serve)
        self._server.daemon_threads = True
        self.address = f"TCPIP::127.0.0.1::{self._server.server_address[1]}::SOCKET"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()
        for connection in self._sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
