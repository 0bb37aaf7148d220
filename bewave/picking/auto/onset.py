"""Where on the template the wave begins: the likeliest reading of its front, and the rivals."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bewave.picking.arrivals import Wave
from bewave.picking.auto.front import Front
from bewave.picking.auto.lobes import FINE, Reading, passes, readings
from bewave.picking.auto.template import Template

CONFIDENCE = 0.9  # readings are added to the interval until they have this much probability
NEGLIGIBLE = 0.02  # a reading less probable than this is never added
UNREAD = 0.01  # the weight of the wave's being unlike any reading
LEAST_READ = 0.8  # of the probability, which the readings in the interval must have
SAME_SIGN_ODDS = 2.0  # elements are usually wired so that the first lobe has the drive's sign
WRONG_POLARITY = 0.003  # the chance that a known polarity does not hold in the soil
SAME_PACKET = (0.38, 8)  # the onset's time over the strong part's; what is sooner is not its start
DISPERSION = 0.009  # of the travel time: in damped soil the front runs faster than the crests
BROAD_LOBE = 0.13  # periods by which the first lobe may leave zero before its onset as read
RIPPLE = 0.08  # of the largest swing; a lobe this faint may be broadened by the near field alone
FORERUNNER = (0.12, 0.7)  # its least size against the first lobe, and its most lead in periods
MOST_SCATTER = 0.08  # of the largest swing; more could hide a first lobe and its trough


@dataclass(frozen=True)
class Onset:
    """On the template's axis. `earliest` and `latest` span the other readings that remain."""

    theta: float
    error: float  # standard deviation
    earliest: float
    latest: float
    doubt: str = ""  # the flag that says why it cannot be trusted

    def doubted(self, doubt: str, *others: float) -> "Onset":
        earliest, latest = min(self.earliest, *others), max(self.latest, *others)
        return replace(self, earliest=earliest, latest=latest, doubt=self.doubt or doubt)


class _Candidate(NamedTuple):
    chance: float
    theta: float
    reading: Reading


def find_onset(template: Template, front: Front, wave: Wave, polarity: int | None) -> Onset:
    period, middle = template.period, template.axis.middle
    found = _candidates(template, front, wave, polarity)
    if not found:
        guess = template.strong - period / 2
        return Onset(guess, period / 4, guess - period, guess + period, "no_clear_onset")
    covered, theta, best = found[0]
    error = math.hypot(best.error * period, DISPERSION * (middle + theta))
    onset = Onset(theta, error, theta, theta)
    for rival in found[1:]:
        if covered >= CONFIDENCE or rival.chance < NEGLIGIBLE:
            break
        covered += rival.chance
        if abs(rival.theta - theta) > period / 8:
            onset = onset.doubted("ambiguous_cycle", rival.theta)
    if best.onset - best.departure > BROAD_LOBE * FINE and best.crest > 4 * best.scatter:
        # Two arrivals have run together into one lobe, and the first starts at its foot.
        foot = float(front.theta[best.foot])
        onset = replace(onset, theta=foot if best.crest > RIPPLE else theta)
        onset = onset.doubted("broad_lobe", foot - period / 2)
    if _has_forerunner(front, best):
        onset = onset.doubted("ambiguous_cycle", theta - FORERUNNER[1] * period)
    if covered < LEAST_READ or best.scatter > MOST_SCATTER:
        onset = onset.doubted("no_clear_onset", theta - period / 2, theta + period)
    return onset


def _has_forerunner(front: Front, reading: Reading) -> bool:
    """A small lobe of the same sign just ahead: the direct wave, cut off by a wall's echo."""
    size, lead = FORERUNNER
    stop = max(round(reading.onset - 0.1 * FINE), 2 * FINE)
    start = round(stop - (lead - 0.1) * FINE)
    top = start + int(np.argmax(reading.sign * front.wave[start:stop]))
    before = np.max(reading.sign * front.wave[start - FINE : start])
    least = max(size * reading.crest, 1.5 * front.scatter[top], 1.5 * before, 0.015)
    return bool(reading.sign * front.wave[top] > least)


def _candidates(
    template: Template, front: Front, wave: Wave, polarity: int | None
) -> list[_Candidate]:
    """The likeliest first. A trough counts only as far as no earlier one did."""
    period, middle = template.period, template.axis.middle
    found = []
    for sign in (1, -1):
        remaining = 1.0
        for reading in readings(front.wave, front.scatter, sign):
            theta = float(front.theta[0] + reading.onset * period / FINE)
            wavelengths = (middle + theta) / period
            chance = reading.chance_as_s(wavelengths) if wave == "S" else reading.chance_as_p()
            chance *= remaining * passes(
                (middle + theta) / (middle + template.strong), *SAME_PACKET
            )
            remaining -= chance
            if polarity is None:
                chance *= reading.support_for_sign(wavelengths) / (
                    1 if sign > 0 else SAME_SIGN_ODDS
                )
            elif sign != polarity:
                chance *= WRONG_POLARITY
            found.append(_Candidate(chance, theta, reading))
    total = sum(each.chance for each in found) + UNREAD
    found = [each._replace(chance=each.chance / total) for each in found]
    return sorted((each for each in found if each.chance > NEGLIGIBLE), key=lambda c: -c.chance)
