"""Guiding the operator through the tip-to-tip and no-soil records, or copying earlier ones."""

from collections.abc import Callable, Mapping
from pathlib import Path

from bewave.control.waves.measures import NO_SIGNAL, first_break, levels
from bewave.control.waves.pair import Pair
from bewave.control.waves.plan import Calibration
from bewave.control.waves.recorder import Recorder
from bewave.errors import InputError
from bewave.formats.run_waves import stack_record
from bewave.formats.runfile.reader import RunReader
from bewave.formats.runfile.schema import StackKind

# Given the arrangement wanted and the words for it; True once it is ready, False to skip it.
Ask = Callable[[StackKind, str], bool]

_LONGEST_LAG = 50e-6  # electronics and coatings give 2 to 20 us
_TRIES = 3
_NAMES = {"tip_to_tip": "tip-to-tip", "no_soil": "no-soil"}
_NO_SOIL = "Assemble the cell with water or air in place of the soil."
_SOIL = "Mount the specimen, with each element the same way round as in the calibration."


def calibrate(recorder: Recorder, pairs: Mapping[str, Pair], ask: Ask, folder: Path) -> list[str]:
    """Returns what was done, in sentences that are in the event log too."""
    plan, lines = recorder.plan, []
    if plan.calibrations_from:
        lines += _copy(recorder, pairs, folder / plan.calibrations_from.replace("\\", "/"))

    def lacking(kind: Calibration) -> list[Pair]:
        started = any(pair.recent for pair in pairs.values())  # the specimen is in the way
        wanted = kind in plan.calibrations and not started
        return [pair for pair in pairs.values() if wanted and not pair.calibrations[kind]]

    touching, empty = lacking("tip_to_tip"), lacking("no_soil")
    for pair in touching:
        ready = _bring_tips_together(recorder, pair, ask)
        lines.append(_record(recorder, pair, "tip_to_tip", ready))
    ready = bool(empty) and ask("no_soil", _NO_SOIL)
    lines += [_record(recorder, pair, "no_soil", ready) for pair in empty]
    if touching or empty:
        ask("soil", _SOIL)
    for line in lines:
        recorder.log(line, kind="calibration")
    return lines + recorder.take_warnings()


def _bring_tips_together(recorder: Recorder, pair: Pair, ask: Ask) -> bool:
    """Try unsaved shots first: a false calibration would shift every travel time."""
    request = f"Hold the tips of the {pair.mode} elements together, in line and just touching."
    trouble = ""
    for _ in range(_TRIES):
        if not ask("tip_to_tip", f"{trouble} {request}".strip()):
            break
        trouble = _trouble_with_contact(recorder, pair)
        if not trouble:
            return True
        recorder.log(f"{pair.mode}: {trouble}", "warning", kind="calibration")
    return False


def _trouble_with_contact(recorder: Recorder, pair: Pair) -> str:
    pulse = recorder.plan.pulse(max(recorder.plan.frequencies))
    try:
        shots = recorder.stacker.stack(pair.mode, pulse, lambda shot: None, touching=True)
    finally:
        recorder.bench.off()
    if not shots.finished:
        return "The shots were too unsteady."
    shot = shots.accepted[0]
    if levels(shot.received, shot.dt, shot.t0, pulse, touching=True).snr < NO_SIGNAL:
        return "No signal came through."
    delay = first_break(shot.received, shot.dt, shot.t0)
    if delay > _LONGEST_LAG + 0.25 / pulse.frequency:
        return f"The signal took {1e6 * delay:.0f} us, too long for tips that touch."
    return ""


def _record(recorder: Recorder, pair: Pair, kind: Calibration, ready: bool) -> str:
    if not ready:
        effect = "lag is taken as zero" if kind == "tip_to_tip" else "frame's wave stays in"
        return f"{pair.mode}: no {_NAMES[kind]} record was made, so the {effect}."
    try:
        records = [recorder.record(kind, pair, each) for each in recorder.plan.frequencies]
    finally:
        recorder.bench.off()
    pair.calibrations[kind] = [record for record in records if record]
    return f"{pair.mode}: {_NAMES[kind]} calibration saved."


def _copy(recorder: Recorder, pairs: Mapping[str, Pair], source: Path) -> list[str]:
    if any(pair.recent or any(pair.calibrations.values()) for pair in pairs.values()):
        return []  # a resumed run has them already
    copied = {}
    with RunReader(source) as run:
        if run.meta("simulated") and not _is_simulated(recorder.writer.path):
            raise InputError(f"{source}: is a simulated run. Take calibrations from a real one.")
        for stack in run.stacks():
            if stack.kind != "soil" and stack.finished and stack.mode in pairs:
                shots, key = run.shots(stack.id), recorder.writer.begin_stack(stack)
                for shot in shots:
                    recorder.writer.add_shot(key, shot)
                recorder.writer.finish_stack(key)
                pairs[stack.mode].calibrations[stack.kind].append(stack_record(stack, shots))
                copied[stack.mode, _NAMES[stack.kind]] = stack.timestamp
    if not copied:
        raise InputError(
            f"{source}: holds no calibration of {' or '.join(pairs)}. Name another run in "
            "calibrations_from, or remove that key."
        )
    return [
        f"{mode}: {name} calibration of {made:%Y-%m-%d} copied from {source.name}."
        for (mode, name), made in copied.items()
    ]


def _is_simulated(path: Path) -> bool:
    with RunReader(path) as run:
        return bool(run.meta("simulated"))
