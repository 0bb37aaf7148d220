"""Steady inputs and outputs on an NI card, taking turns with the wave shots on the same card."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bewave.instruments.mechanics.settings import NiPorts
from bewave.instruments.ni_card import NiCard
from bewave.instruments.transcript import Transcript

# A saturated input reads at about the end of its range, not beyond it.
_RAIL = 0.999


class NiVoltages:
    def __init__(self, settings: NiPorts, ranges: Mapping[str, float], transcript: Transcript):
        self._settings, self._ranges = settings, ranges
        self._card = NiCard(
            settings.address,
            server=settings.server,
            timeout=settings.timeout,
            transcript=transcript,
        )

    def read(self, channels: Sequence[str]) -> list[float]:
        spans = [self._ranges.get(channel, 10.0) for channel in channels]
        means = self._card.scan(
            channels,
            span=spans,
            terminals=self._settings.terminals,
            samples=self._settings.samples,
            rate=self._settings.sample_rate,
        )
        return [
            volts if abs(volts) < _RAIL * span else math.copysign(math.inf, volts)
            for volts, span in zip(means, spans, strict=True)
        ]

    def write(self, channel: str, volts: float) -> None:
        self._card.hold(channel, volts)

    def describe(self) -> dict[str, Any]:
        return self._card.describe() | self._settings.model_dump(exclude_none=True)

    def close(self) -> None:
        self._card.close()
