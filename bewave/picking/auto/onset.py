"""Where on the template the wave begins, on the evidence of all the records."""

from dataclasses import dataclass, replace

import numpy as np

from bewave.arrays import Array
from bewave.picking.arrivals import Wave
from bewave.picking.auto.lobes import FINE, MARGIN, Reading, passes, readings
from bewave.picking.auto.signals import TINY, dot, envelope, sample, smooth
from bewave.picking.auto.template import Template
from bewave.picking.auto.traces import LEAD, Traces

CONFIDENCE = 0.9  # readings are added to the interval until they have this much probability
SAME_SIGN_ODDS = 2.0  # elements are usually wired so that the first lobe has the drive's sign
WRONG_POLARITY = 0.003  # the chance that a known polarity does not hold in the soil
UNREAD = 0.01  # the weight of the wave's being unlike any reading
SAME_PACKET = (0.38, 8)  # the onset time over that of the strong part; what is sooner is crosstalk
NEAR_FIELD = 1.5  # wavelengths, below which the near field rivals the shear wave
NEAR_FIELD_UNSIGNED = 2.0  # the same, with no polarity to tell them apart
BROAD_LOBE = 0.2  # periods by which the first lobe may start before its onset as read
MOST_SCATTER = 0.08  # of the largest swing; more would hide a first lobe and its trough
ECHO_DELAY = 2.0  # periods; a wave this much earlier is a separate one, and may be half as large
EARLIER_WAVE = 0.12  # of the largest swing; a rejected wave this large may yet be the first
RINGING = 2.5  # travel times, by which a wave and its echoes have died away
LATER_WAVE = 0.2  # of the largest swing: a rise of the envelope, after the first cycle


@dataclass(frozen=True)
class Onset:
    """On the template's axis. `earliest` and `latest` span the other readings that remain."""

    theta: float
    error: float  # standard deviation
    earliest: float
    latest: float
    doubt: str = ""  # the flag that says why it cannot be trusted

    def also(self, theta: float, doubt: str) -> "Onset":
        earliest, latest = min(self.earliest, theta), max(self.latest, theta)
        return replace(self, earliest=earliest, latest=latest, doubt=self.doubt or doubt)


@dataclass(frozen=True)
class Front:
    """The stack of the records that are quietest before the wave, sampled finely."""

    theta: Array
    wave: Array  # its largest swing is 1
    scatter: Array  # between records, with their noise
    weights: Array

    @classmethod
    def of(cls, template: Template, raw: Traces, soil: Traces, moves: bool) -> "Front":
        members, cycles = template.members, template.cycles
        rows = members.rows if moves else members.rows + _change_of_drive(template, soil)
        before = members.valid * ((cycles > -3) & (cycles < -0.5))
        count = before.sum(axis=1) + 1e-3
        removed = members.from_grid(raw.rows - soil.rows) / template.peaks[:, None]
        weights = template.weights
        for _ in range(2):
            stray = rows - members.mean(rows, weights) * (cycles > -1.3)
            power = dot(before, stray**2 + 0.3 * removed**2) / count
            weights = template.weights * count / (power + 0.03**2)
        weights = weights / weights.sum()
        mean = members.mean(rows, weights)
        variance = np.abs(smooth(members.mean((rows - mean) ** 2, weights), template.period / 5))
        noise = np.linalg.norm(weights * soil.noise / template.peaks)
        # Neighbours share their interference, so many records count as only a few.
        scatter = np.sqrt(variance * max(weights @ weights, 0.3) + noise**2)
        mean = smooth(mean, template.period * min(4 * noise, 0.06))
        step, theta = template.period / FINE, members.axis.theta
        fine = np.arange(theta[0] - MARGIN * step, theta[-1], step)
        wave, scatter = sample(np.stack([mean, scatter]), (fine - theta[0])[None])
        peak = (
            np.abs(
                wave[np.abs(fine - template.strong - 1.5 * template.period) < 2.5 * template.period]
            ).max()
            + TINY
        )
        return cls(fine, wave / peak, np.abs(scatter) / peak, weights)


def _change_of_drive(template: Template, soil: Traces) -> Array:
    """What to add to each member, for all to look as if they had had the middle one's drive."""
    members = template.members
    predicted = template.predict(members, np.full(len(soil), -1))
    order = np.argsort(soil.duration / template.axis.stretch(members.times))
    predicted /= np.abs(predicted * template.window).max(axis=1, keepdims=True) + TINY
    sizes = np.abs(members.rows * template.window).max(axis=1, keepdims=True)
    return sizes * (predicted[order[len(order) // 2]] - predicted)


def find_onset(template: Template, front: Front, wave: Wave, polarity: int | None) -> Onset:
    period, trigger = template.period, -template.axis.middle
    found = _weighed_readings(template, front, wave, polarity)
    if not found:
        guess = template.strong - period / 2
        return Onset(guess, period / 4, guess - period, guess + period, "no_clear_onset")
    chance, theta, best = found[0]
    onset = Onset(theta, best.error * period, theta, theta)
    for other_chance, other, _ in found[1:]:
        if chance >= CONFIDENCE or other_chance < 0.02:
            break
        chance += other_chance
        if abs(other - theta) > period / 8:
            onset = onset.also(other, "ambiguous_cycle")
    slow_rise = (best.onset - best.departure) / FINE
    if slow_rise > BROAD_LOBE and best.crest > 4 * best.scatter:
        onset = replace(onset, theta=float(front.theta[best.foot]))
        onset = onset.also(onset.theta - period / 2, "broad_lobe")
    if chance < CONFIDENCE - 0.1 or best.scatter > MOST_SCATTER:
        onset = onset.also(theta - period / 2, "no_clear_onset").also(theta + period, "")
    # An echo from the walls can outgrow the direct wave, but takes less than twice as long.
    apart = (front.theta > (theta + trigger) / 2) & (front.theta < theta - ECHO_DELAY * period)
    least = np.where(apart, EARLIER_WAVE / 2 + front.scatter, EARLIER_WAVE + 2 * front.scatter)
    earlier = (
        (front.theta < theta - period / 2)
        & (front.theta > trigger + SAME_PACKET[0] * (theta - trigger))
        & (np.abs(front.wave) > least)
    )
    if earlier.any():
        onset = onset.also(front.theta[earlier.argmax()] - period / 2, "earlier_wave")
    if wave == "P":
        return onset
    if theta - trigger < (NEAR_FIELD if polarity else NEAR_FIELD_UNSIGNED) * period:
        onset = onset.also(max(theta + period, template.strong), "too_close")
    return onset


def later_packet(soil: Traces, template: Template, onset: float) -> float | None:
    """θ at the peak of a second wave, if most records have one."""
    members, period = template.members, template.period
    stretch = template.axis.stretch(members.times)
    theta = (np.arange(soil.rows.shape[1]) - LEAD - members.times[:, None]) / stretch[:, None]
    outline, after = smooth(envelope(soil.rows), period / 4), theta > onset + period
    rise = outline - np.minimum.accumulate(np.where(after, outline, np.inf), axis=1)
    arrival = members.times + stretch * onset
    rung_out = np.arange(soil.rows.shape[1]) > (RINGING * arrival + soil.duration)[:, None]
    rise = np.where(rung_out, outline, rise)
    has_one = rise.max(axis=1) > LATER_WAVE + 2 * soil.noise
    if has_one.mean() < 0.5:
        return None
    return float(theta[has_one, rise[has_one].argmax(axis=1)].max())


def _weighed_readings(
    template: Template, front: Front, wave: Wave, polarity: int | None
) -> list[tuple[float, float, Reading]]:
    """Probability, θ and reading, the likeliest first. A trough counts if no earlier one did."""
    period, trigger, strong = template.period, -template.axis.middle, template.strong
    found = []
    for sign in (1, -1):
        remaining = 1.0
        for reading in readings(front.wave, front.scatter, sign):
            theta = float(front.theta[0] + reading.onset * period / FINE)
            chance = reading.chance_as_shear() if wave == "S" else reading.chance_as_first_break()
            wavelengths = (theta - trigger) / period
            chance *= remaining * passes((theta - trigger) / (strong - trigger), *SAME_PACKET)
            remaining -= chance
            if polarity is None:
                chance *= reading.support_for_sign(wavelengths) * (
                    1 if sign > 0 else 1 / SAME_SIGN_ODDS
                )
            elif sign != polarity:
                chance *= WRONG_POLARITY
            found.append((chance, theta, reading))
    total = sum(chance for chance, _, _ in found) + UNREAD
    found.sort(key=lambda each: -each[0])
    return [(chance / total, theta, reading) for chance, theta, reading in found if chance > 1e-3]
