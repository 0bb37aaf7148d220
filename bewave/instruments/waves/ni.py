"""An NI-DAQmx card as pulser and digitiser. The input's start trigger starts the output."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bewave.errors import InputError
from bewave.instruments.ni_card import NiCard
from bewave.instruments.waves.protocols import Capture, Connection, Pulse, Trace
from bewave.instruments.waves.settings import DigitiserSettings

_HIGHEST_OUTPUT_RATE = 2e6
_LEAST_OUTPUT_STEPS, _LEAST_INPUT_SAMPLES = 10, 4  # in a cycle
_DRIVE_HEADROOM = 1.6
_NO_SUCH_PROPERTY = (-200452, -200197)
_PATIENCE = 1.0  # beyond the record itself; the sensors may be waiting for the card


class NiDevice:
    def __init__(self, connection: Connection) -> None:
        self.settings = settings = connection.settings
        self.card = NiCard(
            settings.address,
            server=settings.server,
            timeout=settings.timeout,
            transcript=connection.transcript,
        )
        self.description = self.card.describe()

    def describe(self) -> dict[str, Any]:
        return self.description

    def close(self) -> None:
        self.card.close()


class NiPulser(NiDevice):
    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        with self.card.turn():
            device = self.card.properties()
            self._rate = device.ao_max_rate if device.ao_samp_clk_supported else 0.0
            self._spans = _spans(device.ao_voltage_rngs)
        self._rate = min(self._rate, _HIGHEST_OUTPUT_RATE)
        # An NI digitiser, once armed, leaves its part of the next shot here.
        self.recorder: Callable[[Any], None] | None = None

    def set_pulse(self, pulse: Pulse, output: int) -> None:
        if self._rate < _LEAST_OUTPUT_STEPS * pulse.frequency:
            raise InputError(
                f"NI card {self.card.device}: its output makes {self._rate / 1e3:g} kS/s, too few "
                f"to draw {pulse.frequency / 1e3:g} kHz. Use a faster card or a function generator."
            )
        self._pulse, self._output = pulse, output

    def fire(self) -> None:
        recorder, self.recorder = self.recorder, None
        with self.card.turn(), self.card.task() as task:
            self.card.add_output(task, f"ao{self._output}", _fitting(self._spans, self._pulse))
            if recorder:
                recorder(task)
            else:
                self.load(task, 0.0)
                task.start()
                task.wait_until_done(self._pulse.duration + _PATIENCE)

    def load(self, task: Any, quiet: float) -> float:
        """Write silence, the pulse and a last 0 V. Returns when the pulse will start."""
        task.timing.cfg_samp_clk_timing(self._rate, samps_per_chan=2)
        rate = task.timing.samp_clk_rate  # coerced, and not as the input's is
        lead = math.ceil(quiet * rate)
        count = lead + math.ceil(self._pulse.duration * rate) + 2
        count += count % 2  # some cards take only even buffers
        task.timing.cfg_samp_clk_timing(self._rate, samps_per_chan=count)
        # Each value is held for a whole step, so it is the pulse's value at the step's middle.
        task.write(self._pulse.volts((np.arange(count) - lead + 0.5) / rate), auto_start=False)
        self.card.note(f"ao{self._output}: {count} samples at {rate:.9g} S/s of {self._pulse}")
        return lead / rate + _filter_delay(task.ao_channels[0], "ao", rate)

    def off(self, output: int) -> None:
        """An output keeps its last value, even after a shot that was cut short."""
        self.card.hold(f"ao{output}", 0.0, span=self._spans[-1])


class NiDigitiser(NiDevice):
    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        with self.card.turn():
            device = self.card.properties()
            self._simultaneous = device.ai_simultaneous_sampling_supported
            self._fastest = device.ai_max_multi_chan_rate
            self._spans = _spans(device.ai_voltage_rngs)
        self._trace: Trace | None = None

    def attach(self, pulser: object) -> None:
        if not isinstance(pulser, NiPulser):
            raise InputError(
                "An NI digitiser starts the pulse itself, so the rig's [pulser] must be "
                '"ni-daqmx" too. With a function generator, use an oscilloscope.'
            )
        self._pulser = pulser

    def set_capture(self, capture: Capture) -> None:
        sharing = 1 if self._simultaneous or capture.drive is None else 2
        self._capture, self._rate = capture, min(capture.sample_rate, self._fastest / sharing)
        if self._rate < _LEAST_INPUT_SAMPLES * capture.pulse.frequency:
            raise InputError(
                f"NI card {self.card.device}: {self._rate / 1e3:g} kS/s is too slow to record "
                f"{capture.pulse.frequency / 1e3:g} kHz. Lower the frequency or, where channels "
                "share the card's rate, leave `drive` out of the rig file."
            )

    def arm(self) -> None:
        self._trace, self._pulser.recorder = None, self._record

    def fetch(self) -> Trace:
        trace, self._trace = self._trace, None
        if trace is None:
            raise self.card.error("no shot has been fired since it was armed.")
        return trace

    def _record(self, output: Any) -> None:
        from nidaqmx.constants import TaskMode

        capture = self._capture
        with self.card.turn(), self.card.task() as task:
            receiver = self._add_channels(task)
            start = self._pulser.load(output, capture.before)
            task.timing.cfg_samp_clk_timing(self._rate, samps_per_chan=2)
            rate = task.timing.samp_clk_rate
            start += _filter_delay(receiver, "ai", rate)
            count = math.ceil((start + capture.after) * rate) + 1
            task.timing.cfg_samp_clk_timing(self._rate, samps_per_chan=count)
            multiplexed = capture.drive is not None and not self._simultaneous
            skew = 1 / task.timing.ai_conv_rate if multiplexed else 0.0
            span = receiver.ai_max
            task.control(TaskMode.TASK_RESERVE)  # a chassis names its trigger only then
            trigger = task.triggers.start_trigger.term
            output.triggers.start_trigger.cfg_dig_edge_start_trig(trigger)
            output.start()  # first, so that it is waiting when the input starts
            task.start()
            rows = np.reshape(task.read(count, timeout=count / rate + _PATIENCE), (-1, count))
            output.wait_until_done(_PATIENCE)
        self.card.note(f"read {count} samples at {rate:.9g} S/s, skew {skew:g} s, {trigger}")
        times = np.arange(count) / rate - start
        measured = capture.drive is not None
        sent = np.interp(times, times + skew, rows[1]) if measured else capture.pulse.volts(times)
        settings = {"rate": rate, "span": span, "skew_removed": skew, "drive_measured": measured}
        clipped = bool(np.abs(rows[0]).max() >= span)
        self._trace = Trace(rows[0], 1 / rate, -start, sent, clipped, settings)

    def _add_channels(self, task: Any) -> Any:
        """The receiver is scanned first: straight after the drive, it would show its ghost."""
        assert isinstance(self.settings, DigitiserSettings)
        capture, terminals = self._capture, self.settings.terminals
        span = min(capture.span, self._spans[-1])
        receiver = self.card.add_input(task, f"ai{capture.receiver}", span, terminals)
        if capture.drive is not None:
            span = min(_DRIVE_HEADROOM * capture.pulse.amplitude, self._spans[-1])
            self.card.add_input(task, f"ai{capture.drive}", span, terminals)
        return receiver


def _spans(ranges: list[float]) -> list[float]:
    """The upper ends of a card's ranges, which it lists as low, high, low, high."""
    return sorted(ranges[1::2]) or [10.0]


def _fitting(spans: list[float], pulse: Pulse) -> float:
    return next((span for span in spans if span >= pulse.amplitude), spans[-1])


def _filter_delay(channel: Any, kind: str, rate: float) -> float:
    """The seconds by which a delta-sigma converter is late. Other cards lack the property."""
    from nidaqmx.constants import DigitalWidthUnits
    from nidaqmx.errors import DaqError

    with suppress(DaqError):
        if kind == "ai" and channel.ai_remove_filter_delay:
            return 0.0
    try:
        delay = getattr(channel, f"{kind}_filter_delay")
    except DaqError as error:
        if error.error_code not in _NO_SUCH_PROPERTY:
            raise
        return 0.0
    in_seconds = getattr(channel, f"{kind}_filter_delay_units") == DigitalWidthUnits.SECONDS
    return delay if in_seconds else delay / rate
