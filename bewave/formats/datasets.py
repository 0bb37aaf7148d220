"""Finding the synthetic examples that come with bewave."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def dataset(name: str) -> Path:
    """The example's folder: inside the package once installed, beside it in a checkout."""
    installed = _PACKAGE / "datasets" / name
    return installed if installed.is_dir() else _PACKAGE.parent / "datasets" / name
