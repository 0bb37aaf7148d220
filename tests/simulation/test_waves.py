import numpy as np
import pytest

from bewave.instruments.waves.protocols import Pulse
from bewave.simulation.waves import LAG, VirtualWaves

PULSE = Pulse(20e3, 2.0)


def quiet_shot(arrangement="soil", velocity=200.0, mode="HV", crosstalk=0.0, pulse=PULSE):
    virtual = VirtualWaves(lambda mode: velocity, lambda: 0.02)
    virtual.noise = virtual.mains = 0.0
    virtual.arrangement, virtual.crosstalk = arrangement, crosstalk
    span = 1.0 if arrangement == "tip_to_tip" else 0.06
    trace = virtual.bench.shoot(mode, pulse, window=1e-3, span=span)
    return trace.t0 + trace.dt * np.arange(trace.received.size), trace.received


def onset(times, volts, after=-1.0):
    size = np.abs(volts) * (times > after)
    return times[np.argmax(size > 0.005 * size.max())]


@pytest.mark.parametrize(("mode", "length", "velocity"), [("HV", 0.0535, 110), ("VH", 0.016, 250)])
def test_the_soils_wave_starts_at_its_travel_time_plus_the_lag(mode, length, velocity):
    times, volts = quiet_shot(velocity=velocity, mode=mode)
    after = 400e-6 if mode == "HV" else -1
    assert onset(times, volts, after) == pytest.approx(length / velocity + LAG, abs=2e-6)


def test_touching_tips_give_the_lag_and_ring_after_the_drive():
    times, volts = quiet_shot("tip_to_tip")
    assert onset(times, volts) == pytest.approx(LAG + 1e-6, abs=1.5e-6)
    assert np.abs(volts[times > PULSE.duration + LAG]).max() > 0.3 * np.abs(volts).max()


def test_the_top_caps_wave_stays_put_and_fades_as_the_soil_stiffens():
    times, alone = quiet_shot("no_soil")
    early = times < 200e-6
    soft, stiff = (quiet_shot(velocity=velocity)[1][early] for velocity in (100, 250))
    assert np.corrcoef([alone[early], soft, stiff]).min() > 0.999
    assert np.ptp(alone) > np.ptp(soft) > 1.5 * np.ptp(stiff)


def test_crosstalk_is_a_copy_of_the_drive_at_time_zero():
    times, volts = quiet_shot(crosstalk=0.005)
    during = times < PULSE.duration
    assert np.corrcoef(volts[during], PULSE.volts(times[during]))[0, 1] > 0.9


def test_a_wave_later_than_the_window_does_not_wrap_into_it():
    times, volts = quiet_shot(velocity=0.0535 / 4.6e-3)
    assert np.abs(volts[times > 400e-6]).max() == 0


def test_the_same_seed_gives_the_same_shot():
    def shot(seed):
        bench = VirtualWaves(lambda mode: 200.0, seed=seed).bench
        return bench.shoot("HV", PULSE, window=1e-3, span=0.1).received

    assert (shot(1) == shot(1)).all() and (shot(1) != shot(2)).any()
