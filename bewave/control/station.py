"""The things that a test is run on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bewave.control.operator import NoOperator, Operator
from bewave.instruments.protocols import Clock, Mechanics
from bewave.instruments.waves.bench import Bench


@dataclass(frozen=True)
class Station:
    mechanics: Mechanics
    clock: Clock
    waves: Bench | None = None
    operator: Operator = field(default_factory=NoOperator)
    # Virtual time stands still while the loop works, so nothing then needs a thread.
    real_time: bool = True
    # A virtual rig's state, saved with each checkpoint. It marks the run as simulated.
    snapshot: Callable[[], Any] | None = None
