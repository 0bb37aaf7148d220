"""One writer at a time. The operating system frees the lock when its holder dies."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from bewave.errors import InputError


def _lock(run: Path) -> BaseFileLock:
    run = run.resolve()
    return FileLock(run.with_name(run.name + ".lock"), thread_local=False)


def take_lock(run: Path) -> BaseFileLock:
    lock = _lock(run)
    try:
        lock.acquire(timeout=1.0)  # a reader holds it for an instant to ask who is writing
    except Timeout:
        raise InputError(
            f"{run}: another bewave process is writing this run. Stop that one first."
        ) from None
    return lock


def is_being_written(run: Path) -> bool:
    lock = _lock(run)
    if not Path(lock.lock_file).exists():
        return False
    try:
        with lock.acquire(timeout=0.1, poll_interval=0.02):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only copy, which nobody can be writing
        return False
