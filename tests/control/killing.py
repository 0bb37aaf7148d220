"""Runs the command line in a process that is killed outright at a chosen moment."""

import multiprocessing
import os
import signal
import sys
import threading
import time

_PRELOADED = ["bewave.cli.main", "bewave.simulation.laboratory", "bewave.picking.auto.track"]


def run_until_killed(arguments, receipts, test_time, delay):
    """The kill comes `delay` real seconds after `test_time`, or after the start if that is None.

    A letter is added to `receipts` for each reading (r) and shot (s) that was reported saved.
    """
    forking = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forking else "spawn")
    if forking:  # importing once makes each process cheap
        context.set_forkserver_preload(_PRELOADED)
    process = context.Process(target=_victim, args=(arguments, receipts, test_time, delay))
    process.start()
    process.join()
    return process.exitcode


def _victim(arguments, receipts, test_time, delay):
    from bewave.cli.main import main
    from bewave.formats.runfile.writer import RunWriter
    from bewave.simulation.laboratory import VirtualClock

    hardest = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM cannot be caught
    timer = threading.Timer(delay, os.kill, (os.getpid(), hardest))
    ledger = os.open(receipts, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    sleep, armed_at = VirtualClock.sleep, []

    def with_receipt(save, letter):
        return lambda *given: (save(*given), os.write(ledger, letter))[0]

    def sleep_and_arm(clock, seconds):
        if not armed_at and clock.now() >= (test_time or 0):
            armed_at.append(clock.now())
            if test_time is not None:
                timer.start()
        if armed_at and clock.now() > armed_at[0] + 1200:
            time.sleep(60)  # on a busy machine, the test must not outrun its killer
        sleep(clock, seconds)

    RunWriter.add_reading = with_receipt(RunWriter.add_reading, b"r")
    RunWriter.add_shot = with_receipt(RunWriter.add_shot, b"s")
    VirtualClock.sleep = sleep_and_arm
    sys.stdout = sys.stderr
    if test_time is None:
        timer.start()
    main([str(argument) for argument in arguments])
