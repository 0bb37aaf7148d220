"""Which channel is the drive, and which are received waves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bewave.arrays import Array
from bewave.errors import InputError
from bewave.formats.cells import shown
from bewave.formats.headings import fold, readings
from bewave.formats.waveforms import names
from bewave.formats.waveforms.model import Channel

Choice = str | int | None  # a channel's name, or its place from 1

_CLEAR = 1.5  # of the four cues in _cues, each worth at most 1
_UNSURE = 0.5
_JUDGED = "judged from the signals"
_MOST_JUDGED = 9  # captures of one series


@dataclass(frozen=True)
class Roles:
    pairs: list[tuple[int | None, int]]  # the drive and the receiver of each record
    reason: str = ""  # how the drive was found, if the names did not say
    unused: tuple[int, ...] = ()


def means_none(choice: Choice) -> bool:
    return isinstance(choice, str) and choice.lower() == "none"


def labels(channels: Sequence[Channel]) -> list[str]:
    return [channel.name or f"channel {place}" for place, channel in enumerate(channels, 1)]


class Series:
    """Captures with the same channels. A weak record takes its roles from the rest."""

    def __init__(self, captures: Sequence[Sequence[Channel]], from_scope: bool) -> None:
        self._judged = captures[:: -(-len(captures) // _MOST_JUDGED)]
        self._from_scope = from_scope
        self._leads: dict[object, Array] = {}

    def roles(
        self, path: Path, channels: Sequence[Channel], drive: Choice, receiver: Choice
    ) -> Roles:
        titles = [channel.name for channel in channels]
        chosen = None if receiver is None else _index(path, channels, receiver, "--receiver")
        present = _usable(channels, chosen)
        usable = _measured(titles, present, chosen)
        if drive is None:
            usable = self._without_sync(channels, usable, chosen)
            drives, reason = self._find_drives(channels, usable, chosen)
        else:
            drives = [] if means_none(drive) else [_index(path, channels, drive, "--drive")]
            reason = ""
        others = [index for index in usable if index not in drives]
        if chosen in drives or not others:
            raise InputError(
                f"{path}: holds the sent pulse ({shown(labels(channels)[drives[0]])}) but no "
                "received wave. Export both channels, or correct --drive and --receiver."
            )
        if chosen is not None:
            return Roles([(_drive_of(chosen, drives, others), chosen)], reason)
        receivers = self._find_receivers(titles, others, bool(drives))
        unused = tuple(sorted({*present} - {*drives, *receivers}))
        return Roles([(_drive_of(r, drives, others), r) for r in receivers], reason, unused)

    def _without_sync(
        self, channels: Sequence[Channel], usable: list[int], receiver: int | None
    ) -> list[int]:
        """A generator's sync output, on a spare input, would pass for the drive."""
        if len(usable) < 3 or not self._are_inputs([channels[index].name for index in usable]):
            return usable
        square = [i for i in usable if i != receiver and _is_square(channels[i].samples)]
        if not square or (lead := self._usual_leads(square, usable)).max() >= _CLEAR:
            return usable
        return [index for index in usable if index != square[int(lead.argmin())]]

    def _find_drives(
        self, channels: Sequence[Channel], usable: list[int], receiver: int | None
    ) -> tuple[list[int], str]:
        titles = [channel.name for channel in channels]
        free = [index for index in usable if index != receiver]
        if named := [index for index in free if names.names_sent(titles[index])]:
            # The specimen's input is the generator's output, so these two words can mislead.
            doubtful = len(free) == 2 and "input" in titles[named[0]].lower()
            if doubtful and (lead := self._usual_leads(free, usable)).max() >= _CLEAR:
                best = free[int(lead.argmax())]
                return [best], "" if best in named else _JUDGED
            return named, ""
        free = [i for i in free if not names.names_received(titles[i])]
        free = [i for i in free if names.stress_in(titles[i]) is None]
        if not free or len(usable) == 1:
            return [], ""
        if not self._are_inputs([titles[i] for i in usable]) and (
            turns := _in_turn(channels, usable)
        ):
            return turns, _JUDGED
        free = free if len(free) < 6 else [*free[:4], free[-1]]  # of a wide table, the ends
        own, usual = _leads(channels, free, usable), self._usual_leads(free, usable)
        lead = own if own.max() >= _CLEAR else usual  # someone may have swapped the cables
        if self._is_wide([titles[index] for index in usable]) and lead.max() < _CLEAR:
            return [], _JUDGED
        if len(usable) > 2 and not self._from_scope and lead.max() < _UNSURE:
            return [], _JUDGED
        reason = _JUDGED if lead.max() >= _UNSURE else "a guess: they look alike"
        return [free[int(lead.argmax())]], reason

    def _usual_leads(self, candidates: list[int], usable: list[int]) -> Array:
        key = (tuple(candidates), tuple(usable))
        if key not in self._leads:
            leads = [_leads(capture, candidates, usable) for capture in self._judged]
            self._leads[key] = np.mean(leads, axis=0)
        return self._leads[key]

    def _find_receivers(self, titles: list[str], others: list[int], driven: bool) -> list[int]:
        if named := [index for index in others if names.names_received(titles[index])]:
            return named
        are_inputs = self._are_inputs([titles[index] for index in others])
        if len(others) == 1 or not are_inputs or not (driven or self._from_scope):
            return others
        clarity = [sum(_clarity(capture[i].samples) for capture in self._judged) for i in others]
        return [others[int(np.argmax(clarity))]]

    def _are_inputs(self, titles: list[str]) -> bool:
        named = all(map(names.names_scope_input, titles))
        return len(titles) == len(set(titles)) <= 8 and (self._from_scope or named)

    def _is_wide(self, titles: list[str]) -> bool:
        """Whether the columns are records of a series, which need not include a drive."""
        if self._are_inputs(titles):
            return False
        stems = {re.sub(r"[\d.,]+", "", title) for title in titles}
        numbered = len(stems) == 1 < len(set(titles))
        return len(titles) > 2 or (numbered and not re.match(r"Y\[|Untitled|Volt", titles[0]))


def _usable(channels: Sequence[Channel], chosen: int | None) -> list[int]:
    filled = [i for i, channel in enumerate(channels) if np.isfinite(channel.samples).any()]
    analogue = [i for i in filled if not names.is_auxiliary(channels[i].name)] or filled
    return sorted({*analogue, *([] if chosen is None else [chosen])}) or [0]


def _measured(titles: list[str], usable: list[int], chosen: int | None) -> list[int]:
    primary = [i for i in usable if i == chosen or not names.is_secondary(titles[i])]
    return primary if len(primary) > 1 else usable


def _in_turn(channels: Sequence[Channel], usable: list[int]) -> list[int]:
    """The drives of a table that holds a drive and a response for each record, if it is one."""
    if len(usable) < 4 or len(usable) % 2:
        return []
    pairs = [usable[at : at + 2] for at in range(0, len(usable), 2)][:_MOST_JUDGED]
    leads = np.array([_leads(channels, pair, pair) for pair in pairs])
    clear = (leads.mean(axis=0) >= _CLEAR) & (leads.min(axis=0) >= _UNSURE)
    return usable[int(clear.argmax()) :: 2] if clear.any() else []


def _drive_of(receiver: int, drives: list[int], others: list[int]) -> int | None:
    """Its own drive if each has one; otherwise the nearest on its left."""
    if len(drives) == len(others):
        return drives[others.index(receiver)]
    return max((d for d in drives if d < receiver), default=drives[0] if drives else None)


def _index(path: Path, channels: Sequence[Channel], choice: str | int, option: str) -> int:
    titles, wanted = labels(channels), fold(str(choice))
    for index, title in enumerate(titles):
        spellings = {fold(title), *(stem for stem, _ in readings(title))}
        if isinstance(choice, str) and wanted in spellings:
            return index
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return int(wanted) - 1
    raise InputError(
        f"{path}: has no channel {shown(str(choice))} for {option}. Give its place from 1, or "
        f"one of {', '.join(map(shown, titles[:12]))}."
    )


def _leads(channels: Sequence[Channel], candidates: list[int], usable: list[int]) -> Array:
    """By how much each candidate is more like a drive than its nearest rival."""
    cues = np.array([_cues(channels[index]) for index in usable])
    leads = []
    for index in candidates:
        own = usable.index(index)
        against = np.clip(cues[own] - np.delete(cues, own, axis=0), -1, 1).sum(axis=1)
        leads.append(against.min())
    return np.array(leads)


def _centred(samples: Array) -> Array:
    finite = samples[np.isfinite(samples)]
    return finite - np.median(finite[: max(finite.size // 50, 3)]) if finite.size else np.zeros(1)


def _is_square(samples: Array) -> bool:
    size = np.abs(_centred(samples))
    return bool(np.count_nonzero(size > 0.8 * size.max()) > 0.8 * (size > 0.2 * size.max()).sum())


def _clarity(samples: Array) -> float:
    """The log of the peak over the noise from one sample to the next."""
    wave = _centred(samples)
    noise = np.abs(np.diff(wave, prepend=wave[0])).mean()
    return float(np.log(np.ptp(wave) / noise)) if noise and np.unique(wave[:20_000]).size > 4 else 0


def _cues(channel: Channel) -> list[float]:
    """A drive is larger than the response, has fewer swings, comes first, and sets the trigger."""
    wave = _centred(channel.samples)
    peak = np.abs(wave).max()
    if not peak:
        return [-30.0, -30.0, -100.0, 0.0]
    signs = np.sign(wave[np.abs(wave) > 0.15 * peak])
    swings = 1 + np.count_nonzero(np.diff(signs))
    # Noise alone crosses any level at once, which is not an early start.
    onset = int(np.argmax(np.abs(wave) > 0.4 * peak)) if swings < wave.size / 20 + 8 else wave.size
    trigger = -channel.t0 / channel.dt if channel.dt else 0.0
    at_trigger = trigger > 1 and abs(onset - trigger) < 0.02 * wave.size
    return [np.log10(peak), -np.log2(swings) / 2, -onset / (0.03 * wave.size), float(at_trigger)]
