"""The parts of summary.json that come from the log and the picks."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bewave.analysis.result import WaveSeries
from bewave.consolidation.constructions import Constructions, IndexLine, Range
from bewave.consolidation.series import runs


def consolidation_summary(
    table: pd.DataFrame, found: Constructions, initial_void_ratio: float | None
) -> dict[str, Any]:
    lines = {"cc": found.cc, "cr": found.cr, "cs": found.cs}
    becker, casagrande = found.becker, found.casagrande
    volume = 1 + (initial_void_ratio or 0.0)
    return {
        "initial_void_ratio": initial_void_ratio,
        **{name: _index(line) for name, line in lines.items()},
        **{f"r{name[1]}": line and line.index / volume for name, line in lines.items()},
        "yield_stress_kPa": becker and becker.yield_stress / 1e3,
        "yield_stress_casagrande_kPa": casagrande and casagrande.yield_stress / 1e3,
        "max_stress_kPa": table["stress_kPa"].max(),
        "max_strain_percent": table["strain_percent"].max(),
        "cycles": int(table["cycle"].max()) if len(table) else 0,
        "fit_ranges": {
            **{f"{name}_kPa": line and _in_kpa(line.stresses) for name, line in lines.items()},
            "becker_before_kPa": becker and _in_kpa(becker.before_stresses),
            "becker_after_kPa": becker and _in_kpa(becker.after_stresses),
        },
        "loops": [
            {"cycle": loop.cycle, "cs": _index(loop.swelling), "cr": _index(loop.reloading)}
            for loop in found.loops
        ],
        "branches": [_branch(table.iloc[rows]) for rows in runs(table["branch"].to_numpy())],
    }


def lag_summary(waves: Sequence[WaveSeries]) -> dict[str, Any]:
    """`lag_us` is that of the first series."""
    lags = {series.mode: series.picks["lag_us"].dropna().median() for series in waves[::-1]}
    return {"lag_us": lags[waves[0].mode] if waves else None, "lag_by_mode_us": lags}


def _index(line: IndexLine | None) -> float | None:
    return line.index if line else None


def _in_kpa(stresses: Range) -> list[float]:
    return [stress / 1e3 for stress in stresses]


def _branch(rows: pd.DataFrame) -> dict[str, Any]:
    first, last = rows.iloc[0], rows.iloc[-1]
    return {
        "cycle": first["cycle"],
        "branch": first["branch"],
        "start_s": first["time_s"],
        "end_s": last["time_s"],
        "start_stress_kPa": first["stress_kPa"],
        "end_stress_kPa": last["stress_kPa"],
    }
