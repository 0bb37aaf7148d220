"""Firing waves during a test, without the loop ever waiting for them."""

from collections.abc import Callable

from bewave.control.status import Board
from bewave.control.waves.plan import WavePlan
from bewave.control.waves.schedule import Moment, WaveSchedule
from bewave.control.waves.sequence import WaveSequence
from bewave.control.worker import Worker
from bewave.formats.runfile.schema import Event
from bewave.formats.runfile.writer import RunWriter
from bewave.instruments.waves.bench import Bench

_LAST_SHOT_TIME = 30.0
_LONGEST_ROUND = 600.0  # that the end of a test waits for


class WaveRounds:
    """A round that falls due while another is being fired follows it; rounds never pile up."""

    def __init__(
        self,
        plan: WavePlan,
        bench: Bench,
        writer: RunWriter,
        board: Board,
        now: Callable[[], Moment],
        threaded: bool,
    ) -> None:
        self.sequence = WaveSequence(plan, bench, writer, now)
        self._schedule = WaveSchedule(plan, self.sequence.last_moment)
        self._writer, self._board, self._now = writer, board, now
        self._worker = Worker("bewave waves", threaded)
        self._reversed = False

    @property
    def unfinished(self) -> bool:
        return self._worker.busy and self._worker.delay < _LONGEST_ROUND

    def due(self, moment: Moment, reversal: bool) -> bool:
        self._reversed |= reversal
        return not self._worker.busy and self._schedule.due(moment, self._reversed)

    def fire(self, moment: Moment) -> None:
        self._reversed = False
        self._schedule.mark(moment)
        self._worker.submit(self._round)

    def close(self) -> None:
        self.sequence.cancel()
        self._worker.close(_LAST_SHOT_TIME)

    def _round(self) -> None:
        try:
            outcome = self.sequence.fire_round()
        except Exception as error:  # whatever it is, the consolidation test goes on
            message = f"A round of waves failed: {error!r}."
            self._board.post(message, "error")
            self._writer.add_event(Event(self._now().time, "waves", message, "error"))
            return
        good = {pick.mode for pick in outcome.picks if pick.quality == "good"}
        self._board.velocities = {
            mode: (velocity, mode in good) for mode, velocity in outcome.velocities.items()
        }
        for message in (*outcome.failures, *outcome.warnings):
            self._board.post(message, "warning")
