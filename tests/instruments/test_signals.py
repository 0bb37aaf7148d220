import signal
import threading
import time

import pytest

from bewave.instruments.signals import on_console_event, stop_signals

CTRL_CLOSE_EVENT = 2


def test_closing_a_windows_console_interrupts_and_waits_for_the_clean_up():
    cleaned_up = threading.Event()
    windows = threading.Thread(target=on_console_event, args=(CTRL_CLOSE_EVENT, cleaned_up))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & ignores it
    try:
        with pytest.raises(KeyboardInterrupt), stop_signals():
            windows.start()
            for _ in range(3000):
                time.sleep(0.01)
    finally:
        signal.signal(signal.SIGINT, before)
    assert windows.is_alive()
    cleaned_up.set()
    windows.join()
