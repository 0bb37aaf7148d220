"""The criteria behind the flags, and what a classic pick's quality and interval rest on."""

from collections.abc import Mapping

import numpy as np

from bewave.arrays import Array, Mask

NEAR_FIELD_WAVELENGTHS = 2.0  # L / wavelength = f t
LOW_SNR = 10.0  # the wave's amplitude over the rms noise near its own frequency
CROSSTALK = 0.1  # of the largest swing
AGREEMENT = 0.05  # of the travel time
# Every classic pick is checked against these, which fail in different ways.
WITNESSES = ("xcorr", "peak", "start")


def record_flags(measured: np.ndarray, travel_time: Array, shear: bool) -> dict[str, Mask]:
    """The hazards that hold whatever the method. `measured` has the dtype MEASURED."""
    picked = np.isfinite(travel_time)
    return {
        "no_signal": ~measured["live"] & ~picked,
        "near_field": (travel_time < NEAR_FIELD_WAVELENGTHS * measured["period"]) & shear,
        "low_snr": picked & (measured["snr"] < LOW_SNR),
        "clipped": measured["clipped"],
        "crosstalk": measured["crosstalk"] > CROSSTALK,
        "gaps": measured["gaps"],
    }


def spread_of_methods(
    times: Mapping[str, Array], method: str, measured: np.ndarray, polarity_known: bool
) -> tuple[Array, Array, Mask]:
    """The earliest and latest credible travel times, and where the methods disagree.

    Noise moves a classic pick far less than its choice of lobe does, so the interval is the range
    of the methods. They may all miss a weak first lobe, so an earlier deflection counts against
    them too, unless it is a single lobe of the sign that a known polarity gives the near field.
    """
    chosen, period = times[method], measured["period"]
    votes = [times[name] for name in {method, *WITNESSES}]
    earliest, latest = np.fmin.reduce(votes), np.fmax.reduce(votes)
    explained = times["start"]
    if polarity_known:
        explained = times["bump"] - 1.5 * (times["start"] - times["bump"])
    precursor = times["deflection"] < explained - AGREEMENT * chosen
    disagree = precursor | (latest - earliest > AGREEMENT * chosen) | np.isnan(times["start"])
    # A threshold finds a faint lobe late, by up to its rise.
    earliest = np.where(disagree, np.fmin(earliest, times["deflection"] - period / 4), earliest)
    # Noise of 1/snr shifts a lobe by that many radians; 1.645 makes it a 90% range.
    with np.errstate(divide="ignore", invalid="ignore"):
        margin = np.hypot(1.645 * period / (2 * np.pi * measured["snr"]), 0.5 * measured["dt"])
    unpicked = np.where(np.isnan(chosen), np.nan, 0.0)
    earliest = np.maximum(earliest - margin, 0.5 * np.fmin.reduce(list(times.values())))
    return earliest + unpicked, latest + margin + unpicked, disagree & np.isfinite(chosen)


def may_be_hidden(measured: np.ndarray) -> Mask:
    """Records that ring as soon as their crosstalk ends, so that the wave may begin under it."""
    muted = measured["clear"] - measured["onset"]
    return (muted > measured["period"] / 4) & (measured["start"] < muted + measured["period"])


def agree_by_luck(disagree: Mask, picked: Mask) -> Mask:
    """The few records on which the methods agree, in a series where they mostly do not.

    A cell's hazards are in all its records. When the soil's signal is lost, for one, the methods
    agree perfectly on the top-cap wave.
    """
    return picked & ~disagree & (disagree.sum() > 0.75 * picked.sum())


def flag_tuples(masks: Mapping[str, Mask]) -> list[tuple[str, ...]]:
    """The names that hold for each record."""
    codes = np.sum([mask.astype(np.int64) << bit for bit, mask in enumerate(masks.values())], 0)
    listed = codes.tolist()
    names = {c: tuple(name for bit, name in enumerate(masks) if c >> bit & 1) for c in set(listed)}
    return [names[code] for code in listed]
