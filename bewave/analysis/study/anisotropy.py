"""Anisotropy ratios of reduced tests, from one specimen or from twins."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from bewave.analysis.result import Result
from bewave.analysis.stiffness.anisotropy import Anisotropy, compare_modes, soil_key
from bewave.analysis.stiffness.model import Fit, fill_fabric, fit_tables, onset_of
from bewave.analysis.stiffness.stress_path import Basis, column
from bewave.analysis.study.named_tests import Tests, named_tests
from bewave.analysis.waves.ratios import ratios_of
from bewave.errors import InputError
from bewave.formats.logs.moduli_table import read_moduli
from bewave.formats.results.reduced_test import soil_of
from bewave.html_summary import html_summary
from bewave.public import public


@dataclass(frozen=True, repr=False)
class Ratios(Anisotropy):
    at: Basis = "stress"

    def __repr__(self) -> str:
        modes = ", ".join(pair["modes"] for pair in self.pairs)
        return f"<Anisotropy of {modes}: {len(self.ratios)} ratios, {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        headings = ["Modes", "Specimens", "Good", "Doubtful", "Least Vs ratio", "Greatest"]
        keys = ("modes", "specimens", "good", "doubtful")
        rows = [[*map(pair.get, keys), *(pair["vs_ratio"] or [None] * 2)] for pair in self.pairs]
        return html_summary("Anisotropy", headings, rows, self.warnings)


@public()
def anisotropy(tests: Tests | pd.DataFrame, *, at: Basis = "stress") -> Ratios:
    """Find the ratios of Vs and of Gmax between wave modes, as `bewave anisotropy` does.

    Parameters
    ----------
    tests : Result, path, a list or dict of them, or DataFrame
        A reduced test with two of the modes HH, HV and VH, or twin specimens with one mode each.
        Each is a result of `reduce` or a folder of results. The keys of a dict name the tests.
        Twins are paired only within one `soil` under [project], and only at like OCR.
        A test with no load log is given as the picks of both its modes, in one DataFrame.
    at : {"stress", "void-ratio"}
        What is equal in the two states that a ratio compares.

    Returns
    -------
    Ratios
        Its `ratios` is a DataFrame with the columns of ratios.csv, `pairs` has a summary of each
        pair of modes, and `warnings` is a list of sentences. `plot` draws it.

    Examples
    --------
    >>> import bewave
    >>> found = bewave.anisotropy(bewave.reduce(bewave.dataset("demo") / "test.toml"))
    >>> found.pairs[0]["modes"]
    'HH/HV'
    >>> print(1.3 < found.ratios["vs_ratio"].max() < 1.4)
    True
    """
    if at not in ("stress", "void-ratio"):
        raise InputError(f'at: "{at}" is not a choice. Use "stress" or "void-ratio".')
    found = _of_picks(tests, at) if isinstance(tests, pd.DataFrame) else _of_tests(tests, at)
    return Ratios(found.ratios, found.pairs, found.warnings, at)


def _of_picks(picks: pd.DataFrame, at: Basis) -> Anisotropy:
    if not {"record", "mode", "quality", "stress_kPa"} <= set(picks):
        raise InputError("This is not a table of picks. Give what bewave.pick returned.")
    if at != "stress":
        raise InputError("Picks have no void ratio. Leave out at, or give reduced tests.")
    return ratios_of(picks)


def compare_soils(
    tables: Mapping[str, pd.DataFrame], soils: Mapping[str, str | None], at: Basis = "stress"
) -> tuple[Anisotropy, dict[str, Fit | None]]:
    """The ratios within each soil, and the stiffness model of each, by `soil_key`."""
    found, fits = compare_modes(tables, at, soils), {}
    for soil in dict.fromkeys(soil_key(soils[name]) for name in tables):
        pairs = [pair for pair in found.pairs if pair["soil"] == soil]
        own = [table for name, table in tables.items() if soil_key(soils[name]) == soil]
        fits[soil] = fit_tables(own, onset_of(pairs))
        fill_fabric(found.ratios, pairs, fits[soil])
    return found, fits


def _of_tests(tests: Tests, at: Basis) -> Anisotropy:
    named = named_tests(tests)
    tables = {n: t.moduli if isinstance(t, Result) else read_moduli(t) for n, t in named.items()}
    soils = {
        n: t.summary["soil"] if isinstance(t, Result) else soil_of(t) for n, t in named.items()
    }
    found = compare_soils(tables, soils, at)[0]
    if not found.pairs:
        held = "; ".join(f"{name} has {_modes(rows) or 'no Vs'}" for name, rows in tables.items())
        raise InputError(
            " ".join(found.warnings)
            or f"A ratio needs two of the modes HH, HV and VH, but {held}. Add the folder of a "
            "twin specimen, or check each mode in test.toml."
        )
    return found


def _modes(records: pd.DataFrame) -> str:
    return ", ".join(records["mode"][column(records, "vs_m_s") > 0].unique())
