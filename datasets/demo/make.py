"""Make the synthetic test in this folder: python make.py [FOLDER].

It imports nothing from bewave, so that truth.csv is an independent answer to check against.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

# The soil, in SI.
E0, CC, CS, YIELD_STRESS, FRICTION_ANGLE, GS = 1.10, 0.28, 0.055, 150e3, np.radians(25), 2.68
K_AT_E0, CK, ANISOTROPY_ONSET = 8e-10, 0.55, 400e3
# The test and the apparatus.
DIAMETER, HEIGHT, LENGTH, LAG = 63.5e-3, 22e-3, 54e-3, 8e-6
SEATING_STRESS, PEAK_STRESS, FINAL_STRESS, BACK_PRESSURE = 12e3, 2000e3, 70e3, 300e3
STRAIN_RATE, LOG_INTERVAL = 0.005 / 3600, 150.0
PISTON_AREA, PISTON_FRICTION = np.pi / 4 * 12.7e-3**2, 10.0
AREA = np.pi / 4 * DIAMETER**2
DT, T0, SAMPLES = 2e-6, -60e-6, 480


def void_ratio_on_loading(stress: np.ndarray) -> np.ndarray:
    """Two straight lines against log stress, joined by a bend at the yield stress."""
    bend = 0.05  # decades
    past_yield = bend * np.logaddexp(0, np.log10(stress / YIELD_STRESS) / bend)
    return E0 - CS * np.log10(stress / SEATING_STRESS) - (CC - CS) * past_yield


def soil_history() -> pd.DataFrame:
    """The true state at each reading: loading and unloading at one rate of strain."""
    grid = np.geomspace(SEATING_STRESS, PEAK_STRESS, 4000)
    curve = void_ratio_on_loading(grid)
    step = STRAIN_RATE * LOG_INTERVAL * (1 + E0)
    down = np.arange(E0, curve[-1], -step)
    loading = np.exp(np.interp(-down, -curve, np.log(grid)))
    up = np.arange(down[-1] + step, down[-1] + CS * np.log10(loading[-1] / FINAL_STRESS), step)
    stress = np.concatenate([loading, loading[-1] * 10 ** ((down[-1] - up) / CS)])
    void_ratio = np.concatenate([down, up])
    greatest = np.maximum(np.maximum.accumulate(stress), YIELD_STRESS)
    sine = np.sin(FRICTION_ANGLE)
    k0 = (1 - sine) * (greatest / stress) ** sine
    vs_hv = 58 * (stress**2 * k0 / 1e6) ** 0.10 * void_ratio**-0.55
    # Platy particles turn flat past the onset stress, and stay so on unloading.
    fabric = 1 + 0.17 * np.log(np.maximum(greatest / ANISOTROPY_ONSET, 1))
    state = {
        "time_s": LOG_INTERVAL * np.arange(len(stress)),
        "direction": np.concatenate([np.ones(len(down)), -np.ones(len(up))]),
        "stress_kPa": stress / 1e3,
        "void_ratio": void_ratio,
        "k0": k0,
        "k_m_s": K_AT_E0 * 10 ** ((void_ratio - E0) / CK),
        "vs_hv_m_s": vs_hv,
        "vs_hh_m_s": vs_hv * fabric ** (1 + 0.12 * np.log10(greatest / stress)),
    }
    return pd.DataFrame(state)


def frame_deflection(load: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """A stiffening frame that does not quite come back."""
    return 1.6e-6 * load**0.65 + np.where(direction < 0, 8e-5 * (1 - load / load.max()), 0)


def crs_log(soil: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """What the sensors read, by Wissa's steady state with a first-order approach to it."""
    direction = soil["direction"].to_numpy()
    height = HEIGHT * (1 + soil["void_ratio"]) / (1 + E0)
    steady = direction * STRAIN_RATE * HEIGHT * height * 9806.65 / (2 * soil["k_m_s"])
    excess = signal.lfilter([0, 0.4], [1, -0.6], steady)
    force = (soil["stress_kPa"].to_numpy() * 1e3 + 2 / 3 * excess) * AREA
    load = force + BACK_PRESSURE * PISTON_AREA + PISTON_FRICTION * direction
    deflection = frame_deflection(load, direction)
    noise = random.normal(size=(4, len(soil)))
    readings = {
        "time_s": soil["time_s"],
        "load_N": load + 0.3 * noise[0],
        "displacement_mm": (HEIGHT - height + deflection - deflection[0]) * 1e3 + 4e-4 * noise[1],
        "cell_pressure_kPa": BACK_PRESSURE / 1e3 + 0.05 * noise[2],
        "base_pressure_kPa": (BACK_PRESSURE + excess) / 1e3 + 0.05 * noise[3],
    }
    return pd.DataFrame(readings)


def dummy_run(peak_load: float) -> pd.DataFrame:
    up = peak_load * np.linspace(0, 1, 41) ** 2
    load, direction = np.concatenate([up, up[-2::-1]]), np.repeat([1, -1], [41, 40])
    return pd.DataFrame(
        {"load_N": load, "displacement_mm": frame_deflection(load, direction) * 1e3}
    )


def k0_triaxial(random: np.random.Generator) -> pd.DataFrame:
    """The same soil, loaded to half the CRS test's stress and unloaded to an OCR of 10."""
    loading, ocr = np.geomspace(60e3, 1000e3, 40), np.geomspace(1, 10, 21)[1:]
    vertical = np.concatenate([loading, loading[-1] / ocr])
    on_loading = void_ratio_on_loading(loading)
    greatest = np.maximum(np.maximum.accumulate(vertical), YIELD_STRESS)
    k0 = (1 - np.sin(FRICTION_ANGLE)) * (greatest / vertical) ** np.sin(FRICTION_ANGLE)
    readings = {
        "vertical_stress_kPa": vertical / 1e3,
        "horizontal_stress_kPa": k0 * vertical / 1e3 + 0.3 * random.normal(size=len(vertical)),
        "void_ratio": np.concatenate([on_loading, on_loading[-1] + CS * np.log10(ocr)]),
    }
    return pd.DataFrame(readings)


def wave_record(travel_time: float, frequency: float, random: np.random.Generator) -> pd.DataFrame:
    """One sine cycle through ringing elements, with a P wave, an echo, crosstalk and noise."""
    oversampling = 10
    times = T0 + DT / oversampling * np.arange(SAMPLES * oversampling)

    def pulse(delay: float) -> np.ndarray:
        cycles = (times - delay) * frequency
        return np.where((cycles > 0) & (cycles < 1), np.sin(2 * np.pi * cycles), 0)

    arriving = pulse(LAG + travel_time)
    if travel_time:
        arriving += 0.3 * pulse(LAG + 1.45 * travel_time) - 0.04 * pulse(LAG + 0.6 * travel_time)
    else:
        arriving *= 30  # with the tips touching, nothing is lost in the soil
    natural = 2 * np.pi * 1.3 * frequency
    element = signal.bilinear([natural**2], [1, 0.4 * natural, natural**2], oversampling / DT)
    received = signal.lfilter(*element, arriving) + 0.25 * pulse(0)
    record = {
        "time_us": times[::oversampling] * 1e6,
        "sent_V": 4 * pulse(0)[::oversampling],
        "received_mV": 20 * received[::oversampling] + 0.35 * random.normal(size=SAMPLES),
    }
    return pd.DataFrame(record).round(2) + 0.0  # no negative zeros


def record_states(soil: pd.DataFrame) -> pd.DataFrame:
    """The readings at which waves are sent: evenly spaced in log stress."""
    rows = []
    for direction, stresses in ((1, np.geomspace(30, 1950, 16)), (-1, np.geomspace(1400, 80, 8))):
        leg = soil["stress_kPa"][soil["direction"] == direction]
        rows += [(leg - stress).abs().idxmin() for stress in stresses]
    return soil.loc[rows].drop(columns="direction")


def make(folder: Path) -> None:
    def save(table: pd.DataFrame, name: str) -> None:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(folder / name, index=False, float_format="%.6g", lineterminator="\n")

    random = np.random.default_rng(2016)
    soil = soil_history()
    log, truth = crs_log(soil, random), record_states(soil)
    save(log, "crs_log.csv")
    save(dummy_run(log["load_N"].max()), "dummy_run.csv")
    save(k0_triaxial(random), "k0_triaxial.csv")
    save(truth, "truth.csv")
    for mode in ("hv", "hh"):
        travel_times = LENGTH / truth[f"vs_{mode}_m_s"].to_numpy()
        kilohertz = np.ceil(3.2 / travel_times / 2e3) * 2  # three wavelengths or more
        files = [f"{mode}/{number:02}.csv" for number in range(1, len(truth) + 1)]
        for file, travel_time, frequency in zip(files, travel_times, kilohertz * 1e3, strict=True):
            save(wave_record(travel_time, frequency, random), file)
        save(wave_record(0, 16e3, random), f"{mode}/tip_to_tip.csv")
        records = {"file": files, "time_s": truth["time_s"], "frequency_kHz": kilohertz}
        save(pd.DataFrame(records), f"records_{mode}.csv")


if __name__ == "__main__":
    make(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
