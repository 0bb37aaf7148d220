"""Errors that a user can act on. A message names the file, the place, the cause and the remedy."""


class BewaveError(Exception):
    """Base of every error that the command line prints without a traceback."""

    exit_status = 1


class InputError(BewaveError, ValueError):
    """A file, setting or argument cannot be used as it is."""

    exit_status = 2


class InstrumentError(BewaveError):
    """A device is missing, silent or in the wrong state."""


class StorageError(BewaveError):
    """Something could not be saved: a full disk, a locked file, a missing permission."""
