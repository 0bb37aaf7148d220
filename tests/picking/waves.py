"""Synthetic records whose travel times are known exactly."""

import numpy as np

from bewave import Record

DT, T0, FREQUENCY = 5e-7, -1e-4, 10e3
PERIOD = 1 / FREQUENCY
TIME = T0 + DT * np.arange(2500)


def sine(time, cycles=1):
    return np.sin(2 * np.pi * np.clip(FREQUENCY * time, 0, cycles))


def ringing(time):
    cycles = np.maximum(FREQUENCY * time, 0)
    return np.sin(2 * np.pi * cycles) * np.exp(-0.9 * cycles)


def noise(level, seed=0):
    return np.random.default_rng(seed).normal(0, level, TIME.size)


def record(received, **known):
    """A record driven by one sine cycle."""
    return Record(received, DT, T0, **{"sent": sine(TIME), **known})


def write_csv(path, received):
    rows = np.column_stack([TIME, sine(TIME), received])
    np.savetxt(path, rows, "%.6e", ",", header="time_s,sent_V,received_V", comments="")
    return path


def write_series(folder, times_us):
    """One file for each travel time, and a records table with rising stresses."""
    folder.mkdir(exist_ok=True)
    lines = ["file,stress_kPa"]
    for n, time in enumerate(times_us):
        write_csv(folder / f"shot_{n}.csv", ringing(TIME - time / 1e6) + noise(0.005, n))
        lines.append(f"shot_{n}.csv,{50 * (n + 1)}")
    (folder / "records.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "records.csv"
