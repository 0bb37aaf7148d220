"""The ways in which real instruments mislead. Each trap is shown to be set, then avoided."""

from dataclasses import replace

import numpy as np
import pytest

from bewave.errors import InputError, InstrumentError
from bewave.instruments.waves.bench import Bench, Overvoltage
from bewave.instruments.waves.protocols import Pulse
from tests.emulators.scpi import Kind
from tests.emulators.scpi_generators import GENERATORS, Keysight33500
from tests.emulators.scpi_scopes import SCOPES
from tests.emulators.wave_rigs import NI, Wire, best_fit_time, emulated_rig

PULSE = Pulse(10e3, 2.0)


def shoot(rig, pulse=PULSE, mode="HV", span=0.2, **options):
    with Bench(rig.settings(**options)) as bench:
        return bench.shoot(mode, pulse, window=1e-3, span=span)


def delay(trace, pulse=PULSE):
    return best_fit_time(trace, trace.received, pulse) - best_fit_time(trace, trace.sent, pulse)


def test_an_amplitude_set_before_the_load_reaches_the_element_doubled():
    generator = Keysight33500()
    for command in ("VOLT:UNIT VPP", "VOLT:OFFS 0", "VOLT 4", "OUTP:LOAD INF", "OUTP 1"):
        generator.execute(command)
    assert (generator.highest_volts, generator.errors) == (4.0, [])


@pytest.mark.parametrize("driver", GENERATORS)
def test_the_element_never_sees_more_than_the_amplitude_nor_a_free_running_wave(driver):
    with emulated_rig(driver) as rig:
        trace = shoot(rig)
        assert (rig.pulser.highest_volts, rig.pulser.ran_free) == (2.0, False)
        assert (rig.pulser.bursts, rig.pulser.refused) == (1, [])
        assert abs(trace.sent[:100]).max() < 0.05  # no idle level or offset is left on it


@pytest.mark.parametrize("driver", GENERATORS)
def test_an_amplitude_clipped_in_silence_is_found_before_the_output_goes_on(driver):
    with emulated_rig(driver) as rig:
        settings = rig.settings()
        generous = settings.pulser.model_copy(update={"voltage_limit": 20.0})
        bench = Bench(settings.model_copy(update={"pulser": generous}))
        with bench, pytest.raises(InstrumentError, match="set to 24 but reads back"):
            bench.shoot("HV", replace(PULSE, amplitude=12.0), window=1e-3, span=1)
        assert rig.pulser.highest_volts == 0


def test_a_load_that_cannot_be_changed_keeps_the_output_off():
    with emulated_rig() as rig:
        rig.pulser.voltage_limits = True
        with pytest.raises(InstrumentError, match="limits enabled"):
            shoot(rig)
        assert rig.pulser.highest_volts == 0
        rig.pulser.outputs[1].load = np.inf  # the user's limits may then stay on
        assert shoot(rig).sent.max() == pytest.approx(2, rel=0.05)


def test_a_key_that_a_siglent_drops_without_an_error_is_found():
    with emulated_rig("siglent-sdg") as rig:
        rig.pulser.fail("TRSR,MAN", "silence")
        with pytest.raises(InstrumentError, match='TRSR was set to MAN but reads back "INT"'):
            shoot(rig)
        assert (rig.pulser.errors, rig.pulser.ran_free) == ([], False)


def test_a_trigger_that_is_accepted_but_fires_nothing_is_no_shot():
    with emulated_rig("rigol-dg1000z", "rigol-ds1000z") as rig, Bench(rig.settings()) as bench:
        bench.shoot("HV", PULSE, window=1e-3, span=0.2)
        rig.pulser.fail("BURS:TRIG$", "silence")
        bench._devices["digitiser"].link.timeout = 0.3
        with pytest.raises(InstrumentError, match="waited"):
            bench.shoot("HV", PULSE, window=1e-3, span=0.2)
        assert rig.output_is_off


@pytest.mark.parametrize("driver", [name for name in GENERATORS if name != "keysight-33220a"])
def test_two_pairs_use_their_own_channels_one_output_at_a_time(driver):
    wires = {"HV": Wire(), "HH": Wire(2, 3, 4, delay=201e-6)}
    with emulated_rig(driver, "rigol-ds1000z", wires) as rig, Bench(rig.settings()) as bench:
        for mode, wire in wires.items():
            trace = bench.shoot(mode, PULSE, window=1e-3, span=0.2)
            assert delay(trace) == pytest.approx(wire.delay, abs=trace.dt)
            assert [key for key, output in rig.pulser.outputs.items() if output.on] == [wire.output]


def test_relays_choose_the_pair_and_never_move_under_voltage():
    wires = {"HV": Wire(relays=(101, 102)), "HH": Wire(delay=201e-6, relays=(103, 104))}
    with emulated_rig("keysight-33220a", wires=wires) as rig:
        live = []
        rig.switch.closed = {120}
        rig.switch.on_move = lambda: live.append(rig.pulser.any_output_on)
        for mode, wire in wires.items():
            assert delay(shoot(rig, mode=mode)) == pytest.approx(wire.delay, abs=1e-6)
            assert rig.switch.closed == {120, *wire.relays}
        assert live and not any(live)
        rig.switch.stuck = {102}
        with pytest.raises(InstrumentError, match="relay 102 did not move"):
            shoot(rig)


def test_alternating_polarity_does_not_cycle_the_output_relay():
    with emulated_rig() as rig, Bench(rig.settings()) as bench:
        for polarity in (1, -1, 1, -1):
            bench.shoot("HV", replace(PULSE, polarity=polarity), window=1e-3, span=0.2)
        assert rig.pulser.log.count("OUTP ON") == 1


def test_another_model_is_named_and_sent_nothing_more():
    with emulated_rig() as rig:
        rig.pulser.identity = "TEKTRONIX,AFG1022,1,1"
        with pytest.raises(InstrumentError, match=r"AFG1022.*Keysight 33500"):
            shoot(rig)
        assert rig.pulser.log == ["*IDN?"]


def test_a_channel_that_the_model_lacks_is_refused():
    with emulated_rig("keysight-33220a", wires={"HV": Wire(output=2)}) as rig:
        with pytest.raises(InputError, match="has no channel 2"):
            shoot(rig)
        assert rig.pulser.bursts == 0


def test_an_output_left_on_by_a_killed_run_goes_off_on_connecting():
    with emulated_rig() as rig, Bench(rig.settings()) as bench:
        rig.pulser.outputs[1].on = rig.pulser.outputs[2].on = True
        bench.connect()
        assert [output.on for output in rig.pulser.outputs.values()] == [False, True]


def test_too_much_voltage_from_an_amplifier_stops_all_firing():
    with emulated_rig() as rig, Bench(rig.settings()) as bench:
        rig.amplifier = 1.7
        for _ in range(2):
            with pytest.raises(Overvoltage, match="V peak for 3 V set, above the limit"):
                bench.shoot("HV", replace(PULSE, amplitude=3.0), window=1e-3, span=1)
        assert (rig.pulser.bursts, rig.output_is_off) == (1, True)


@pytest.mark.parametrize("driver", SCOPES)
def test_a_scope_is_fired_at_only_once_it_is_ready(driver):
    with emulated_rig(digitiser=driver) as rig:
        scope = rig.digitiser
        shoot(rig)
        assert scope.lost_triggers == 0
        last = scope.sweep
        scope.single()
        scope.see({1: PULSE.volts}, PULSE.duration)  # as a driver that did not wait would
        assert (scope.lost_triggers, scope.sweep) == (1, last)


@pytest.mark.parametrize("driver", SCOPES)
def test_samples_that_are_newlines_and_blocks_with_no_ending_are_read(driver):
    with emulated_rig(digitiser=driver) as rig:
        rig.digitiser.block_ending = b""
        payloads, encode = [], rig.digitiser.payload
        rig.digitiser.payload = lambda *codes: payloads.append(encode(*codes)) or payloads[-1]
        rig.noise = 0.15
        received, true = shoot(rig).received, rig.digitiser.sweep.volts[2]
        true = true[:: true.size // received.size]
        assert b"\n" in payloads[0]
        assert np.abs(received - true)[np.abs(true) < 0.19].max() < 0.0011


@pytest.mark.parametrize("driver", SCOPES)
def test_an_empty_capture_is_an_error(driver):
    with emulated_rig(digitiser=driver) as rig:
        rig.digitiser.empty_reads = 1
        with pytest.raises(InstrumentError, match="sent 0 samples"):
            shoot(rig)


@pytest.mark.parametrize(
    ("driver", "points"), [("rigol-ds1000z", 600_000), ("tektronix-dpo", 100_000)]
)
def test_a_deep_record_comes_whole_on_an_unstretched_axis(driver, points):
    with emulated_rig(digitiser=driver) as rig:
        rate = {"rigol-ds1000z": 100, "tektronix-dpo": 20}[driver]
        trace = shoot(rig, digitiser=f'sample_rate = "{rate} MHz"')
        assert trace.received.size == points
        assert trace.dt == pytest.approx(rig.digitiser.sweep.dt, rel=1e-7)
        assert np.abs(trace.received - rig.digitiser.sweep.volts[2]).max() < 0.0011


def test_a_setting_that_a_scope_ignores_is_found():
    with emulated_rig() as rig:
        rig.digitiser.setting("CH2:PRObe", 10.0, Kind(lambda text: 10.0))
        with pytest.raises(InstrumentError, match="CH2:PRO was set to 1"):
            shoot(rig)


def test_keysight_holes_are_missing_samples_not_volts():
    with emulated_rig(digitiser="keysight-infiniivision") as rig:
        rig.digitiser.holes = 3
        trace = shoot(rig)
        assert np.isnan(trace.received).sum() == 3 and not trace.clipped


def test_keysights_telnet_port_is_refused_without_dialling_it():
    with emulated_rig(digitiser="keysight-infiniivision") as rig:
        rig.digitiser.address = "<never dialled>"
        settings = rig.settings()
        telnet = settings.digitiser.model_copy(update={"address": "TCPIP::::5024::SOCKET"})
        bench = Bench(settings.model_copy(update={"digitiser": telnet}))
        with bench, pytest.raises(InputError, match="Use port 5025"):
            bench.connect()


def test_ni_clocks_are_read_back_and_the_skew_is_removed():
    with emulated_rig(NI, NI, max_output_rate=1.9e6) as rig:
        trace = shoot(rig, digitiser='sample_rate = "175.45 kHz"')
    assert 1 / trace.dt == pytest.approx(20e6 / 113)
    assert trace.settings["skew_removed"] == pytest.approx(trace.dt / 2)
    assert delay(trace) == pytest.approx(267.3e-6, abs=0.15 * trace.dt)
    # Drawn for the rate requested, the pulse would be 4% long.
    ideal = PULSE.volts(trace.t0 + trace.dt * np.arange(trace.sent.size))
    assert np.abs(trace.sent - ideal).max() < 0.1 * PULSE.amplitude


def test_ni_scans_the_receiver_before_the_drive_can_ghost_into_it():
    with emulated_rig(NI, NI) as rig:
        rig.digitiser.ghosting = 0.02
        trace = shoot(rig)
    assert np.abs(trace.received[: round((PULSE.duration - trace.t0) / trace.dt)]).max() == 0


def test_ni_filter_delays_are_taken_off_the_time_axis():
    with emulated_rig(NI, NI, {"HV": Wire(drive=None)}, simultaneous=True) as rig:
        rig.digitiser.input_delay_samples, rig.digitiser.output_delay = 40 + 5 / 512, 180e-6
        trace = shoot(rig, digitiser='sample_rate = "200 kHz"')
    assert best_fit_time(trace, trace.received, PULSE) == pytest.approx(267.3e-6, abs=1e-6)
    assert trace.t0 + trace.dt * trace.received.size >= 1e-3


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
        ({"max_output_rate": 0}, "too few to draw"),
        ({"max_input_rate": 48e3}, "too slow to record"),
    ],
)
def test_a_slow_ni_card_is_refused(card, message):
    with emulated_rig(NI, NI, **card) as rig, pytest.raises(InputError, match=message):
        shoot(rig)


def test_an_ni_digitiser_needs_an_ni_pulser():
    with emulated_rig(digitiser=NI) as rig, pytest.raises(InputError, match="starts the pulse"):
        shoot(rig)
