"""SCPI relays that connect one pair of elements at a time to the pulser and the digitiser."""

from collections.abc import Collection
from typing import Any

from bewave.instruments.visa import ScpiLink


class RelaySwitch:
    """Touches only the `relays` that the rig's pairs name."""

    def __init__(self, link: ScpiLink, relays: Collection[int]) -> None:
        self._link, self._relays = link, sorted(relays)
        self._identity = link.query("*IDN?")

    def select(self, closed: Collection[int]) -> None:
        self._link.write("*CLS")
        opened = [relay for relay in self._relays if relay not in closed]
        for verb, relays in (("OPEN", opened), ("CLOS", closed)):  # break before make
            if relays:
                self._link.write(f"ROUT:{verb} (@{','.join(map(str, relays))})")
                self._link.query("*OPC?")
        self._link.check_errors()
        for relay in self._relays:
            if bool(self._link.number(f"ROUT:CLOS? (@{relay})")) != (relay in closed):
                raise self._link.error(f"relay {relay} did not move. Check the switch's module.")

    def describe(self) -> dict[str, Any]:
        return {"identity": self._identity, "address": self._link.address}

    def close(self) -> None:
        self._link.close()
