"""Bender-element and constant-rate-of-strain testing for soil laboratories.

The names in `__all__` are the public API; every other module and name is private. Quantities
are SI. Names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "BewaveError": "bewave.errors",
    "InputError": "bewave.errors",
    "InstrumentError": "bewave.errors",
    "Record": "bewave.records",
    "Waterfall": "bewave.records",
    "read": "bewave.formats.read",
    "pick": "bewave.analysis.picks",
    "reduce": "bewave.analysis.reduce",
    "write_results": "bewave.report.write",
    "to_obspy": "bewave.formats.streams",
    "from_obspy": "bewave.formats.streams",
    # For a laboratory's own drivers.
    "Capture": "bewave.instruments.waves.protocols",
    "Connection": "bewave.instruments.waves.protocols",
    "Pulse": "bewave.instruments.waves.protocols",
    "Trace": "bewave.instruments.waves.protocols",
}

__all__ = [*_HOMES, "companion"]


def __getattr__(name: str) -> Any:
    if name == "companion":
        return import_module("bewave.companion")
    if name not in _HOMES:
        raise AttributeError(f"module 'bewave' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
