"""Where drivers report what they say to a device and what it answers, a line at a time."""

from collections.abc import Callable

Transcript = Callable[[str], None]


def no_transcript(line: str) -> None:
    """The default: keep nothing."""
