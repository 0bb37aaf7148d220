"""How NI cards mislead. Each trap is shown to be set, then avoided."""

import os
import sys
from dataclasses import replace

import numpy as np
import pytest

from bewave.errors import InputError, InstrumentError
from bewave.instruments.waves.bench import Bench
from tests.emulators.wave_rigs import NI, Wire, best_fit_time, emulated_rig
from tests.instruments.mechanics.bench import ManualClock
from tests.instruments.waves.shots import PULSE, delay, shoot


def test_ni_clocks_are_read_back_and_the_drive_lines_up():
    with emulated_rig(NI, NI, max_output_rate=1.9e6) as rig:
        trace = shoot(rig, digitiser='sample_rate = "175.45 kHz"')
    assert 1 / trace.dt == pytest.approx(20e6 / 113)
    assert delay(trace) == pytest.approx(267.3e-6, abs=0.15 * trace.dt)
    # Drawn for the rate requested, the pulse would be 4% long.
    ideal = PULSE.volts(trace.t0 + trace.dt * np.arange(trace.sent.size))
    assert np.abs(trace.sent - ideal).max() < 0.1 * PULSE.amplitude


@pytest.mark.parametrize("simultaneous", [False, True])
def test_the_drive_cannot_ghost_into_the_receiver(simultaneous):
    with emulated_rig(NI, NI, simultaneous=simultaneous) as rig:
        rig.digitiser.ghosting, rig.amplifier = 0.02, 0.9
        trace = shoot(rig)
        assert rig.digitiser.log.count("ReadAnalogF64") == (1 if simultaneous else 2)
    assert np.abs(trace.received[: round((PULSE.duration - trace.t0) / trace.dt)]).max() == 0
    assert (1 / trace.dt, trace.sent.max()) == pytest.approx((1e6, 1.8), rel=0.01)


def test_a_multiplexed_card_measures_each_pulse_s_drive_once_in_each_round():
    with emulated_rig(NI, NI) as rig, Bench(rig.settings()) as bench:
        for rig.amplifier in (1.0, 0.5):
            rig.digitiser.log.clear()
            with bench.firing():
                for sign in (1, -1, 1, -1):
                    trace = bench.shoot("HV", replace(PULSE, polarity=sign), window=1e-3, span=1)
                    crest = trace.sent[round((25e-6 - trace.t0) / trace.dt)]
                    assert crest == pytest.approx(2 * sign * rig.amplifier, rel=0.01)
            assert rig.digitiser.log.count("ReadAnalogF64") == 4 + 2


def test_a_card_that_cannot_name_its_trigger_is_given_the_usual_name_before_its_data():
    with emulated_rig(NI, NI, simultaneous=True) as rig:
        rig.digitiser.trigger_name = None
        assert delay(shoot(rig)) == pytest.approx(267.3e-6, abs=1e-6)
        after_the_trigger = rig.digitiser.log[rig.digitiser.log.index("CfgDigEdgeStartTrig") :]
    assert after_the_trigger.index("WriteAnalogF64") < after_the_trigger.index("StartTask")


def test_a_trigger_with_no_route_names_the_cause():
    with emulated_rig(NI, NI) as rig:
        rig.digitiser.trigger_name = "/Dev2/ai/StartTrigger"
        with pytest.raises(InstrumentError, match="on one card"):
            shoot(rig)


@pytest.mark.parametrize("digitiser", [NI, "tektronix-tds"])
def test_the_wait_for_the_mains_comes_after_the_tasks_are_built(digitiser):
    with emulated_rig(NI, digitiser, simultaneous=True) as rig:
        clock, calls = ManualClock(), rig.pulser.log
        clock.sleep = lambda seconds: calls.append("sleep")
        with Bench(rig.settings(), clock) as bench:
            bench.shoot("HV", PULSE, window=1e-3, span=1, with_mains=True)
    last_sleep = max(index for index, call in enumerate(calls) if call == "sleep")
    assert calls[last_sleep + 1] == "StartTask"


def test_a_usb_6008_is_refused_for_what_it_lacks():
    with emulated_rig(NI, NI, max_output_rate=0) as rig:
        rig.pulser.output_ranges = [0.0, 5.0]
        with pytest.raises(InputError, match="no clocked output"):
            shoot(rig)


def test_ni_filter_delays_are_taken_off_the_time_axis():
    with emulated_rig(NI, NI, {"HV": Wire(drive=None)}, simultaneous=True) as rig:
        rig.digitiser.input_delay_samples, rig.digitiser.output_delay = 40 + 5 / 512, 180e-6
        trace = shoot(rig, digitiser='sample_rate = "200 kHz"')
    assert best_fit_time(trace, trace.received, PULSE) == pytest.approx(267.3e-6, abs=1e-6)
    assert trace.t0 + trace.dt * trace.received.size >= 1e-3


@pytest.mark.skipif(
    sys.platform == "win32" and "WINEPREFIX" in os.environ,
    reason="Wine 8 ends a large socket write early, and gRPC, which expects all of it, aborts",
)
def test_ni_records_beyond_grpcs_default_message_size():
    with emulated_rig(NI, NI, simultaneous=True, max_input_rate=2e6) as rig:
        bench = Bench(rig.settings(digitiser='sample_rate = "2 MHz"'))
        with bench:
            assert bench.shoot("HV", PULSE, window=0.13, span=1).received.size > 290_000


def test_an_ni_output_stopped_in_mid_pulse_is_taken_to_zero():
    with emulated_rig(NI, NI) as rig:
        ends = []

        def stop_half_way(channel, volts):
            ends.append(volts)
            if len(ends) == 2:
                rig.pulser.outputs[channel] = 1.7

        rig.pulser.on_output = stop_half_way
        rig.pulser.fail("ReadAnalogF64", -200284)
        with pytest.raises(InstrumentError, match="-200284"):
            shoot(rig)
        assert ends == [0, 0, 0]  # on connecting, at the end of the buffer, after the failure
        assert rig.output_is_off and not rig.pulser.tasks


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ({"max_output_rate": 5e3}, "too few to draw"),
        ({"max_input_rate": 24e3}, "too slow to record"),
    ],
)
def test_a_slow_ni_card_is_refused(card, message):
    with emulated_rig(NI, NI, **card) as rig, pytest.raises(InputError, match=message):
        shoot(rig)


def test_an_ni_digitiser_needs_an_ni_pulser():
    with emulated_rig(digitiser=NI) as rig, pytest.raises(InputError, match="starts the pulse"):
        shoot(rig)
