"""When the next round of waves is due."""

from dataclasses import dataclass

from bewave.control.waves.plan import WavePlan

_LEAST_STRESS = 5e3  # below this, a ratio of stresses is mostly noise


@dataclass(frozen=True)
class Moment:
    """The test time, and the specimen's state as far as it is known."""

    time: float
    stress: float | None = None
    strain: float | None = None
    height: float | None = None


class WaveSchedule:
    def __init__(self, plan: WavePlan, last: Moment | None = None) -> None:
        self._plan, self._last = plan, last

    def mark(self, moment: Moment) -> None:
        """Note that a round has started."""
        self._last = moment

    def due(self, moment: Moment, reversal: bool = False) -> bool:
        plan, last = self._plan, self._last
        if last is None or (reversal and plan.at_reversals):
            return True
        return (
            _stepped(last.time, moment.time, plan.every)
            or _stepped(last.stress, moment.stress, plan.stress_step)
            or _stepped(last.strain, moment.strain, plan.strain_step)
            or _scaled(last.stress, moment.stress, plan.stress_ratio)
        )


def _stepped(before: float | None, now: float | None, step: float | None) -> bool:
    if step is None or now is None:
        return False
    return before is None or abs(now - before) >= step


def _scaled(before: float | None, now: float | None, ratio: float | None) -> bool:
    if ratio is None or now is None:
        return False
    if before is None:
        return True
    low, high = sorted(max(stress, _LEAST_STRESS) for stress in (before, now))
    return high >= ratio * low
