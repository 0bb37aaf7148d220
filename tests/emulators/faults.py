"""Faults that an emulator has been told to show."""

import re
from dataclasses import dataclass


@dataclass
class Fault:
    pattern: str
    how: object
    times: int
    after: int  # matching messages that pass first


def next_fault(faults, message):
    """How to misbehave on this message, or None."""
    for fault in faults:
        if fault.times and re.search(fault.pattern, message, re.IGNORECASE):
            if fault.after:
                fault.after -= 1
                continue
            fault.times -= 1
            return fault.how
    return None
