"""Following the best frequency: the plan's list moves up or down a ladder as one."""

import math
from collections.abc import Mapping

from bewave.control.waves.plan import WavePlan

LEAST_WAVELENGTHS = 2.0  # L/λ = f·t; nearer than this, the near field hides the arrival
_RUNG = 2**0.25
_MARGIN = 1.1  # for noise in amplitudes, and for stiffening before the next round


class Tuner:
    def __init__(self, plan: WavePlan, mode: str, sample_rate: float) -> None:
        self._listed = plan.frequencies_of(mode)
        top, bottom = max(self._listed), min(self._listed)
        highest = min(plan.max_frequency or 4 * top, max(top, sample_rate / 10))
        lowest = max(bottom / 2, plan.cycles / (0.8 * plan.window))
        self._top_rung = math.floor(math.log(highest / top, _RUNG) + 1e-9)
        self._bottom_rung = math.ceil(math.log(lowest / bottom, _RUNG) - 1e-9)
        self._rung = 0

    @property
    def frequencies(self) -> list[float]:
        if self._rung == 0:
            return list(self._listed)
        return [float(f"{listed * _RUNG**self._rung:.4g}") for listed in self._listed]

    def restore(self, highest_sent: float) -> None:
        self._move_to(round(math.log(highest_sent / max(self._listed), _RUNG)))

    def update(self, signals: Mapping[float, float], travel_time: float) -> None:
        """Step towards the strongest of a round's frequencies, but keep out of the near field."""
        ordered = [signals[frequency] for frequency in sorted(signals)]
        rung = self._rung
        if len(ordered) > 1:
            rung += ordered[-1] > _MARGIN * max(ordered[:-1])
            rung -= ordered[0] > _MARGIN * max(ordered[1:])
        needed = _MARGIN * LEAST_WAVELENGTHS / travel_time
        self._move_to(max(rung, math.ceil(math.log(needed / min(self._listed), _RUNG))))

    def _move_to(self, rung: int) -> None:
        self._rung = min(max(rung, self._bottom_rung), self._top_rung)
