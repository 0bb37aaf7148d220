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
    polarity = _polarity(tip)
    row = measure([tip], {*methods, "start"}, polarity, touching=True)[0]
    lags = {}
    for name in methods:
        # A step through touching tips has an edge but no crest or band to time.
        own = not (row["step"] and name in ("peak", "phase")) and np.isfinite(row[name])
        lags[name] = float(row[name if own else "start"]) if setup.lag is None else setup.lag
    return Calibration(lags, setup.polarity or polarity)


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
