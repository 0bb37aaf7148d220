"""Watching a pair of elements over a test. Each trouble is told once, when it begins."""

from bewave.control.waves.measures import NO_SIGNAL, Levels

_GROWTH = 3.0  # of crosstalk, since the start of the test
_COLLAPSE = 0.1  # of the signal, since the last healthy round


class PairHealth:
    def __init__(self, mode: str) -> None:
        self._mode = mode
        self._first_crosstalk: float | None = None
        self._healthy_signal = 0.0
        self._troubles: set[str] = set()

    def review(self, stacks: list[Levels]) -> list[str]:
        """Warnings about what has begun with this round's stacks."""
        found = {"signal": self._signal(stacks), "crosstalk": self._crosstalk(stacks)}
        news = [text for name, text in found.items() if text and name not in self._troubles]
        self._troubles = {name for name, text in found.items() if text}
        return news

    def _signal(self, stacks: list[Levels]) -> str:
        signal = max(stack.signal for stack in stacks)
        if max(stack.snr for stack in stacks) < NO_SIGNAL:
            trouble = "there is no signal above the noise"
        elif signal < _COLLAPSE * self._healthy_signal:
            trouble = f"the signal has fallen to {signal / self._healthy_signal:.0%} of its size"
        else:
            self._healthy_signal = signal
            return ""
        return (
            f"{self._mode}: {trouble}. Check the cables and the amplifier; water in an element "
            "shorts it."
        )

    def _crosstalk(self, stacks: list[Levels]) -> str:
        worst = max(stacks, key=lambda stack: stack.crosstalk)
        if self._first_crosstalk is None:
            self._first_crosstalk = max(worst.crosstalk, worst.noise)
        if worst.crosstalk <= _GROWTH * max(self._first_crosstalk, worst.noise):
            return ""
        return (
            f"{self._mode}: crosstalk has grown from {1e3 * self._first_crosstalk:.3g} to "
            f"{1e3 * worst.crosstalk:.3g} mV. Check the ground wires and the shields for corrosion."
        )
