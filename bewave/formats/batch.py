"""Opening many files at once: joining one-channel files, and telling strays from casualties."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from bewave.errors import InputError
from bewave.formats.records_table import Entry
from bewave.formats.runfile.reader import is_run_file
from bewave.formats.sources import some
from bewave.formats.table import read_table
from bewave.formats.text import is_file
from bewave.formats.waveforms import names
from bewave.formats.waveforms.detect import open_waveform
from bewave.formats.waveforms.model import WaveFile
from bewave.progress import Progress

MOST_BATCH_SAMPLES = 500_000_000
_SLOWEST_WAVE = 0.02  # s between samples; anything slower is a log
# F0001CH1.CSV, F0001MTH.CSV, shot_ch2.isf, C1Trace00067.txt, 50kPa_sent.csv
_CHANNEL_IN_NAME = re.compile(
    r"(?<![a-z])(ch(annel)?[ _]?[1-8](?!\d)|(?<=[ _-])(in|out)(?=\.)"
    r"|(sent|received|source|receiver|tx|rx|input|output|drive|response)(?![a-z]))"
    r"|^c[1-8](?=trace|--|.*\.trc$|(?!\d).*\D\d{5}\.\w+$)|(?<=^f\d{4})(mth|rf[a-d])(?=\.)",
    re.I,
)


@dataclass(frozen=True, eq=False)
class Opened:
    entry: Entry
    file: WaveFile | InputError
    paths: tuple[Path, ...]


def open_entry(entry: Entry) -> Opened:
    try:
        if is_file(entry.path) and is_run_file(entry.path):
            raise InputError(f"{entry.path}: is a run file. Name it on its own.")
        return Opened(entry, open_waveform(entry.path), (entry.path,))
    except InputError as error:
        return Opened(entry, error.with_traceback(None), (entry.path,))


def open_all(entries: Sequence[Entry], progress: Progress) -> list[Opened]:
    opened, samples = [], 0
    for done, entry in enumerate(entries, 1):
        opened.append(open_entry(entry))
        if isinstance(file := opened[-1].file, WaveFile):
            samples += sum(c.samples.size for segment in file.segments for c in segment)
        if samples > MOST_BATCH_SAMPLES:
            raise InputError(
                f"{entry.path}: brings the series past the limit of {MOST_BATCH_SAMPLES:,} "
                "samples. Read fewer files at a time."
            )
        progress("Reading files", done, len(entries))
    return opened


def without_strays(opened: list[Opened], notes: list[str]) -> list[Opened]:
    """Drop logs, notes and earlier results. A damaged export stays, to be marked in its place."""
    waves = [item.entry.path for item in opened if _is_timed_wave(item)]
    suffixes = {path.suffix.lower() for path in waves}
    patterns = {_pattern(path) for path in waves}

    def is_stray(item: Opened) -> bool:
        path = item.entry.path
        if item.entry.listed or _is_timed_wave(item) or _pattern(path) in patterns:
            return False
        unlike = isinstance(item.file, InputError) and path.suffix.lower() not in suffixes
        return (unlike and bool(waves) and not item.entry.named) or _is_other_table(path)

    strays = [item for item in opened if len(opened) > 1 and is_stray(item)]
    if strays and len(strays) < len(opened):
        notes.append(f"Not waveforms, so left out: {some([i.entry.path for i in strays])}.")
        opened = [item for item in opened if item not in strays]
    return _without_copies(opened, notes)


def waves_among(paths: Sequence[Path]) -> list[Path]:
    return [path for path in paths if _is_timed_wave(open_entry(Entry(path, path.name)))]


def mode_in_name(path: Path) -> str | None:
    found = re.search(r"(?<![a-z])(hv|hh|vh|p)(?![a-z])", path.stem, re.I)
    return found[0].upper() if found else None


def _pattern(path: Path) -> str:
    return re.sub(r"\d+", "#", path.name.lower())


def _is_timed_wave(item: Opened) -> bool:
    if not isinstance(item.file, WaveFile):
        return False
    first = item.file.segments[0][0]
    return first.dt is not None and first.dt < _SLOWEST_WAVE


def is_log(file: WaveFile) -> bool:
    return any(
        (channel.dt or math.inf) > _SLOWEST_WAVE
        and "stress" not in channel.facts
        and any(names.unit_of(channel.name, kind) for kind in ("force", "stress", "length"))
        for channel in file.segments[0]
    )


def _is_other_table(path: Path) -> bool:
    """Whether the file is a sound table of something else, such as picks or a load log."""
    with suppress(InputError):
        if not is_run_file(path):
            table = read_table(path)
            headings = [heading for heading in table.headings if heading]
            waves = [
                heading
                for heading in headings
                if names.names_signal(heading) or names.unit_of(heading, "voltage")
            ]
            has_values = any(re.search(r"\d", cell) for c in table.columns for cell in c.cells[:9])
            is_known = any(map(table.find, ("load", "displacement", "quality")))
            labelled = len({re.sub(r"[\d.,]+", "", heading) for heading in headings}) > 1
            return is_known or (labelled and has_values and not waves)
    return False


def _without_copies(opened: list[Opened], notes: list[str]) -> list[Opened]:
    """A shot saved in two formats under one name is still one shot."""
    seen, kept, copies = set(), [], []
    for item in opened:
        if isinstance(item.file, WaveFile) and not item.entry.listed:
            key = (item.entry.path.with_suffix(""), item.file.segments[0][0].samples.size)
            if key in seen and not item.entry.path.suffix[1:].isdigit():
                copies.append(item.entry.path)
                continue
            seen.add(key)
        kept.append(item)
    if copies:
        notes.append(f"Left out as second copies of the same shots: {some(copies)}.")
    return kept


def shot_of(path: Path) -> tuple[Path, str] | None:
    """A name that the files of one shot share, and this file's channel."""
    found = _CHANNEL_IN_NAME.search(path.name)
    if not found:
        return None
    shared = f"{path.name[: found.start()]}*{path.name[found.end() :]}"
    return path.with_name(shared.lower()), found[0].upper()


def _one_channel(item: Opened) -> bool:
    return isinstance(item.file, InputError) or len(item.file.segments[0]) == 1


def with_siblings(opened: list[Opened]) -> list[Opened]:
    """Add the other channels of shots of which only one file was named."""
    present = {item.entry.path for item in opened}
    folders: dict[Path, dict[Path, list[Path]]] = {}
    result = []
    for item in opened:
        result.append(item)
        path = item.entry.path
        shot = shot_of(path) if _one_channel(item) and not item.entry.sent else None
        if shot and is_file(path):
            if path.parent not in folders:
                folders[path.parent] = _shots_in(path.parent)
            others = [other for other in folders[path.parent][shot[0]] if other != path]
            if not present.intersection(others):
                result += [open_entry(replace(item.entry, path=other)) for other in others]
    return result


def files_of_shot(path: Path) -> list[Path]:
    if not shot_of(path):
        return [path]
    return [item.entry.path for item in with_siblings([open_entry(Entry(path, path.name))])]


def _shots_in(folder: Path) -> dict[Path, list[Path]]:
    shots = defaultdict(list)
    for path in sorted(folder.iterdir()):
        if shot := shot_of(path):
            shots[shot[0]].append(path)
    return shots


def join_channels(opened: list[Opened], notes: list[str]) -> list[Opened]:
    """Make one capture of the files that hold one channel each of the same shot."""
    groups: list[list[Opened]] = []
    latest: dict[Path, list[Opened]] = {}
    for item in opened:
        shot = shot_of(item.entry.path) if _one_channel(item) else None
        group = latest.get(shot[0]) if shot else None
        if group and all(_same_shot(item.entry, other.entry) for other in group):
            group.append(item)
            continue
        groups.append([item])
        if shot:
            latest[shot[0]] = groups[-1]
    if len(groups) == len(opened):
        return _join_in_turn(opened, notes)
    return [_joined([_named_by_file(item) for item in group]) for group in groups]


def _same_shot(one: Entry, other: Entry) -> bool:
    agree = all(other.facts.get(key, value) == value for key, value in one.facts.items())
    return agree and one.path != other.path


def _named_by_file(item: Opened) -> Opened:
    shot = shot_of(item.entry.path)
    if not shot or not isinstance(item.file, WaveFile) or not _one_channel(item):
        return item
    segments = [[replace(channel, name=shot[1])] for [channel] in item.file.segments]
    return replace(item, file=replace(item.file, segments=segments))


def _join_in_turn(opened: list[Opened], notes: list[str]) -> list[Opened]:
    """Saved one at a time, TEK0000.CSV is CH1, TEK0001.CSV is CH2 of the same shot, and so on."""
    inputs = list(map(_input_of, opened))
    kinds = sorted(set(filter(None, inputs)))
    if len(kinds) < 2 or any(item.entry.listed for item in opened):
        return opened
    spans = min((_pairs(inputs, order) for order in (kinds[:2], kinds[1::-1])), key=len)
    # A shot may have lost a file, but most must be whole.
    if len(kinds) == 2 and 3 * len(spans) <= 2 * len(opened):
        notes.append(f"The files hold {kinds[0]} and {kinds[1]} in turn, and were read in pairs.")
        return [_joined(opened[span]) for span in spans]
    notes.append(
        f"The files hold different channels ({', '.join(kinds)}), and each was read "
        "as a received wave. If one is the sent pulse, name it with --sent."
    )
    return opened


def _input_of(item: Opened) -> str | None:
    """The name of the one instrument input that a file holds. None if it is unreadable."""
    if isinstance(item.file, InputError):
        return None
    return item.file.segments[0][0].name if item.file.from_scope and _one_channel(item) else ""


def _pairs(inputs: list[str | None], order: list[str]) -> list[slice]:
    wanted = [order, [order[0], None], [None, order[1]]]
    spans = [slice(0, 0)]
    while (start := spans[-1].stop) < len(inputs):
        spans.append(slice(start, start + 1 + (inputs[start : start + 2] in wanted)))
    return spans[1:]


def _joined(group: list[Opened]) -> Opened:
    if len(group) == 1:
        return group[0]
    facts = {key: value for item in group for key, value in item.entry.facts.items()}
    name = " + ".join(dict.fromkeys(item.entry.name for item in group))
    entry = replace(group[0].entry, name=name, facts=facts)
    paths = tuple(item.entry.path for item in group)
    files = []
    for item in sorted(group, key=lambda item: item.entry.path.name.lower()):
        if isinstance(item.file, InputError):
            return Opened(entry, item.file, paths)
        files.append(item.file)
    if len({len(file.segments) for file in files}) > 1:
        error = InputError(f"{some(paths)}: hold different numbers of segments. Save them again.")
        return Opened(entry, error, paths)
    joined = replace(
        files[0],
        segments=[list(chain(*parts)) for parts in zip(*(f.segments for f in files), strict=True)],
        notes=tuple(note for file in files for note in file.notes),
        flags=tuple(dict.fromkeys(flag for file in files for flag in file.flags)),
        from_scope=True,
    )
    return Opened(entry, joined, paths)
