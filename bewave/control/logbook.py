"""The control loop's only way to the disk. None of its methods waits for it."""

import time
from functools import partial
from typing import Any, Literal

from bewave.control.checkpoint import Checkpoint
from bewave.control.pause import pause_flag
from bewave.control.status import Board
from bewave.control.worker import Worker
from bewave.errors import StorageError
from bewave.formats.runfile.schema import Event, LogRow
from bewave.formats.runfile.writer import RunWriter

LONGEST_DELAY = 60.0  # seconds for which the frame may move with nothing saved
_PAUSE_POLL = 0.1


class Logbook:
    def __init__(self, writer: RunWriter, board: Board, threaded: bool) -> None:
        self._writer, self._board = writer, board
        self._worker = Worker("bewave disk", threaded)
        self._flag = pause_flag(writer.path)
        self._zeros: dict[str, float] | None = None
        self._next_poll = 0.0
        self.pause_wanted = self._flag.exists()

    def add_reading(self, row: LogRow, checkpoint: Checkpoint) -> None:
        checkpoint.wall_time = time.time()
        self._worker.submit(partial(self._writer.add_reading, row, checkpoint.model_dump()))
        if checkpoint.zeros != self._zeros:
            self._zeros = dict(checkpoint.zeros)
            self.set_meta("zeros", self._zeros)

    def add_event(self, event: Event) -> None:
        self._worker.submit(partial(self._writer.add_event, event))
        if event.kind not in ("operator", "stop"):  # the console says these in its own way
            self._board.post(event.message, event.level)

    def set_meta(self, key: str, value: Any) -> None:
        self._worker.submit(partial(self._writer.set_meta, key, value))

    def check(self) -> None:
        """Raise if saving has failed or fallen far behind, and look for a pause."""
        self._worker.raise_failure()
        if self._worker.delay > LONGEST_DELAY:
            raise self._too_slow()
        if not self._worker.busy and time.monotonic() >= self._next_poll:
            self._next_poll = time.monotonic() + _PAUSE_POLL
            self._worker.submit(self._poll)

    def close(self, status: Literal["complete", "aborted"]) -> None:
        """Wait for the disk, which is safe only once the frame has stopped."""
        if not self._worker.close(LONGEST_DELAY):
            raise self._too_slow()
        self._worker.raise_failure()
        self._writer.finish(status)
        self._flag.unlink(missing_ok=True)

    def _poll(self) -> None:
        self.pause_wanted = self._flag.exists()

    def _too_slow(self) -> StorageError:
        return StorageError(
            f"{self._writer.path}: nothing could be saved for {LONGEST_DELAY:g} s. Check the "
            "drive, and keep run files on a local disk."
        )
