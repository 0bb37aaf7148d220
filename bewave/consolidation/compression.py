"""Cc, Cr, Cs and the yield stress, from a CRS curve or the few points of a step-load test."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bewave.arrays import Array, Indices, Mask
from bewave.consolidation.branches import cycles
from bewave.consolidation.constructions import (
    Becker,
    Casagrande,
    Constructions,
    IndexLine,
    Loop,
    Range,
)
from bewave.consolidation.knee import STEEPENING, Knee, LoadingCurve
from bewave.consolidation.series import group_means, running_integral, runs, turning_points
from bewave.errors import InputError
from bewave.fitting import Line, fit_line

_BIN = 0.005  # decades of stress; averaging keeps a densely logged part from ruling a fit
_LOOP_SPAN = 10  # Cs and the reloading index cover one log cycle below the reversal
_SOFTEST_RECOMPRESSION = 0.06  # Cr/(1 + e); a steeper straight curve is taken as virgin
_GRADUAL = 1.08  # Becker's stress over that at the corner of the two straight parts


@dataclass(frozen=True)
class Ranges:
    """Stresses between which to fit each line, in place of those found from the curve."""

    cc: Range | None = None
    cr: Range | None = None
    cs: Range | None = None
    becker_before: Range | None = None
    becker_after: Range | None = None


_AUTOMATIC = Ranges()


def interpret(
    stress: Array, void_ratio: Array, direction: Indices | None = None, ranges: Ranges = _AUTOMATIC
) -> Constructions:
    """Points are in test order. Without `direction`, reversals are found from the stress."""
    # The first kilopascal or so is bedding and noise, which a logarithm would stretch out.
    usable = np.isfinite(void_ratio) & (stress > min(1e3, np.nanmax(stress, initial=0.0) / 1e3))
    stress, void_ratio = stress[usable], void_ratio[usable]
    if stress.size < 2:
        return Constructions(warnings=("There are too few points to interpret the curve.",))
    direction = _directions(stress) if direction is None else direction[usable]
    loops, cs = _loops(stress, void_ratio, direction, ranges.cs)
    virgin = _first_loading(stress, void_ratio, direction)
    points = _binned(stress[virgin], void_ratio[virgin])
    if points[0].size < 2:
        found = Constructions(warnings=("There is too little loading to give Cc, Cr or yield.",))
    else:
        found = _interpret_loading(LoadingCurve(*points), cs, ranges)
    found = replace(found, cs=cs, loops=loops)
    warnings = [*found.warnings, *_softening(stress[virgin], void_ratio[virgin])]
    remedy = "The machine deflection may be over-corrected."
    if found.cr is not None and found.cr.index <= 0:
        found = replace(found, cr=None)
        warnings.append(f"The specimen did not compress before yield, so there is no Cr. {remedy}")
    if cs is not None and cs.index <= 0:
        found = replace(found, cs=None, loops=())
        warnings.append(f"The specimen did not swell on unloading, so there is no Cs. {remedy}")
    return replace(found, warnings=tuple(warnings))


def work_done(stress: Array, void_ratio: Array) -> Array:
    """Work per unit volume since the first point, with natural strain."""
    strain = -np.diff(np.log1p(void_ratio))
    return running_integral(stress, strain)


def _directions(stress: Array) -> Indices:
    direction = np.ones(stress.size, dtype=np.intp)
    for first, last in pairwise(turning_points(np.log(stress), 0.1)):
        direction[first + 1 : last + 1] = 1 if stress[last] >= stress[first] else -1
    return direction


def _binned(stress: Array, void_ratio: Array, sign: int = 1) -> tuple[Array, Array]:
    """Means over narrow bands of log stress, in order of rising stress."""
    if not stress.size:
        return stress, void_ratio
    level = np.log(stress)
    progress = np.maximum.accumulate(sign * level) - sign * level[0]
    levels, voids = group_means((progress / np.log(10) / _BIN).astype(np.intp), level, void_ratio)
    onward = sign * levels > np.maximum.accumulate(np.append(-np.inf, sign * levels[:-1]))
    return np.exp(levels[onward])[::sign], voids[onward][::sign]


def _first_loading(stress: Array, void_ratio: Array, direction: Indices) -> Mask:
    """Loading rows at stresses not reached before, once back on the curve that was left."""
    virgin = np.zeros(stress.size, dtype=bool)
    peak = np.maximum.accumulate(stress)
    mean_slope = np.ptp(void_ratio) / max(np.ptp(np.log10(stress)), _BIN)
    left_at = None
    for rows in runs(direction):
        if direction[rows.start] <= 0:
            continue
        if left_at is None:
            virgin[rows] = True
        elif (beyond := stress[rows] > peak[rows.start - 1]).any():
            # Creep or a loop leaves the soil below its curve until some way past the old peak.
            drop = void_ratio[left_at] - void_ratio[rows][beyond.argmax()]
            decades = np.clip(2 * drop / (mean_slope or 1.0), 0, np.log10(1.9))
            virgin[rows] = stress[rows] > peak[rows.start - 1] * 10**decades
        else:
            continue
        left_at = rows.stop - 1
    return virgin


def _loops(
    stress: Array, void_ratio: Array, direction: Indices, chosen: Range | None
) -> tuple[tuple[Loop, ...], IndexLine | None]:
    """Every loop, and the swelling line from the greatest stress, which gives Cs."""
    loops, tops = [], []
    spans = runs(cycles(direction))
    for number, rows in enumerate(spans):
        down = rows.start + np.flatnonzero(direction[rows] < 0)
        if not down.size:
            continue
        down = np.append(max(down[0] - 1, 0), down)
        top, bottom = stress[down].max(), stress[down].min()
        following = spans[number + 1] if number + 1 < len(spans) else slice(0, 0)
        up = np.append(down[-1], following.start + np.flatnonzero(direction[following] > 0))
        up = up[stress[up] <= 1.01 * top]
        swelling = _binned(stress[down], void_ratio[down], -1)
        # The reloading line stops short of the old peak, where the curve bends again.
        span = max(top / _LOOP_SPAN, bottom)
        reloading = _loop_line(*_binned(stress[up], void_ratio[up]), span, max(span, 0.7 * top))
        loops.append(Loop(number + 1, _loop_line(*swelling, span, top), reloading))
        tops.append((round(np.log10(top), 1), -number, swelling, loops[-1].swelling))
    if not tops:
        return (), None
    *_, swelling, line = max(tops, key=lambda top: top[:2])
    return tuple(loops), _index_line(*swelling, chosen, "cs") if chosen else line


def _loop_line(stress: Array, void_ratio: Array, low: float, high: float) -> IndexLine | None:
    if stress.size < 2 or stress[-1] < 1.2 * stress[0]:
        return None
    within = LoadingCurve(stress, void_ratio).snap(np.log10(low), np.log10(high))
    return _index_line(stress, void_ratio, within, "cs")


def _fit_between(stress: Array, x: Array, y: Array, within: Range, name: str) -> Line:
    rows = (stress >= within[0] * 0.999) & (stress <= within[1] * 1.001)
    line = fit_line(x[rows], y[rows])
    if line is None:
        raise InputError(
            f"the {name} range, {within[0] / 1e3:.4g} to {within[1] / 1e3:.4g} kPa, holds fewer "
            f"than two points of a curve that runs from {stress[0] / 1e3:.4g} to "
            f"{stress[-1] / 1e3:.4g} kPa. Widen it."
        )
    return line


def _index_line(stress: Array, void_ratio: Array, within: Range, name: str) -> IndexLine:
    line = _fit_between(stress, np.log10(stress), void_ratio, within, name)
    return IndexLine(line, _clamp(within, stress))


def _kpa(stress: float) -> str:
    return f"{stress / 1e3:.{0 if stress >= 1e4 else 1}f} kPa"


def _clamp(within: Range, stress: Array) -> Range:
    return float(max(within[0], stress[0])), float(min(within[1], stress[-1]))


def _interpret_loading(curve: LoadingCurve, cs: IndexLine | None, ranges: Ranges) -> Constructions:
    def index(within: Range | None, name: str) -> IndexLine | None:
        return _index_line(curve.stress, curve.void_ratio, within, name) if within else None

    knee = curve.knee() or _knee_from(ranges)
    if knee is None:
        is_virgin, reason = _without_knee(curve, cs)
        straight = None if is_virgin is None else curve.steep_part()
        return Constructions(
            cc=index(ranges.cc or (straight if is_virgin else None), "cc"),
            cr=index(ranges.cr or (None if is_virgin else straight), "cr"),
            warnings=(reason,),
        )
    cc = index(ranges.cc or knee.virgin, "cc")
    cr = index(ranges.cr or knee.recompression, "cr")
    # A soft clay's curve flattens again, so its virgin line is drawn where it is steepest.
    steep = index(ranges.cc or knee.early_virgin, "cc")
    assert cc and cr and steep
    before = ranges.becker_before or knee.recompression
    becker = _becker(curve, before, ranges.becker_after or knee.early_virgin)
    casagrande = _casagrande(curve, cr, steep)
    doubts = _doubts(curve, becker, casagrande, cr, steep)
    return Constructions(cc, cr, None, becker, casagrande, (), doubts)


def _knee_from(ranges: Ranges) -> Knee | None:
    before, after = ranges.becker_before or ranges.cr, ranges.becker_after or ranges.cc
    return Knee(before, after, after) if before and after else None


def _without_knee(curve: LoadingCurve, cs: IndexLine | None) -> tuple[bool | None, str]:
    """Whether a curve with no knee is virgin compression (None if it cannot be told), and why."""
    opening = f"No yield was found between {_kpa(curve.stress[0])} and {_kpa(curve.stress[-1])}: "
    if curve.steepens_to_the_end():
        return None, opening + "the curve is still steepening at its end. Load further to get Cc."
    slope = _index_line(curve.stress, curve.void_ratio, curve.steep_part(), "cc").index
    if slope <= 0:
        return None, opening + "the specimen did not compress as the stress rose."
    if cs is not None and cs.index > 0:
        is_virgin, basis = slope > 2 * cs.index, f"is {slope / cs.index:.1f} times Cs"
    else:
        is_virgin = slope / (1 + curve.void_ratio[0]) > _SOFTEST_RECOMPRESSION
        basis = f"is {slope:.3g}, with no unloading to compare"
    verdict = (
        "taken as Cc, and the soil as normally consolidated from the start."
        if is_virgin
        else "taken as Cr. The yield stress is probably higher, and OCR is then a lower bound."
    )
    return bool(is_virgin), f"{opening}the slope {basis}, so it is {verdict}"


def _becker(curve: LoadingCurve, before: Range, after: Range) -> Becker | None:
    stress, work = curve.stress, work_done(curve.stress, curve.void_ratio)
    first = _fit_between(stress, stress, work, before, "becker_before")
    second = _fit_between(stress, stress, work, after, "becker_after")
    crossing = first.crossing(second)
    if not (second.slope > first.slope and stress[0] < crossing < stress[-1]):
        return None
    spans = _clamp(before, stress), _clamp(after, stress)
    return Becker(crossing, stress, work, first, second, *spans)


def _casagrande(curve: LoadingCurve, cr: IndexLine, cc: IndexLine) -> Casagrande | None:
    if not (curve.grid.size and cc.index > max(cr.index, 0)):
        return None
    level, slope = curve.sharpest_point(cr.line.crossing(cc.line), cc.index)
    void_ratio = float(curve.void_ratio_at(np.array(level)))
    # Half the slope bisects the angle at any scale that keeps the angle small.
    tangent, bisector = (Line(-s, void_ratio + s * level) for s in (slope, slope / 2))
    crossing = bisector.crossing(cc.line)
    if not curve.level[0] < crossing < curve.level[-1]:
        return None
    return Casagrande(10**crossing, 10**level, void_ratio, tangent, bisector, cc.line)


def _softening(stress: Array, void_ratio: Array) -> tuple[str, ...]:
    """A brittle clay sheds stress after its yield, which neither construction can show."""
    peak = np.maximum.accumulate(stress)
    for rows in runs(stress < 0.95 * peak):
        strain = np.ptp(np.log1p(void_ratio[rows]))
        if stress[rows.start] < 0.95 * peak[rows.start] and strain > 0.005:
            return (
                f"The stress fell after a peak of {_kpa(peak[rows.start])} while compression went "
                "on. If that is a collapse of structure, the peak is a better yield stress than "
                "either construction.",
            )
    return ()


def _doubts(
    curve: LoadingCurve,
    becker: Becker | None,
    casagrande: Casagrande | None,
    cr: IndexLine,
    cc: IndexLine,
) -> tuple[str, ...]:
    if becker is None:
        return ("Becker's two lines do not meet within the test, so there is no yield stress.",)
    found = becker.yield_stress
    doubts = []
    if curve.stress[-1] < 2.5 * found or becker.after_stresses[0] >= curve.stress[-2]:
        doubts.append(
            f"Loading ended at {_kpa(curve.stress[-1])}, with little of the virgin line "
            "seen. Cc and the yield stress may both be too low."
        )
    if found < 2 * curve.stress[0]:
        doubts.append(
            f"The curve starts at {_kpa(curve.stress[0])}, close to its yield. Cr and the "
            "yield stress rest on few points."
        )
    if cc.index < STEEPENING * cr.index:
        return (*doubts, "Cc is hardly steeper than Cr. Check the ranges that they were fitted to.")
    corner = 10 ** cr.line.crossing(cc.line)
    other = casagrande.yield_stress if casagrande else found
    if not (0.8 < other / found < 1.25 and 1 / _GRADUAL < found / corner < _GRADUAL):
        also = f", {_kpa(other)} by Casagrande" if casagrande else ""
        doubts.append(
            f"The yield is not sharp, so its stress and OCR depend on the method: {_kpa(found)} by "
            f"Becker{also}, and {_kpa(corner)} where the recompression and virgin lines meet. "
            "Both constructions read high on a rounded curve."
        )
    return tuple(doubts)
