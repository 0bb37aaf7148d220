"""Synthetic CRS tests of known truth, built from closed forms and none of bewave's code."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

DIAMETER, GS, PISTON, LENGTH = 0.0635, 2.7, 0.0127, 0.053
AREA = np.pi * DIAMETER**2 / 4
HOUR = 3600.0


@dataclass
class MadeUp:
    """Stages are ("to", kPa[, %/h]), ("creep", hours) and ("relax", hours)."""

    stages: tuple = (("to", 2000), ("to", 60))
    e0: float = 1.1
    cc: float = 0.3
    cs: float = 0.04
    yield_kpa: float = 150.0
    start_kpa: float = 10.0
    k0: float = 6e-10
    height: float = 0.022
    rate: float = 0.6
    interval: float = 180.0
    back_kpa: float = 300.0
    friction: float = 8.0
    noise: float = 1.0  # times 0.3 N, 1 micron and 0.05 kPa
    seed: int = 0
    truth: pd.DataFrame = field(init=False)

    def __post_init__(self):
        start = {"time_s": 0.0, "stress": self.start_kpa, "e": self.e0, "excess": 0.0,
                 "peak": max(self.yield_kpa, self.start_kpa), "travel": 1, "m": np.nan,
                 "branch": "loading"}  # fmt: skip
        parts = [pd.DataFrame([start])]
        for kind, *values in self.stages:
            last = parts[-1].iloc[-1]
            stage = getattr(self, f"_{kind}")(last, *values)
            parts.append(pd.DataFrame(stage).assign(time_s=last.time_s + stage["time_s"]))
        self.truth = pd.concat(parts, ignore_index=True)
        self.truth["k"] = self.k(self.truth.e)

    def k(self, e):
        return self.k0 * 10 ** ((e - self.e0) / (0.5 * self.e0))

    def _to(self, last, target, rate=None):
        sign, speed = np.sign(target - last.stress), (rate or self.rate) / 100 / HOUR
        elastic = self.cs * np.log10(min(target, last.peak) / last.stress)
        change = elastic + self.cc * np.log10(max(target / last.peak, 1))
        time = self._times(abs(change) / (1 + self.e0) / speed)
        drop = sign * speed * (1 + self.e0) * time
        virgin = np.maximum(drop - self.cs * np.log10(last.peak / last.stress), 0)
        stress = last.stress * 10 ** ((drop - virgin) / self.cs + virgin / self.cc)
        e = last.e - drop
        height = self.height * (1 + e) / (1 + self.e0)
        steady = sign * speed * self.height * height * 9.80665 / (2 * self.k(e))
        return {
            "time_s": time, "stress": stress, "e": e, "peak": np.maximum(stress, last.peak),
            "excess": steady + (last.excess - steady[0]) * np.exp(-time / 300), "travel": sign,
            "m": np.log(10) * stress * (1 + self.e0) / np.where(virgin > 0, self.cc, self.cs) / 1e3,
            "branch": "loading" if sign > 0 else "unloading",
        }  # fmt: skip

    def _hold(self, last, hours):
        time = self._times(hours * HOUR)
        return {"time_s": time, "excess": last.excess * np.exp(-time / 900), "m": np.nan,
                "travel": last.travel, "peak": last.peak, "branch": "hold"}  # fmt: skip

    def _creep(self, last, hours):
        """Total stress is held, with secondary compression of 0.03 Cc a log cycle."""
        hold = self._hold(last, hours)
        stress = last.stress + 2 / 3 * (last.excess - hold["excess"])
        slope = self.cc if last.stress >= last.peak else self.cs
        creep = last.travel * 0.03 * slope * np.log10(1 + hold["time_s"] / HOUR)
        e = last.e - slope * np.log10(stress / last.stress) - creep
        aged = np.maximum(stress * 10 ** (creep / (self.cc - self.cs)), last.peak)
        return hold | {"stress": stress, "e": e, "peak": aged}

    def _relax(self, last, hours):
        hold = self._hold(last, hours)
        stress = last.stress * (1 + hold["time_s"] / 600) ** (-0.03 * last.travel)
        return hold | {"stress": stress, "e": last.e}

    def _times(self, duration):
        return self.interval * np.arange(1, max(round(duration / self.interval), 1) + 1)

    @property
    def log(self):
        truth, random = self.truth, np.random.default_rng(self.seed)
        total = 1e3 * (truth.stress + 2 / 3 * truth.excess)
        uplift = 1e3 * self.back_kpa * np.pi * PISTON**2 / 4
        load = (total * AREA + uplift + self.friction * truth.travel).to_numpy(float)
        compression = 1e3 * self.height * (self.e0 - truth.e) / (1 + self.e0)
        scatter = self.noise * random.standard_normal((4, len(truth)))
        return pd.DataFrame(
            {
                "time_s": truth.time_s,
                "load_N": load + 0.3 * scatter[0],
                "displacement_mm": compression + frame(load) - frame(load)[0] + 1e-3 * scatter[1],
                "cell_pressure_kPa": self.back_kpa + 0.05 * scatter[2],
                "base_pressure_kPa": self.back_kpa + truth.excess + 0.05 * scatter[3],
            }
        )

    @property
    def dry_mass(self):
        return AREA * self.height * GS * 1e3 / (1 + self.e0)

    def write(self, folder, log=None, more=""):
        """Write the files and return test.toml, whose [log] section `more` continues."""
        (self.log if log is None else log).to_csv(folder / "log.csv", index=False)
        up = max(9000, self.log.load_N.max()) * np.linspace(0, 1, 40) ** 2
        load = np.r_[up, up[-2::-1]]
        dummy = pd.DataFrame({"load_N": load, "displacement_mm": frame(load)})
        dummy.to_csv(folder / "dummy.csv", index=False)
        (folder / "test.toml").write_text(
            f"""name = "Made up"
[specimen]
diameter = "{DIAMETER} m"
height = "{self.height} m"
dry_mass = "{self.dry_mass:.8f} kg"
specific_gravity = {GS}
[apparatus]
piston_diameter = "{PISTON} m"
piston_friction = "{self.friction} N"
machine_deflection = "dummy.csv"
[log]
file = "log.csv"
{more}""",
            encoding="utf-8",
        )
        return folder / "test.toml"

    def write_waves(self, folder, rows, vertical=False):
        """Clean one-cycle arrivals at these rows of the log. Returns their truth, with `file`."""
        state = self.truth.iloc[rows].reset_index(drop=True)
        state["vs"] = 45 * state.stress**0.25
        shortening = vertical * self.height * (self.e0 - state.e) / (1 + self.e0)
        state["length"] = (0.018 if vertical else LENGTH) - shortening
        state["file"] = [f"shot{number}.csv" for number in state.index]
        time = np.arange(-100, 900) * 1e-6
        for shot in state.itertuples():
            sent, received = (pulse(time - delay) for delay in (0, shot.length / shot.vs))
            table = pd.DataFrame({"time_s": time, "sent_V": sent, "received_V": 0.05 * received})
            table.to_csv(folder / shot.file, index=False, float_format="%.6g")
        return state


def frame(load):
    """Millimetres of deflection, of which a quarter stays when the load comes off."""
    loading = 0.7 * (np.maximum(load, 0) / 9000) ** 0.6
    return loading + 0.25 * (np.maximum.accumulate(loading) - loading)


def pulse(time, frequency=25e3):
    return np.where((time > 0) & (time < 1 / frequency), np.sin(2 * np.pi * frequency * time), 0)
