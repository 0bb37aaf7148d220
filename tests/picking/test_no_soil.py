import numpy as np
import pytest

from bewave import Record
from bewave.picking.prepare import without_reference

DT, T0, FREQUENCY = 5e-7, -1e-4, 20e3
TIME = T0 + DT * np.arange(2000)


def ringing(start):
    cycles = np.maximum(TIME - start, 0) * FREQUENCY
    return np.sin(2 * np.pi * cycles) * np.exp(-cycles)


@pytest.mark.parametrize("arrival", [140e-6, 150e-6, 175e-6])
def test_a_soil_wave_that_overlaps_the_frame_s_is_left_whole(arrival):
    sent = np.sin(2 * np.pi * np.clip(TIME * FREQUENCY, 0, 1))
    frame, soil = ringing(100e-6), 2 * ringing(arrival)
    noise = np.random.default_rng(3).normal(0, 0.005, TIME.size)
    record = Record(0.4 * frame + soil + noise, DT, T0, sent)
    [cleaned] = without_reference([record], Record(frame, DT, T0, sent))
    np.testing.assert_allclose(cleaned.received, soil + noise, atol=0.01)
