"""Pick a series of records."""

from collections.abc import Sequence

import numpy as np

from bewave.picking.arrivals import Arrivals, Quality, Setup
from bewave.records import Record


def _onset(values: np.ndarray, first: int = 0) -> float:
    """Where the first lobe above a fifth of the largest swing leaves the baseline."""
    size = np.abs(np.nan_to_num(values - np.nanmedian(values)))
    if first >= size.size or size[first:].max() <= 6 * np.median(size):
        return np.nan
    index = first + int(np.argmax(size[first:] > 0.2 * size[first:].max()))
    while index > first and size[index - 1] < size[index]:
        index -= 1
    return float(index)


def _times(record: Record, mute: bool = True) -> tuple[float, float]:
    if not np.isfinite(record.received).any():
        return np.nan, np.nan
    start, first = 0.0, max(0, round(-record.t0 / record.dt))
    if record.sent is not None and np.isfinite(index := _onset(record.sent)):
        start = record.t0 + record.dt * index
        size = np.abs(record.sent - np.nanmedian(record.sent))
        first = int(np.flatnonzero(size > 0.2 * np.nanmax(size))[-1]) if mute else 0
    return start, record.t0 + record.dt * _onset(record.received, first)


def track(records: Sequence[Record], setup: Setup) -> Arrivals:
    """First deflection of each record, never better than doubtful."""
    lag = setup.lag or 0.0
    if setup.tip_to_tip is not None and setup.lag is None:
        lag = float(np.nan_to_num(np.diff(_times(setup.tip_to_tip, mute=False))[0]))
    start, marker = np.array([_times(record) for record in records]).reshape(-1, 2).T
    for index, onset in setup.anchors.items():
        marker[index] = onset
    time = marker - start - lag
    time[time <= 0] = np.nan
    quality: list[Quality] = ["doubtful" if np.isfinite(each) else "none" for each in time]
    flags: list[tuple[str, ...]] = [() for _ in quality]
    return Arrivals(time, 0.7 * time, 1.3 * time, marker, quality, flags, lag, setup.polarity)
