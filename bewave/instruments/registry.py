"""Finding a driver by name: among bewave's own, then in the entry points of other packages."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from bewave.errors import InputError, InstrumentError


def find_driver(kind: str, name: str, built_in: Mapping[str, str]) -> Any:
    """Load a driver of the group `bewave.<kind>`. `built_in` maps names to "module:Class"."""
    group = f"bewave.{kind}"
    known = {key: EntryPoint(key, target, group) for key, target in built_in.items()}
    if name.lower() not in known:
        known = {entry.name.lower(): entry for entry in entry_points(group=group)} | known
    entry = known.get(name.lower())
    if entry is None:
        raise InputError(
            f'There is no driver "{name}" for {kind}. In the rig file, choose one of '
            f"{', '.join(sorted(known))}, or install the package that provides it."
        )
    try:
        return entry.load()
    except Exception as error:  # another package's import can fail in any way
        raise InstrumentError(
            f'The driver "{name}" ({entry.value}) cannot be loaded: {error}. '
            "Reinstall the package that provides it."
        ) from error
