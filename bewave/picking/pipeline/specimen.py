"""What the picker is given: a specimen's records, as one series for each mode and receiver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, cast

import numpy as np

from bewave.arrays import Array, Indices
from bewave.errors import InputError
from bewave.notes import Note
from bewave.picking.arrivals import Cell, Setup, Wave
from bewave.picking.cell.solver import Cylinder, respond_each
from bewave.picking.pipeline.options import OPTIONS, Options
from bewave.picking.pipeline.receivers import rough_arrival
from bewave.picking.pipeline.rounds import round_doubts, rounds_of
from bewave.picking.prepare import filtered, without_references
from bewave.picking.series import Series
from bewave.records import Record, Waterfall, column, is_unoriented

Solver = Callable[[Sequence[Cylinder]], list[Array]]

_MISMEASURED = 1.05  # a path longer than its cell by more than this is a mistake


@dataclass(frozen=True, eq=False)
class RecordSet:
    """Records that were read together, and the options that apply to them.

    A specimen has one set when a folder or a table is picked, and one for each [[waves]] of a
    test. A set may hold several modes and receivers.
    """

    waterfall: Waterfall
    options: Options = field(default_factory=Options)
    moved: Array | None = None  # how far a tip-to-tip record has shifted each record's times


def series_in(records: RecordSet, solve: Solver = respond_each) -> tuple[list[Series], list[Note]]:
    """The set's series, filtered if that was asked for, and the notes on the set as a whole."""
    waterfall, options = records.waterfall, records.options
    if not len(waterfall):
        name = waterfall.sources[0] if waterfall.sources else "waterfall"
        raise InputError(f"{name}: holds no records of the soil to pick. Check the input.")
    notes: list[Note] = []
    lengths, heights = _lengths(waterfall.records, options, notes), _heights(waterfall, options)
    modes = [mode or options.mode for mode in column(waterfall.records, "mode")]
    members: dict[tuple[str | None, str], list[int]] = {}
    for row, key in enumerate(zip(modes, column(waterfall.records, "receiver"), strict=True)):
        members.setdefault(key, []).append(row)
    lengths = _with_spacing(lengths, waterfall.records, members, options.spacing)
    is_mixed = len(set(modes)) > 1
    return [
        _series(records, mode, receiver, rows, lengths[rows], heights[rows], is_mixed, solve)
        for (mode, receiver), rows in members.items()
    ], notes


def _series(
    given: RecordSet,
    mode: str | None,
    receiver: str,
    rows: list[int],
    lengths: Array,
    heights: Array,
    is_mixed: bool,
    solve: Solver,
) -> Series:
    options, records = given.options, given.waterfall.records
    if len(rows) < len(records):
        records = [records[row] for row in rows]
    rounds = rounds_of(records)
    notes = list(round_doubts(records, rounds))
    lags = _lags(records, options, notes)
    if options.band:
        records = [filtered(record, options.band) for record in records]
    tips = _references(given.waterfall.tip_to_tip, mode, options)
    no_soil = _references(given.waterfall.no_soil, mode, options)
    if len(no_soil) > 1:  # a method takes only one
        records, no_soil = without_references(records, no_soil), []
    # Among several kinds, a record that says which it is knows better than one option for all.
    is_told = is_mixed and (mode == "P" or is_unoriented(mode))
    wave: Wave = "P" if (mode if is_told else options.wave or mode) == "P" else "S"
    method, cell = options.method or "auto", None
    direction = options.mode if is_unoriented(mode) or mode == "P" else mode
    direction = direction if direction in ("HV", "HH", "VH") else None
    if wave == "S" and method == "auto":
        cell = _cell(options, direction, _filled(heights), _filled(lengths), solve, notes)
    setup = Setup(
        wave,
        tips[-1] if tips else None,
        None if lags is None else float(np.median(lags)),
        options.polarity,
        no_soil[-1] if no_soil else None,
        cell=cell,
        mode=direction,
        rounds=rounds,
    )
    return Series(mode, receiver, rows, records, setup, method, tips, lengths, lags, tuple(notes))


def for_each(value: Any, count: int, name: str) -> Array:
    """An option's value at every record; NaN if it was not given."""
    try:
        return np.broadcast_to(np.asarray(np.nan if value is None else value, dtype=float), count)
    except ValueError:
        raise InputError(
            f"The {name} must be one number, or one for each of the {count} records."
        ) from None


def _lengths(records: Sequence[Record], options: Options, notes: list[Note]) -> Array:
    own = OPTIONS["length"].all_checked(np.array(column(records, "length"), dtype=float))
    given = for_each(options.length, len(own), "length")
    first, second = (given, own) if options.overrules("length") else (own, given)
    lengths = np.where(np.isnan(first), second, first)
    if isinstance(options.length, float) and (np.abs(lengths - own) > 1e-3 * own).any():
        text = "The length that was given replaces the different ones in the records."
        notes.append(Note(text, "length_replaced"))
    if missing := int(np.isnan(lengths).sum()):
        which = "" if missing == len(own) else f" for {missing} of {len(own)} records"
        text = (
            f"No tip-to-tip length is known{which}, so there are travel times but no velocities. "
            "Give one (--length 53.5mm), or a length column in the records table."
        )
        notes.append(Note(text, "no_length", "action"))
    return lengths


def _with_spacing(
    lengths: Array,
    records: Sequence[Record],
    members: dict[tuple[str | None, str], list[int]],
    spacing: float | None,
) -> Array:
    """Where a mode's receivers have one length, it is the nearest one's. The others lie beyond."""
    spaced = lengths.copy()
    for mode in {mode for mode, receiver in members if receiver and spacing}:
        heard = [rows for (own, receiver), rows in members.items() if own == mode and receiver]
        if spacing and all(np.array_equal(lengths[rows], lengths[heard[0]]) for rows in heard):
            heard.sort(key=lambda rows: rough_arrival([records[row] for row in rows]))
            for steps, rows in enumerate(heard):
                spaced[rows] += steps * spacing
    return spaced


def _heights(waterfall: Waterfall, options: Options) -> Array:
    own = OPTIONS["height"].all_checked(np.array(column(waterfall.records, "height"), dtype=float))
    return np.where(np.isnan(own), for_each(options.height, len(own), "height"), own)


def _lags(records: Sequence[Record], options: Options, notes: list[Note]) -> Array | None:
    """The stated lag of each record; None if it is to be measured, or is unknown."""
    own = OPTIONS["lag"].all_checked(np.array(column(records, "lag"), dtype=float))
    stated = np.unique(own[np.isfinite(own)])
    if stated.size and (options.overrules("lag") or options.overrules("tip_to_tip")):
        text = "The calibration that was given replaces the lag in the records table."
        notes.append(Note(text, "lag_replaced"))
    elif stated.size == 1:  # one row may speak for the whole pair of elements
        return np.full(len(own), stated[0])
    elif stated.size:
        if np.isnan(own).any():
            raise InputError(
                f"{records[int(np.isnan(own).argmax())].name}: has no lag in the records table, "
                "and the other records of its series have different ones. Fill in its lag."
            )
        return own
    return None if options.lag is None else np.full(len(own), options.lag)


def _references(candidates: Sequence[Record], mode: str | None, options: Options) -> list[Record]:
    """The latest calibration record at each frequency: this mode's, or else of no mode."""
    own = [r for r in candidates if r.mode == mode] or [r for r in candidates if not r.mode]
    latest = {record.frequency: record for record in own}.values()
    return [filtered(record, options.band or (None, None)) for record in latest]


def _cell(
    options: Options,
    mode: str | None,
    heights: Array | None,
    lengths: Array | None,
    solve: Solver,
    notes: list[Note],
) -> Cell | None:
    """The cell that a series was taken in. One that is only partly described gets a note."""
    diameter, side = options.diameter, options.side
    if diameter is None and side is None:
        return None
    if diameter is None or side is None or mode is None or heights is None or lengths is None:
        parts = dict(diameter=diameter, height=heights, side=side, mode=mode, length=lengths)  # noqa: C408
        missing = " and ".join(OPTIONS[name].flag for name, part in parts.items() if part is None)
        notes.append(Note(f"The cell was not modelled, for want of {missing}.", "cell_incomplete"))
        return None
    if np.median(lengths / (heights if mode == "VH" else diameter)) > _MISMEASURED:
        text = (
            f"The cell was not modelled: a path of {np.median(lengths) * 1e3:.4g} mm does not fit "
            f"in it for mode {mode}. Check the sizes and the mode."
        )
        notes.append(Note(text, "path_outside_cell", "action"))
        return None
    return Cell(diameter, heights, lengths, side, cast(Literal["HV", "HH", "VH"], mode), solve)


def _filled(sizes: Array) -> Array | None:
    """Records that lack a size take their neighbours'. None if all lack it."""
    known: Indices = np.flatnonzero(np.isfinite(sizes))
    return np.interp(np.arange(sizes.size), known, sizes[known]) if known.size else None
