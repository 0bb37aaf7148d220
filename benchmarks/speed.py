"""Picking speed beside ObsPy, on synthetic records of 2,500 samples.

    python benchmarks/speed.py [xcorr] [auto] [anchor] [scaling] [process] [cell] [help]

Each time is the best of several runs, taken in turn with the peer's. The exit status is 1 if a
target is missed. Run it on an idle machine.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import bewave

SAMPLES, DT, T0, LENGTH, FREQUENCY = 2500, 5e-7, -1e-4, 0.0535, 10e3
TIME = T0 + DT * np.arange(SAMPLES)
BARE_SCRIPT = """
import sys, numpy
from obspy.signal.cross_correlation import correlate, xcorr_max
for name in sys.argv[1:]:
    time, sent, received = numpy.loadtxt(name, delimiter=",", skiprows=1).T
    print(name, xcorr_max(correlate(received, sent, len(time) - 1), abs_max=False)[0])
"""


def synthetic(count, noisy_sent=False):
    """A loading and an unloading: received, sent, and the stress of each record."""
    random = np.random.default_rng(count)
    stress = 30e3 * 60 ** (1 - np.abs(np.linspace(-1, 0.8, count)))
    received = np.empty((count, SAMPLES))
    for row, speed in zip(received, 45 * (stress / 1e3) ** 0.25, strict=True):
        cycles = np.maximum(FREQUENCY * (TIME - LENGTH / speed), 0)
        row[:] = np.sin(2 * np.pi * cycles) * np.exp(-0.8 * cycles)
        row += random.normal(0, 0.02, SAMPLES)
    sent = np.sin(2 * np.pi * np.clip(FREQUENCY * TIME, 0, 1))
    if noisy_sent:
        sent = sent + random.normal(0, 0.01, received.shape)
    return received, sent, stress


def write_files(folder, count):
    """CSV files and their records table. Returns the files."""
    received, sent, stress = synthetic(count, noisy_sent=True)
    paths = [folder / f"record_{n:04}.csv" for n in range(count)]
    for path, *channels in zip(paths, sent, received, strict=True):
        header = "time_s,sent_V,received_V"
        np.savetxt(
            path, np.column_stack([TIME, *channels]), "%.6e", ",", header=header, comments=""
        )
    heights, modes = np.linspace(28, 22, count), np.resize(["HV", "HH"], count)
    columns = zip(paths, stress / 1e3, heights, modes, strict=True)
    rows = [f"{path.name},{kpa:.1f},{mm:.2f},{mode}" for path, kpa, mm, mode in columns]
    table = "\n".join(["file,stress_kPa,height_mm,mode", *rows])
    (folder / "records.csv").write_text(table, encoding="utf-8")
    return paths


def race(*runners, rounds=3):
    """The best time of each runner, after one run to warm it."""
    times = np.empty((rounds + 1, len(runners)))
    for turn, column in np.ndindex(times.shape):
        start = time.perf_counter()
        runners[column]()
        times[turn, column] = time.perf_counter() - start
    return times[1:].min(axis=0)


def pick(received, sent, method):
    waterfall = bewave.Waterfall.from_arrays(received, dt=DT, t0=T0, sent=sent)
    return bewave.pick(waterfall, length=LENGTH, method=method)


def obspy_loop(received, sent, with_aic=False):
    from obspy.signal.cross_correlation import correlate, xcorr_max
    from obspy.signal.trigger import aic_simple

    shifts = []
    for trace, pulse in zip(received, np.broadcast_to(sent, received.shape), strict=True):
        shifts.append(xcorr_max(correlate(trace, pulse, SAMPLES - 1), abs_max=False)[0])
        if with_aic:
            aic_simple(trace).argmin()
    return np.array(shifts)


def xcorr():
    for noisy, label in ((False, "one sent row"), (True, "a noisy sent matrix")):
        data = synthetic(10_000, noisy)[:2]
        ours, peer = race(partial(pick, *data, "xcorr"), partial(obspy_loop, *data))
        shifts = pick(*data, "xcorr")["travel_time_us"].to_numpy() / (1e6 * DT)
        # ObsPy rounds to whole samples, and also correlates the noise on either side of the pulse.
        apart = np.abs(shifts - obspy_loop(*data)).max()
        yield (
            f"xcorr, 10,000 records, {label}: {100 * ours:.1f} us each, ObsPy {100 * peer:.0f}; "
            f"{peer / ours:.1f} times as fast (target 30), at most {apart:.2f} samples apart",
            peer / ours >= 30 and apart <= (1.5 if noisy else 0.51),
        )


def auto():
    data = synthetic(1000, noisy_sent=True)[:2]
    ours, peer = race(partial(pick, *data, "auto"), partial(obspy_loop, *data, with_aic=True))
    yield (
        f"auto, 1,000 records: {ours:.2f} s, ObsPy's correlation and AIC {peer:.2f} s; "
        f"{ours / peer:.1f} times as long (target 2.5)",
        ours <= 2.5 * peer,
    )


def anchor():
    received, sent, stress = synthetic(50, noisy_sent=True)
    waterfall = bewave.Waterfall.from_arrays(received, dt=DT, t0=T0, sent=sent)
    anchors = {"20": LENGTH / (45 * (stress[20] / 1e3) ** 0.25)}
    sizes = {"diameter": 0.0635, "height": 0.025, "side": "ring", "mode": "HV"}
    [seconds] = race(partial(bewave.pick, waterfall, length=LENGTH, anchors=anchors, **sizes))
    yield f"an anchor on 50 records in a cell: {seconds:.2f} s (target 0.5)", seconds <= 0.5


def scaling():
    small, large = (synthetic(count)[:2] for count in (1000, 10_000))
    for method, rounds in (("xcorr", 9), ("auto", 2)):
        runners = (partial(pick, *data, method) for data in (small, large))
        short, long = race(*runners, rounds=rounds)
        tracemalloc.start()
        pick(*large, method)
        extra = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        samples = large[0].nbytes / 1e6
        yield (
            f"{method}, 1,000 to 10,000 records: {long / short:.1f} times as long (target 12); "
            f"{extra:.0f} MB allocated beside {samples:.0f} MB of samples (target twice as much)",
            long <= 12 * short and extra <= 2 * samples,
        )


def process():
    with tempfile.TemporaryDirectory() as scratch:
        names = [path.name for path in write_files(Path(scratch), 40)]
        run = partial(subprocess.run, cwd=scratch, check=True, capture_output=True)
        command = [sys.executable, "-m", "bewave", "pick", *names, "--length", "53.5mm"]
        *ours, peer = race(
            partial(run, command),
            partial(run, [*command, "--method", "xcorr"]),
            partial(run, [sys.executable, "-c", BARE_SCRIPT, *names]),
        )
    for method, seconds in zip(("auto", "xcorr"), ours, strict=True):
        yield (
            f"bewave pick on 40 CSV files, {method}: {seconds:.2f} s, the bare script {peer:.2f} s",
            seconds <= peer,
        )


def cell():
    sizes = ["--diameter", "63.5mm", "--side", "ring"]
    for count in (40, 400):
        with tempfile.TemporaryDirectory() as scratch:
            write_files(Path(scratch), count)
            settings = os.environ | {"BEWAVE_CACHE": str(Path(scratch, "cache"))}
            run = partial(
                subprocess.run, cwd=scratch, env=settings, check=True, capture_output=True
            )
            command = [sys.executable, "-m", "bewave", "pick", "records.csv", "--length", "53.5mm"]
            start = time.perf_counter()
            run([*command, *sizes])
            first = time.perf_counter() - start
            after, blind = race(partial(run, [*command, *sizes]), partial(run, command), rounds=2)
        yield (
            f"both modes' cell, {count} files: {first - blind:.1f} s more the first time "
            f"(target 30), {after - blind:.1f} s after that (target 3)",
            first - blind <= 30 and after - blind <= 3,
        )


def help_text():
    command = [sys.executable, "-X", "importtime", "-m", "bewave", "--help"]
    run = partial(subprocess.run, command, check=True, capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip() for line in run().stderr.splitlines()}
    heavy = sorted(loaded & {"numpy", "scipy", "numba", "pandas", "matplotlib", "obspy", "pint"})
    yield f"bewave --help: {race(run)[0]:.2f} s, numerical libraries: {heavy or 'none'}", not heavy


if __name__ == "__main__":
    parts = {
        "xcorr": xcorr,
        "auto": auto,
        "anchor": anchor,
        "scaling": scaling,
        "process": process,
        "cell": cell,
        "help": help_text,
    }
    warnings.simplefilter("ignore", bewave.BewaveWarning)
    missed = False
    for name in sys.argv[1:] or parts:
        for line, met in parts[name]():
            print("met   " if met else "MISSED", line, flush=True)
            missed |= not met
    sys.exit(missed)
