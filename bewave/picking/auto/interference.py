"""Waves that arrive with the shear wave, but move less than it does down the waterfall."""

from dataclasses import dataclass

import numpy as np

from bewave.arrays import Array, Indices
from bewave.picking.auto import stationary
from bewave.picking.auto.signals import ramp
from bewave.picking.auto.template import Aligned, Axis, Stack
from bewave.picking.auto.traces import Grid, Traces

# A P wave through the pore water keeps its speed, but rings the elements at a resonance that
# rises with stiffness. Its crests move about half as far as the shear wave's, in log time.
PRECURSOR_EXPONENT = 0.45
PRECURSOR_REACH = 0.11  # in its own log time; stacking locally allows for other exponents


@dataclass(frozen=True)
class Interference:
    response: Array  # of the stationary part
    precursor: Stack | None = None

    def within(
        self, rest: Traces, trust: Array, times: Array, own: Indices, grid: Grid
    ) -> tuple[Array, Array]:
        """The stationary part and the precursor in records that are less the soil's wave."""
        fixed = stationary.fitted(stationary.render(self.response, rest), rest.rows, trust)
        if self.precursor is None:
            return fixed, np.zeros_like(fixed)
        aligned = _as_precursor(rest, times, self.precursor.axis)
        shapes = self.precursor.predict(aligned, own, PRECURSOR_REACH)
        shapes = aligned.to_grid(shapes, grid) * rest.valid
        shapes *= ramp(1 + (times[:, None] - grid.times) / grid.period)
        return fixed, stationary.fitted(shapes, rest.rows - fixed, trust)


def stack_precursor(unexplained: Traces, times: Array) -> Stack:
    middle = float(np.median(times))
    axis = Axis(np.arange(-np.ceil(middle), max(middle, 8)), middle, 1.0)
    return Stack(_as_precursor(unexplained, times, axis), np.ones(len(times)))


def _as_precursor(traces: Traces, times: Array, axis: Axis) -> Aligned:
    return Aligned.of(traces, axis.middle * (times / axis.middle) ** PRECURSOR_EXPONENT, axis)
