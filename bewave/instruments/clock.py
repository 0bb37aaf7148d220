"""The real clock. It is monotonic, so a change of the PC's date cannot disturb control."""

import time


class SystemClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))
