"""The system's lag and polarity, from a record taken with the tips touching."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bewave.errors import InputError
from bewave.picking.arrivals import Setup
from bewave.picking.measure import measure
from bewave.records import Record


@dataclass(frozen=True)
class Calibration:
    lags: dict[str, float]  # by method, since each must be corrected by its own kind
    polarity: int | None  # None if nothing tells


def calibrate(setup: Setup, methods: Collection[str]) -> Calibration:
    """What the user gave comes first; the tip-to-tip record supplies the rest."""
    tip = setup.tip_to_tip
    if tip is None:
        return Calibration(dict.fromkeys(methods, setup.lag or 0.0), setup.polarity)
    tip = _without_crosstalk(tip)
    polarity = _polarity(tip)
    row = measure([tip], {*methods, "start"}, polarity, touching=True)[0]
    lags = {}
    for name in methods:
        # A step through touching tips has an edge but no crest or band to time.
        own = not (row["step"] and name in ("peak", "phase")) and np.isfinite(row[name])
        lags[name] = float(row[name if own else "start"]) if setup.lag is None else setup.lag
    return Calibration(lags, setup.polarity or polarity)


def _without_crosstalk(tip: Record) -> Record:
    """Subtract a copy of the drive that would otherwise pass for an arrival with no lag.

    Its size is fitted on the first samples of the pulse, for as long as it alone explains them.
    """
    row = measure([tip], touching=True)[0]
    known = np.isfinite(tip.received) & np.isfinite(tip.received if tip.sent is None else tip.sent)
    before = known & (tip.times < row["onset"])
    early = known & ~before & (tip.times < row["onset"] + row["period"] / 2)
    if tip.sent is None or not row["driven"] or before.sum() < 4 or early.sum() < 4:
        return tip
    drive, wave = (values - values[before].mean() for values in (tip.sent, tip.received))
    swing = np.abs(wave[known]).max()
    noise = max(wave[before].std(), 1e-4 * swing)
    x, y = drive[early], wave[early]
    power = np.cumsum(x * x) + np.finfo(float).tiny
    factors = np.cumsum(x * y) / power
    misfit = np.cumsum(y * y) - factors**2 * power
    explained = np.flatnonzero(misfit <= noise**2 * (4 + 2 * np.arange(len(x))))
    last = 2 * int(explained.max(initial=0)) // 3  # the wave begins before it is noticed
    rest = wave - factors[last] * drive
    significant = abs(factors[last]) * np.sqrt(power[last]) > 4 * noise
    # If little is left, the copy was the wave itself, through a system with hardly any lag.
    if significant and np.abs(rest[known]).max() > 0.5 * swing:
        return tip.with_samples(received=rest)
    return tip


def _polarity(tip: Record) -> int:
    """+1 if the first major lobe has the drive's sign."""
    same, opposite = (
        measure([tip], ["start"], sign, touching=True)["start"][0] for sign in (1, -1)
    )
    if np.isnan(same) and np.isnan(opposite):
        raise InputError(
            f"{tip.name or 'tip-to-tip record'}: no pulse stands out on the received channel, so "
            "it gives no lag. Record it again with the tips touching, or give the lag itself."
        )
    return 1 if np.isnan(opposite) or same < opposite else -1
