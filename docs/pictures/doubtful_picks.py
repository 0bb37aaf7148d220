"""Draw the pictures of the guide to doubtful picks: python -m docs.pictures.doubtful_picks

Each shows a synthetic series with one fault, before and after its remedy, as `auto` picks it.
"""

import textwrap
import warnings
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from matplotlib.lines import Line2D

import bewave
from benchmarks.synthetic.cells import spike, unbounded
from benchmarks.synthetic.series import Scene
from bewave.report.figures.style import BLUE, INK, ORANGE, new_figure, styled

IMAGES = Path(__file__).parents[1] / "images"
SOUND = Scene(
    np.geomspace(480e-6, 280e-6, 6),
    frequencies=12e3,
    response=unbounded(3.0),
    damping=0.015,
    resonances=(12e3,),
    noise=0.01,
)
ECHO = replace(SOUND, response=0.1 * unbounded(3.0) + spike(1.25), noise=0.02)
TOP_CAP = replace(
    SOUND, travel_times=np.geomspace(440e-6, 420e-6, 3), top_cap=1.8, top_cap_time=150e-6
)
CROSSTALK = replace(SOUND, travel_times=np.geomspace(150e-6, 100e-6, 6), crosstalk=3.0)
GROUNDED = replace(CROSSTALK, crosstalk=0.05, frequencies=30e3, resonances=(30e3,))
NOISY = replace(SOUND, noise=1.0)


@dataclass(frozen=True)
class Panel:
    title: str
    scene: Scene
    options: dict = field(default_factory=dict)
    flag: str = ""  # the guide says that this flag is raised


CASES = {
    "first-lobe": (
        Panel("A faint wave before a large echo", ECHO, flag="onset_in_doubt"),
        Panel("With an anchor on the top record", ECHO, {"anchors": {0: 480e-6}}, "anchored"),
    ),
    "top-cap": (
        Panel("A large wave through the top cap", TOP_CAP),
        Panel("With a no-soil record", TOP_CAP, {"no_soil": TOP_CAP.no_soil()}),
    ),
    "crosstalk": (
        Panel("Crosstalk reaches the wave", CROSSTALK, flag="under_crosstalk"),
        Panel("Grounded, and at a higher frequency", GROUNDED),
    ),
    "near-field": (
        Panel("Sent at 2 kHz", replace(SOUND, frequencies=2e3, resonances=()), flag="near_field"),
        Panel("Recorded again at 12 kHz", SOUND),
    ),
    "noise": (
        Panel("Single shots", NOISY, flag="low_snr"),
        Panel("Stacks of 64 shots", replace(NOISY, noise=NOISY.noise / 8)),
    ),
    "clipped": (
        Panel("The gain is too high", replace(SOUND, clip=0.3), flag="clipped"),
        Panel("Recorded again with less gain", SOUND),
    ),
}


def draw_panel(axes, panel: Panel) -> None:
    records = panel.scene.records()
    with warnings.catch_warnings(action="ignore", category=bewave.BewaveWarning):
        picks = bewave.pick(records, lag=0, polarity=1, **panel.options)
    flags = sorted(set(";".join(picks["flags"]).split(";")) - {""})
    if panel.flag and panel.flag not in flags:
        print(f"The guide is out of date: {panel.title!r} has no flag {panel.flag}.")

    removed = panel.options["no_soil"].received if "no_soil" in panel.options else 0
    for row, (record, pick) in enumerate(zip(records, picks.itertuples(), strict=True)):
        trace = record.received - removed
        axes.plot(1e6 * record.times, row - 0.47 * trace / np.abs(trace).max(), color=INK, lw=0.4)
        axes.plot(1e6 * panel.scene.truth[row], row, "|", color=ORANGE, ms=16, mew=1.5)
        axes.hlines(row, pick.travel_time_low_us, pick.travel_time_high_us, BLUE, lw=4, alpha=0.4)
        face = BLUE if pick.quality == "good" else "white"
        axes.plot(pick.travel_time_us, row, "o", color=BLUE, mfc=face, ms=4.5)

    counts = ", ".join(f"{n} {quality}" for quality, n in Counter(picks["quality"]).items())
    verdict = f"{counts}. Flags: {', '.join(flags)}" if flags else f"{counts}. No flags"
    print(f"{panel.title}: {verdict}")
    axes.set(title=panel.title, xlabel=f"Time (µs)\n{textwrap.fill(verdict, 58)}", yticks=[])
    axes.set(xlim=(-30, 2.1e6 * panel.scene.truth.max()), ylim=(len(records) - 0.3, -0.7))


@styled
def draw(name: str, panels: tuple[Panel, Panel]) -> None:
    figure, both = new_figure(1, 2, size=(8.0, 3.3))
    for axes, panel in zip(both, panels, strict=True):
        draw_panel(axes, panel)
    both[0].set_ylabel("Synthetic records")
    key = {
        "true onset": {"marker": "|", "color": ORANGE, "ms": 10, "mew": 1.5},
        "good pick": {"marker": "o", "color": BLUE},
        "doubtful pick": {"marker": "o", "color": BLUE, "mfc": "white"},
    }
    marks = [Line2D([], [], ls="", label=label, **look) for label, look in key.items()]
    marks.append(Line2D([], [], color=BLUE, lw=4, alpha=0.4, label="90% interval"))
    figure.legend(handles=marks, loc="outside upper center", ncols=4)
    figure.savefig(IMAGES / f"doubtful-{name}.png", dpi=110)


if __name__ == "__main__":
    for name, panels in CASES.items():
        draw(name, panels)
