"""Picks checked against one another: between frequencies, modes and receivers, and with anchors."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from bewave.arrays import Array, Mask
from bewave.notes import Note
from bewave.picking.arrivals import Arrivals
from bewave.picking.classic.pick import time_records
from bewave.picking.methods import CLASSIC
from bewave.picking.pipeline.receivers import period_after
from bewave.picking.pipeline.result import PickedSeries
from bewave.picking.quality import AGREEMENT
from bewave.picking.series import Correction, Series
from bewave.records import column

_SAME_STRESS = 0.02
# HV and VH are equal in theory, and laboratories find them up to a fifth apart. More is a wrong
# lobe, length or lag.
_CREDIBLE_DIFFERENCE = 0.2
_NEAR_ANCHOR, _FEWEST_NEAR = 0.1, 2  # so many classic methods should lie so near a true onset


def cross_checked(specimen: list[PickedSeries]) -> list[PickedSeries]:
    """A specimen's series, with a flag and a note wherever two witnesses disagree."""
    checked = [_with_anchors_checked(_with_rounds_checked(picked)) for picked in specimen]
    for first, second in combinations(range(len(checked)), 2):
        checked[first], checked[second] = _compared(checked[first], checked[second])
    return checked


def _with_rounds_checked(picked: PickedSeries) -> PickedSeries:
    """Each frequency of a round should give the same time, outside the near field."""
    found, rounds = picked.arrivals, picked.series.setup.rounds
    if rounds is None or np.unique(rounds).size == rounds.size:
        return picked
    time, error = found.travel_time, _own_error(found)
    is_witness = np.isfinite(time) & np.array(["near_field" not in f for f in found.flags])
    disagree, earliest, latest = (
        np.zeros(time.size, bool),
        found.earliest.copy(),
        found.latest.copy(),
    )
    spreads = []
    for number in np.unique(rounds):
        rows = np.flatnonzero((rounds == number) & is_witness)
        apart = np.abs(np.log(time[rows, None] / time[rows]))
        if (apart > np.maximum(AGREEMENT, np.hypot(error[rows, None], error[rows]))).any():
            spreads.append(np.expm1(apart.max()))
            disagree[rounds == number] = True
            # Any of them may be the right one.
            automatic = [row for row in rows if row not in picked.corrections]
            earliest[automatic] = np.minimum(earliest[automatic], time[rows].min())
            latest[automatic] = np.maximum(latest[automatic], time[rows].max())
    if not spreads:
        return picked
    text = (
        f"In {len(spreads)} of {np.unique(rounds).size} rounds, the frequencies give travel times "
        f"that differ by up to {max(spreads):.0%}, so those picks are doubtful. Compare the "
        "records of such a round, and reject or correct the one that is on another lobe."
    )
    picked = replace(picked, arrivals=replace(found, earliest=earliest, latest=latest))
    return _flagged(picked, disagree, disagree, Note(text, "frequencies_disagree", "action"))


def _compared(one: PickedSeries, other: PickedSeries) -> tuple[PickedSeries, PickedSeries]:
    """Two receivers of one wave, or HV and VH, should give the same velocity."""
    modes = {one.series.mode, other.series.mode}
    if modes == {"HV", "VH"}:
        code = "modes_disagree"
        advice = (
            "They are equal in a soil that is the same in every horizontal direction. Check the "
            "lobe, the length and the lag of each."
        )
    elif len(modes) == 1 and one.series.receiver != other.series.receiver:
        code = "receivers_disagree"
        advice = "Each receiver needs its own length: give the nearer one's, and --spacing."
    else:
        return one, other
    results = []
    for own, partner in ((one, other), (other, one)):
        apart, allowed = _difference(own, partner)
        beyond = np.abs(apart) > allowed
        if 2 * beyond.sum() <= np.isfinite(apart).sum():  # one in ten lies outside by chance
            beyond &= np.abs(apart) > _CREDIBLE_DIFFERENCE
        if beyond.any():
            typical = np.expm1(np.median(apart[beyond]))
            text = (
                f"At {beyond.sum()} records the velocity is {abs(typical):.0%} "
                f"{'above' if typical > 0 else 'below'} that of {partner.series.label}, which is "
                f"more than their intervals allow. {advice}"
            )
            doubtful = beyond & (np.abs(apart) > _CREDIBLE_DIFFERENCE)
            own = _flagged(own, beyond, doubtful, Note(text, code, "action"))
        results.append(own)
    return results[0], results[1]


def _difference(own: PickedSeries, partner: PickedSeries) -> tuple[Array, Array]:
    """At each record: the logarithm of its velocity over the partner's, and its 90% limit."""
    velocity, theirs = (np.log(p.series.lengths / p.arrivals.travel_time) for p in (own, partner))
    error, their_error = (_whole_error(p.arrivals) for p in (own, partner))
    at_own = [_at_same_state(own, partner, values) for values in (theirs, their_error)]
    return velocity - at_own[0], np.maximum(np.hypot(error, at_own[1]), AGREEMENT)


def _at_same_state(own: PickedSeries, partner: PickedSeries, values: Array) -> Array:
    """The partner's values at the same time or, with no times, in the same round and stress."""
    times, their_times, stress, their_stress = (
        np.array(column(p.series.records, name), dtype=float)
        for name in ("time", "stress")
        for p in (own, partner)
    )
    known = np.flatnonzero(np.isfinite(values))
    if known.size and np.isfinite(times).all() and np.isfinite(their_times).all():
        known = known[np.argsort(their_times[known])]
        return np.interp(times, their_times[known], values[known], np.nan, np.nan)
    assert own.series.setup.rounds is not None and partner.series.setup.rounds is not None
    by_round = dict(zip(partner.series.setup.rounds[known].tolist(), known.tolist(), strict=True))
    rows = np.array([by_round.get(number, -1) for number in own.series.setup.rounds.tolist()])
    is_same = (rows >= 0) & ~(np.abs(their_stress[rows] - stress) > _SAME_STRESS * stress)
    return np.where(is_same, values[rows], np.nan)


def _with_anchors_checked(picked: PickedSeries) -> PickedSeries:
    notes = tuple(_contradicted_anchors(picked))
    if not notes:
        return picked
    return replace(
        picked, arrivals=replace(picked.arrivals, notes=(*notes, *picked.arrivals.notes))
    )


def _contradicted_anchors(picked: PickedSeries) -> Iterator[Note]:
    series = picked.series
    for at, correction in picked.corrections.items():
        anchor = picked.arrivals.travel_time[at]
        if correction.action != "anchor" or np.isnan(anchor):
            continue
        timings = time_records([series.records[at]], series.setup, CLASSIC, series.tips)
        apart = np.concatenate([timings.travel_time(name) for name in CLASSIC]) / anchor - 1
        apart = apart[np.isfinite(apart)]
        near = int((np.abs(apart) <= _NEAR_ANCHOR).sum())
        if near < _FEWEST_NEAR <= apart.size - near:
            yield Note(
                f"The anchor on {series.records[at].name or f'record {at}'} is at "
                f"{anchor * 1e6:.4g} us, but the classic methods read {apart.min():+.0%} to "
                f"{apart.max():+.0%} from it, and {'only one' if near else 'none'} of them lies "
                f"within {_NEAR_ANCHOR:.0%}. They can miss a weak first lobe, so it may be right. "
                "Look at it again, because the other picks rest on it.",
                "anchor_against_methods",
                "action",
            )


def rival_lobes(
    series: Series, corrections: Mapping[int, Correction], found: Arrivals
) -> Array | None:
    """The travel times one lobe earlier and one later, of each pick that rests on an anchor.

    A rival has the pick's sign if the polarity is known, so it is then a whole cycle away.
    """
    anchors = {at for at, correction in corrections.items() if correction.action == "anchor"}
    if not anchors:
        return None
    rivals = np.full((2, len(series.rows)), np.nan)
    for at, (marker, time) in enumerate(zip(found.marker, found.travel_time, strict=True)):
        if np.isfinite(time) and (at in anchors or "anchored" in found.flags[at]):
            step = period_after(series.records[at], marker) / (1 if found.polarity else 2)
            rivals[:, at] = time - step if time > step else np.nan, time + step
    return rivals


def rival_notes(picked: PickedSeries) -> Iterator[Note]:
    if picked.rivals is None or not np.isfinite(picked.rivals).any():
        return
    changes = picked.arrivals.travel_time / picked.rivals - 1
    said = [
        f"one lobe {side}, the velocities would be {abs(np.nanmedian(change)):.0%} {way}"
        for change, side, way in zip(
            changes, ("earlier", "later"), ("higher", "lower"), strict=True
        )
        if np.isfinite(change).any()
    ]
    yield Note(
        f"{np.isfinite(picked.rivals[1]).sum()} of {len(picked.series.rows)} picks rest on an "
        f"anchor, and are right only if it is. If the wave began {'; if '.join(said)}.",
        "anchored",
    )


def _flagged(picked: PickedSeries, marked: Mask, doubtful: Mask, note: Note) -> PickedSeries:
    """The flag is the note's code. What the user has decided keeps its quality."""
    found = picked.arrivals
    quality, flags = list(found.quality), list(found.flags)
    for at in np.flatnonzero(marked & np.isfinite(found.travel_time)).tolist():
        flags[at] = tuple(dict.fromkeys((*flags[at], note.code)))
        if doubtful[at] and at not in picked.corrections:
            quality[at] = "doubtful"
    arrivals = replace(found, quality=quality, flags=flags, notes=(note, *found.notes))
    return replace(picked, arrivals=arrivals)


def _whole_error(found: Arrivals) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(found.latest / found.earliest) / 2


def _own_error(found: Arrivals) -> Array:
    own = np.nan if found.own_error is None else found.own_error
    return np.where(np.isnan(own), _whole_error(found), own)
