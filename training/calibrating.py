"""Fitting the witnesses' weights and the picker's errors, on specimens that it was not taught."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain, islice, product

import numpy as np

from benchmarks.accuracy import Specimen, generated, simulated, solved_once
from benchmarks.synthetic.laboratory import CALIBRATION
from bewave.arrays import Array
from bewave.picking.auto.card import Calibration, Model
from bewave.picking.auto.onsets import LOBE
from bewave.picking.auto.picks import Picks
from bewave.picking.auto.reading import Reading, Series, read_records
from bewave.picking.auto.track import checked
from bewave.picking.cell.fit import Fit, fit_specimen

SEPARATE_SEEDS = range(1000, 1100)  # of the generator that the networks never see
_HELD, _OWN_HELD = 0.9, 0.95  # own errors are cheap to widen, and are the less tested
_OWN_FLOOR = 0.002
_WRONG = 0.1  # an error beyond which a pick is on another lobe
_LEAST_CHANCE = 1e-3  # so that no one series decides
_WEIGHTS = np.arange(0.2, 1.15, 0.1).round(1).tolist()


@dataclass(frozen=True)
class Case:
    """One series, with what each witness says of it."""

    first: Reading
    opinion: tuple[Array, float] | None
    truth: Array
    fit: Fit | None = None

    def reading(self, calibration: Calibration) -> Reading:
        reading = self.first.with_means(*self.opinion, calibration) if self.opinion else self.first
        return reading.with_model(self.fit, calibration) if self.fit else reading

    def surprise(self, calibration: Calibration) -> float:
        """Minus the logarithm of the chance that a typical record gives to its true lobe."""
        onsets = self.reading(calibration).onsets
        columns = onsets.axis.place(self.truth) - onsets.starts
        near = np.abs(np.arange(onsets.chances.shape[1]) - columns[:, None]) <= LOBE
        chances = np.sum(near * onsets.chances, axis=1)[np.isfinite(columns)]
        return -float(np.log(chances + _LEAST_CHANCE).mean())


def calibrated(model: Model, count: int = 100) -> Calibration:
    """`count` specimens are drawn with their cells, as many without, and as many of other kinds."""
    sets = (
        islice(simulated("cell", True, CALIBRATION), count),
        islice(simulated("cell", False, CALIBRATION), count, 2 * count),
        islice(simulated("open sharp scattered P", False, CALIBRATION), count // 2),
        islice(generated("open_ground", SEPARATE_SEEDS), count // 4),
        islice(generated("cells", SEPARATE_SEEDS), count // 4),
        islice(generated("cells", SEPARATE_SEEDS[::-1], with_cell=True), count // 4),
    )
    specimens = [_cases(specimen, model) for specimen in chain(*sets)]
    start = Calibration(own_floor=_OWN_FLOOR)
    pairs = product(_WEIGHTS[:-2], _WEIGHTS[1:])
    tried = [replace(start, records_weight=a, means_weight=b) for a, b in pairs]
    found = _least_surprising(tried, chain(*specimens))
    specimens = [_with_fits(cases, found) for cases in specimens]
    tried = [replace(found, fit_weight=weight) for weight in np.arange(0, 4.1, 0.5).tolist()]
    found = _least_surprising(tried, (case for case in chain(*specimens) if case.fit))
    return _with_errors(found, specimens, model)


def _cases(specimen: Specimen, model: Model) -> list[Case]:
    cases = []
    for records, setup, truth in specimen:
        series = Series.of(records, solved_once(setup))
        if series.traces and np.isfinite(truth).any():
            first = read_records(series, model)
            if np.isfinite(first.times).any():
                opinion = first.opinion_of_means(model) if setup.wave == "S" else None
                cases.append(Case(first, opinion, truth[series.rows]))
    return cases


def _with_fits(cases: list[Case], calibration: Calibration) -> list[Case]:
    if not cases or cases[0].first.series.cell is None:
        return cases
    fits = fit_specimen([case.reading(calibration).for_fit() for case in cases])
    return [replace(case, fit=fit) for case, fit in zip(cases, fits, strict=True)]


def _least_surprising(tried: list[Calibration], cases: Iterable[Case]) -> Calibration:
    totals = np.sum([[case.surprise(each) for each in tried] for case in cases], axis=0)
    return tried[int(totals.argmin())]


def _with_errors(found: Calibration, specimens: list[list[Case]], model: Model) -> Calibration:
    read = [[(case.reading(found), case.truth) for case in cases] for cases in specimens]

    def picked(calibration: Calibration) -> list[list[tuple[Picks, Array]]]:
        """By specimen and series: the picks, and the logarithm of each over the truth."""
        tried = replace(model, calibration=calibration)
        return [
            [(picks := checked(r, tried, None), np.log(picks.times / truth)) for r, truth in each]
            for each in read
        ]

    def holds(calibration: Calibration) -> bool:
        """Among picks on the right lobe. No width makes up for a wrong one; the flags must."""
        held = []
        for picks, errors in chain(*picked(calibration)):
            held += [*((-picks.above <= errors) & (errors <= picks.below))[np.abs(errors) < _WRONG]]
        return bool(np.mean(held) >= _HELD)

    def own_error_holds(calibration: Calibration) -> bool:
        """Among good picks, whose own errors go into the fits."""
        held = []
        for picks, errors in chain(*picked(calibration)):
            if (good := picks.is_good & np.isfinite(errors)).sum() > 2:
                held += [*(np.abs(errors - np.median(errors[good])) <= picks.own)[good]]
        return bool(np.mean(held) >= _OWN_HELD)

    def ratios_hold(calibration: Calibration) -> bool:
        """Of HH to HV, record by record, where both are good."""
        held = []
        for (top, ups), (bottom, downs) in (each for each in picked(calibration) if len(each) == 2):
            if ups.size == downs.size:
                squares = sum(((p.below + p.above) / 2) ** 2 for p in (top, bottom))
                limits = np.sqrt((squares - 2 * np.minimum(top.common, bottom.common) ** 2).clip(0))
                good = top.is_good & bottom.is_good & np.isfinite(ups - downs)
                held += [*(np.abs(ups - downs) <= limits)[good]]
        return bool(np.mean(held) >= _HELD)

    found = _first(found, "scale", np.arange(1, 2, 0.05), holds)
    found = _first(found, "own_scale", np.arange(0.4, 1.5, 0.1), own_error_holds)
    return _first(found, "common_share", np.arange(0.8, -0.05, -0.1), ratios_hold)


def _first(
    start: Calibration, name: str, values: Array, passes: Callable[[Calibration], bool]
) -> Calibration:
    """With the first of these values that passes, or else the last."""
    tried = [replace(start, **{name: value}) for value in values.round(2).tolist()]
    return next(filter(passes, tried), tried[-1])
