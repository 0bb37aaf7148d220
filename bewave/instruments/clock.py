"""The real clock. It is monotonic, so a change of the PC's date cannot disturb control."""

import time


class SystemClock:
    def now(self) -> float:
        return time.perf_counter()  # time.monotonic ticks only every 16 ms on Windows

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))
