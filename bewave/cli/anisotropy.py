"""bewave anisotropy"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from bewave.cli.console import say, warn


class Basis(StrEnum):
    STRESS = "stress"
    VOID_RATIO = "void-ratio"


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders written by bewave reduce.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The table of ratios: .csv or .xlsx.")
    ] = Path("ratios.csv"),
    at: Annotated[Basis, typer.Option(help="What is equal in the states compared.")] = Basis.STRESS,
    plot: Annotated[
        Path | None,
        typer.Option(help="The figure: .png, .pdf or .svg.", show_default="a PNG beside the table"),
    ] = None,
    units: Annotated[str, typer.Option(metavar="[si|us]", help="Units of the results.")] = "si",
) -> None:
    """Ratios of Vs and Gmax between wave modes, from one reduced test or from twins."""
    from bewave.report.anisotropy import write_anisotropy

    choices: dict[str, Any] = {"basis": at.value, "units": units.lower()}
    plot = plot or output.with_name(f"{output.stem}.png")
    lines, warnings = write_anisotropy(folders, output, plot, **choices)
    warn(warnings)
    say("\n".join([*lines, f"Wrote {output} and {plot}"]))
