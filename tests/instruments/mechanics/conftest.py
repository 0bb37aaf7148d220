import pytest
from serial.urlhandler import protocol_socket

from tests.emulators.mechanics import ModbusEmulator
from tests.instruments.mechanics.bench import ManualClock


@pytest.fixture
def board():
    with ModbusEmulator(rtu=False) as emulator:
        yield emulator


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture(autouse=True)
def close_ports_at_once(monkeypatch):
    """pyserial pauses for 0.3 s after closing a socket port."""
    monkeypatch.setattr(protocol_socket, "time", ManualClock())
