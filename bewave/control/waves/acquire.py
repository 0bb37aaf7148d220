"""A run of waves alone: once, or at intervals while something else loads the specimen."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bewave.control.waves.calibration import Ask, earlier_calibrations
from bewave.control.waves.plan import WavePlan
from bewave.control.waves.schedule import Moment
from bewave.control.waves.sequence import Round, WaveSequence
from bewave.errors import InstrumentError, StorageError
from bewave.formats.runfile.schema import Event
from bewave.formats.runfile.writer import RunWriter, refuse_existing
from bewave.instruments.waves.bench import Bench


@dataclass(frozen=True)
class Job:
    plan: WavePlan
    output: Path
    meta: Mapping[str, Any]  # for the run file
    rounds: int | None  # None: until it is interrupted
    folder: Path = Path()  # the plan's
    height: float | None = None  # the specimen's


def planned_rounds(plan: WavePlan) -> int | None:
    """None if only the operator will end it."""
    if plan.every is None:
        return plan.rounds or 1
    fitting = math.floor(plan.duration / plan.every + 1e-9) + 1 if plan.duration else None
    return min(filter(None, (plan.rounds, fitting)), default=None)


def acquire(
    job: Job, bench: Bench, ask: Ask, tell: Callable[[str], None], show: Callable[[Round], None]
) -> None:
    """No file is made until the instruments have answered. The outputs are left off."""
    refuse_existing(job.output)
    earlier_calibrations(job.plan, job.folder, job.meta.get("simulated", False))
    with bench:
        bench.connect()
        meta = {**job.meta, "kind": "acquire", "instruments": bench.describe()}
        origin = bench.clock.now()

        def now() -> Moment:
            return Moment(bench.clock.now() - origin, height=job.height)

        with RunWriter.create(job.output, meta) as writer, recording_the_end(writer, now):
            sequence = WaveSequence(job.plan, bench, writer, now)
            for line in sequence.calibrate(ask, job.folder):
                tell(line)
            failed = _fire_rounds(job, bench, sequence, show)
    if failed:
        raise InstrumentError(
            f"{job.output}: {failed} of the rounds lack stacks, because an instrument failed. "
            "The rest is saved, and the causes are in the run's event log."
        )


def _fire_rounds(
    job: Job, bench: Bench, sequence: WaveSequence, show: Callable[[Round], None]
) -> int:
    """Returns how many had a failure. After the first, nobody may be there, so it goes on."""
    clock, every = bench.clock, job.plan.every
    start, done, failed = clock.now(), 0, 0
    try:
        while True:
            outcome = sequence.fire_round()
            if outcome.failures and not done:
                raise InstrumentError(" ".join(outcome.failures))
            done, failed = done + 1, failed + bool(outcome.failures)
            show(outcome)
            if done == job.rounds:
                break
            if every:  # on a fixed grid, so that slow rounds do not add up
                elapsed = clock.now() - start
                slot = every * (math.floor(elapsed / every) + 1)
                if slot > (job.plan.duration or math.inf) * (1 + 1e-9):
                    break
                clock.sleep(slot - elapsed)
    except KeyboardInterrupt:
        if job.rounds or not done:
            raise
    return failed


@contextmanager
def recording_the_end(writer: RunWriter, now: Callable[[], Moment]) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        with suppress(StorageError):  # on a full disk the run stays "interrupted"
            cause = str(error) or "Stopped by the operator or the system."
            writer.add_event(Event(now().time, "aborted", cause, "error"))
            writer.finish("aborted")
        raise
    writer.finish("complete")
