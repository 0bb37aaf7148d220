"""How long work reports its progress without printing."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # what is being done, steps done, steps in all


def no_progress(label: str, done: int, total: int) -> None:
    """The default: report to nobody."""
