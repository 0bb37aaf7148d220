"""Ending in good order when the system or the user asks the process to stop."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CLEAN_UP_TIME = 30.0


@contextmanager
def stop_signals() -> Iterator[None]:
    """Turn a request to stop into KeyboardInterrupt, and ignore any more for a while.

    A second Ctrl-C would otherwise break into the clean-up that makes the rig safe.
    """
    deaf_until = -math.inf

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _CLEAN_UP_TIME
            raise KeyboardInterrupt

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name, None) for name in _STOP_SIGNALS):
                # nohup ignores SIGHUP so that a test outlives its terminal.
                if number is not None and signal.getsignal(number) is not signal.SIG_IGN:
                    restore.callback(signal.signal, number, signal.signal(number, stop))
        yield
