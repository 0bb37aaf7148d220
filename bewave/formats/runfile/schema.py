"""The tables of a run file and the rows that go in them. Times are seconds of test time; SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from bewave.arrays import Array

FORMAT_VERSION = 1  # kept in PRAGMA user_version
APPLICATION_ID = int.from_bytes(b"BEWV")

Status = Literal["running", "interrupted", "aborted", "complete"]
StackKind = Literal["soil", "tip_to_tip", "no_soil"]
Level = Literal["info", "warning", "error"]

TABLES = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value_json TEXT NOT NULL)",
    "CREATE TABLE attachments (name TEXT PRIMARY KEY, content BLOB NOT NULL)",
    """CREATE TABLE readings (
        id INTEGER PRIMARY KEY, time_s REAL NOT NULL, stage INTEGER NOT NULL,
        stage_kind TEXT NOT NULL,
        values_json TEXT NOT NULL, -- each channel in SI, less its zero
        state_json TEXT NOT NULL,  -- what the controller derived from them
        volts_json TEXT NOT NULL)""",
    """CREATE TABLE stacks (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, mode TEXT NOT NULL, time_s REAL NOT NULL,
        frequency_hz REAL, length_m REAL, state_json TEXT NOT NULL, timestamp TEXT NOT NULL,
        finished INTEGER NOT NULL DEFAULT 0)""",
    """CREATE TABLE shots (
        id INTEGER PRIMARY KEY, stack INTEGER NOT NULL REFERENCES stacks,
        dt_s REAL NOT NULL, t0_s REAL NOT NULL, polarity INTEGER NOT NULL,
        rejected TEXT NOT NULL, settings_json TEXT NOT NULL,
        received BLOB NOT NULL, -- volts: little-endian float64, compressed with zlib
        sent BLOB)""",
    "CREATE INDEX shots_by_stack ON shots (stack)",
    """CREATE TABLE events (
        id INTEGER PRIMARY KEY, time_s REAL NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL,
        level TEXT NOT NULL, data_json TEXT NOT NULL, timestamp TEXT NOT NULL)""",
)


def local_now() -> datetime:
    return datetime.now().astimezone()


@dataclass(frozen=True)
class LogRow:
    """One logged reading. `state` holds stress, strain, void_ratio and pore_pressure_ratio."""

    time: float
    stage: int
    stage_kind: str
    values: Mapping[str, float]
    state: Mapping[str, float] = field(default_factory=dict)
    volts: Mapping[str, float] = field(default_factory=dict)
    id: int = 0  # set by the reader, as in the rows below


@dataclass(frozen=True)
class Stack:
    """Shots to be averaged into one record. An unfinished stack was cut short."""

    kind: StackKind
    mode: str
    time: float
    frequency: float | None = None
    length: float | None = None
    state: Mapping[str, Any] = field(default_factory=dict)
    timestamp: datetime = field(default_factory=local_now)
    finished: bool = False
    id: int = 0


@dataclass(frozen=True, eq=False)
class Shot:
    """One raw capture. With polarity -1 the drive was inverted, and so is the response."""

    received: Array
    dt: float
    t0: float
    sent: Array | None = None
    polarity: int = 1
    rejected: str = ""  # why it is left out of the stack
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Event:
    time: float
    kind: str
    message: str
    level: Level = "info"
    data: Mapping[str, Any] = field(default_factory=dict)
    timestamp: datetime = field(default_factory=local_now)
    id: int = 0
