"""Addresses in rig files."""

from bewave.errors import InputError


def refuse_placeholder(address: str, name: str) -> None:
    """A template's address, such as "<VISA address>", must never be dialled."""
    if not address.strip() or "<" in address:
        raise InputError(
            f'{name}: the address "{address}" has not been filled in. Put the address of your '
            "instrument in the rig file, or try it without instruments with --simulate."
        )
