"""Ending in good order when the system or the user asks the process to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def stop_signals() -> Iterator[None]:
    """Turn the first request to stop into KeyboardInterrupt, and ignore any more.

    A second Ctrl-C would otherwise break into the clean-up that makes the rig safe.
    """
    stopping = False

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal stopping
        if not stopping:
            stopping = True
            raise KeyboardInterrupt

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name, None) for name in _STOP_SIGNALS):
                # nohup ignores SIGHUP so that a test outlives its terminal.
                if number is not None and signal.getsignal(number) is not signal.SIG_IGN:
                    restore.callback(signal.signal, number, signal.signal(number, stop))
        yield
