"""Circumstances in which even a clear onset may not be that of the wave sought."""

import numpy as np

from bewave.picking.arrivals import Setup
from bewave.picking.auto.front import Front
from bewave.picking.auto.onset import SAME_PACKET, Onset
from bewave.picking.auto.signals import envelope, smooth
from bewave.picking.auto.template import Template
from bewave.picking.auto.traces import LEAD, Traces

NEAR_FIELD = 1.5  # wavelengths, below which the near field rivals the shear wave
NEAR_FIELD_UNSIGNED = 2.0  # the same, with no polarity to tell them apart
EARLIER_WAVE = 0.12  # of the largest swing; a rejected wave this large may yet be the first
# The same against the first lobe's size, with no polarity to rule out half the lobes.
EARLIER_WAVE_UNSIGNED = ((0.5, 0.8), (0.06, EARLIER_WAVE))
ECHO_DELAY = 2.0  # periods; a wave this much earlier is a separate one
LATER_WAVE = 0.2  # of the largest swing: a rise of the envelope, after the first cycle
RINGING = 2.5  # travel times, by which a wave and its echoes have died away


def with_hazards(
    onset: Onset, template: Template, front: Front, soil: Traces, setup: Setup, moves: bool
) -> Onset:
    theta, period, trigger = onset.theta, template.period, -template.axis.middle
    if np.interp(theta - period / 2, front.theta, front.reached) < 0.5:
        onset = onset.doubted("under_crosstalk", (theta + trigger) / 2)
    first_lobe = np.abs(front.wave[np.abs(front.theta - theta - period / 4) < period / 4])
    least = EARLIER_WAVE
    if setup.polarity is None:
        least = float(np.interp(first_lobe.max(initial=0), *EARLIER_WAVE_UNSIGNED))
    if (earlier := _earlier_wave(front, theta, period, trigger, least)) is not None:
        onset = onset.doubted("earlier_wave", earlier - period / 2)
    if taper := float(np.median(soil.taper)):
        onset = onset.doubted("tapered_drive", theta - 2 * taper)
    if setup.wave == "P":
        return onset
    if theta - trigger < (NEAR_FIELD if setup.polarity else NEAR_FIELD_UNSIGNED) * period:
        onset = onset.doubted("too_close", theta + period, template.strong)
    # Only its moving with the soil could show which of two waves is the shear wave.
    if not moves and (later := _later_wave(soil, template, theta)) is not None:
        onset = onset.doubted("later_wave", later)
    return onset


def _earlier_wave(
    front: Front, onset: float, period: float, trigger: float, least: float
) -> float | None:
    """An echo from the walls can outgrow the direct wave, but takes less than twice as long."""
    share = (front.theta - trigger) / (onset - trigger)
    apart = (share > 0.5) & (front.theta < onset - ECHO_DELAY * period)
    near = (share > SAME_PACKET[0]) & (front.theta < onset - period / 2)
    earlier = near & (np.abs(front.wave) > least + 2 * front.scatter)
    # So far from the tracked point, the records are out of step, and it shows as scatter too.
    earlier |= apart & (np.abs(front.wave) + front.scatter > EARLIER_WAVE)
    return float(front.theta[earlier.argmax()]) if earlier.any() else None


def _later_wave(soil: Traces, template: Template, onset: float) -> float | None:
    """θ at the peak of a second wave, if most records have one."""
    times, period = template.members.times[:, None], template.period
    steps, stretch = np.arange(soil.rows.shape[1]) - LEAD, template.axis.stretch(times)
    theta, outline = (steps - times) / stretch, smooth(envelope(soil.rows), period / 4)
    lowest = np.minimum.accumulate(np.where(theta > onset + period, outline, np.inf), axis=1)
    rung_out = steps > RINGING * (times + stretch * onset) + soil.duration[:, None]
    rise = np.where(rung_out, outline, outline - lowest)
    has_one = rise.max(axis=1) > LATER_WAVE + 2 * soil.noise
    if has_one.mean() < 0.5:
        return None
    return float(theta[has_one, rise[has_one].argmax(axis=1)].max())
