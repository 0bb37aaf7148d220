"""The few results that come first, in the report and on the console. None rests on doubt."""

from dataclasses import dataclass
from typing import Any

from bewave.analysis.result import Result
from bewave.formats.columns import Units
from bewave.report.display import UNKNOWN, Display, fixed, with_unit

K0_SOURCES = {
    "measured": "measured horizontal stress",
    "triaxial": "the companion triaxial test",
    "friction_angle": "the given friction angle",
    "elastic": "Poisson's ratio",
}
_VERDICTS = {
    "approximate": "approximate, see the warnings; ",
    "rough": "rough estimate ",
    "implausible": "implausible, do not use; ",
}
# Symbols are written with _{subscripts}, which the report sets and the console runs together.
_CONSOLE = str.maketrans(
    {
        "σ": "sigma",
        "φ": "phi",
        "ν": "nu",
        "′": "'",
        "°": " deg",
        "–": "-",
        "_": "",
        "{": "",
        "}": "",
    }
)


@dataclass(frozen=True)
class Headline:
    name: str
    value: str
    unit: str = ""
    note: str = ""
    weak: bool = False  # an estimate that nobody should design with


def headlines(result: Result, display: Display) -> list[Headline]:
    summary = result.summary
    from_log = [*_compression(summary, display), *_earth_pressure(summary)]
    return [
        *(from_log if len(result.consolidation) else []),
        *(item for mode in summary["modes"].items() for item in _waves(*mode, display)),
        *(anisotropy_headline(pair, display) for pair in summary["anisotropy"]),
    ]


def console_lines(result: Result, units: Units = "si") -> list[str]:
    title = result.name + (" (synthetic data)" if result.synthetic else "")
    return [title, *aligned(headlines(result, Display(units)))]


def aligned(items: list[Headline]) -> list[str]:
    """Headlines as columns of text that any console can show."""
    rows = [
        [
            text.translate(_CONSOLE)
            for text in (item.name, with_unit(item.value, item.unit), item.note)
        ]
        for item in items
    ]
    name_width, value_width = (max((len(row[i]) for row in rows), default=0) for i in (0, 1))
    return [f"  {a:{name_width}}  {b:{value_width}}  {c}".rstrip() for a, b, c in rows]


def _compression(summary: dict[str, Any], display: Display) -> list[Headline]:
    becker, casagrande = summary["yield_stress_kPa"], summary["yield_stress_casagrande_kPa"]
    other = f"; Casagrande {display.quantity(casagrande, '_kPa')}" if casagrande else ""
    note = f"Becker{other}" if becker else f"not found by Becker's method{other}"
    items = [
        Headline("Yield stress σ′_{p}", display.number(becker, "_kPa"), display.unit("_kPa"), note)
    ]
    for key, name in (("cc", "Compression"), ("cr", "Recompression"), ("cs", "Swelling")):
        stresses = summary["fit_ranges"].get(f"{key}_kPa")
        fitted = f"{display.span(stresses, '_kPa')} {display.unit('_kPa')}"
        note = fitted if stresses else "not shown by this test"
        items.append(Headline(f"{name} index C_{{{key[1]}}}", fixed(summary[key], 3), note=note))
    return items


def _earth_pressure(summary: dict[str, Any]) -> list[Headline]:
    source, method = summary["k0_source"], summary["friction_angle_method"]
    origin = f"from {K0_SOURCES[source]}" if source else "no source of horizontal stress"
    quality = summary["friction_angle_quality"]
    second = summary["friction_angle_from_exponent_deg"]
    note = _VERDICTS.get(quality, "") + origin
    note += f"; {fixed(second, 1)}° by the exponent" if second else ""
    angle = Headline(
        "Friction angle φ′",
        fixed(summary["friction_angle_deg"], 1),
        "°",
        "given, not measured" if method == "given" else note,
        weak=quality in _VERDICTS,
    )
    rough = source == "elastic"
    k0_note = ("rough estimate " if rough else "") + origin
    k0 = fixed(summary["k0_virgin"], 2)
    return [
        angle,
        Headline(
            "K_{0} on virgin loading", k0, note=k0_note, weak=rough or quality == "implausible"
        ),
    ]


def _waves(mode: str, picks: dict[str, Any], display: Display) -> list[Headline]:
    note = f"{picks['good']} of {picks['records']} picks good"
    names = {
        "vs_m_s": f"V_{{s}}, {mode}",
        "gmax_MPa": f"G_{{max}}, {mode}",
        "poisson": f"Poisson's ratio ν, {mode}",
        "vp_m_s": "V_{p}",
        "mmax_MPa": "M_{max}",
    }
    return [
        Headline(
            name,
            " to ".join(fixed(end, 2) for end in picks[key] or [None])
            if key == "poisson"
            else display.span(picks[key], key),
            display.unit(key),
            "empirical, from degraded G and tangent M" if key == "poisson" else note,
        )
        for key, name in names.items()
        if key in picks
    ]


def anisotropy_headline(pair: dict[str, Any], display: Display) -> Headline:
    onset = display.quantity(pair["onset_stress_kPa"], "_kPa")
    if not pair["good"]:
        note = "every ratio rests on a doubtful pick"
    elif onset == UNKNOWN:
        note = "not above 1 beyond its uncertainty on loading"
    else:
        note = f"above 1 from {onset}" + (" or less" if pair["onset_at_first_record"] else "")
    ratio = " to ".join(dict.fromkeys(fixed(end, 2) for end in pair["vs_ratio"] or [None]))
    return Headline(f"V_{{s}} ratio {pair['modes']}", ratio, note=note)


def hysteresis_text(pair: dict[str, Any]) -> str:
    loops = pair["hysteresis"]
    texts = [
        f"{loop['vs_ratio_difference']:+z.2f}" + (f" in cycle {loop['cycle']}" * (len(loops) > 1))
        for loop in loops
    ]
    return ", ".join(texts) or UNKNOWN
