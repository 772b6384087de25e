"""Small feeds whose spectra are known exactly."""

import numpy as np

from hydrofix.features.builder import WindowBuilder
from hydrofix.stream.messages import Frame, Spectrum
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring

START_NS = 1_700_000_000_123_456_789
SIGNAL = Signal(tones_hz=(49.3, 112.7), window_s=2.0, snapshot_s=1.0, hop_s=1.0)
WIRING = Wiring(6)
LEFT, RIGHT = {"sender": "left", "channels": (0, 1, 2)}, {"sender": "right", "channels": (5, 4, 3)}
AMPLITUDES = 0.2 * np.exp(2j * np.pi * np.random.default_rng(0).random((2, 6)))
WHOLE = (1e-7 * AMPLITUDES[None]).astype("complex64")
FULL_SCALE = {"int16": 2**15, "int32": 2**31, "float32": 1}


def frames(
    duration_s,
    *,
    sender="a",
    channels=range(6),
    rate_hz=1000.0,
    dtype="float32",
    length=100,
    from_s=0.0,
    clock_error_s=0.0,
    first_seq=0,
):
    """Steady tones, cut into frames of one length or of several in turn."""
    times_s = from_s + np.arange(round(duration_s * rate_hz)) / rate_hz
    waves = np.exp(2j * np.pi * np.outer(times_s, SIGNAL.tones_hz))
    samples = ((waves @ AMPLITUDES[:, list(channels)]).real * FULL_SCALE[dtype]).astype(dtype)
    edges = np.cumsum([0, *np.resize(length, len(samples))])
    return [
        Frame(
            sender=sender,
            seq=first_seq + index,
            time_ns=START_NS + round((times_s[first] + clock_error_s) * 1e9),
            sample_rate_hz=rate_hz,
            channels=tuple(channels),
            samples=samples[first : edges[index + 1]],
        )
        for index, first in enumerate(edges[edges < len(samples)])
    ]


def spectrum(seq, sender="a", channels=(0, 1, 2, 3, 4, 5), clock_error_s=0):
    return Spectrum(
        sender=sender,
        seq=seq,
        time_ns=START_NS + (seq + clock_error_s) * 10**9,
        channels=channels,
        tones_hz=SIGNAL.tones_hz,
        spectra=WHOLE[:, :, list(channels)],
    )


def in_time_order(*feeds):
    return sorted((frame for feed in feeds for frame in feed), key=lambda frame: frame.time_ns)


def start_s(window):
    return round((window.start_ns - START_NS) / 1e9, 6)


def is_true(window, clock_error_s=0.0, tolerance=1e-4):
    """Whether each snapshot of each channel in use is the tones' value at one of the window's snapshots."""
    starts_s = (window.start_ns - START_NS) / 1e9 - clock_error_s + np.array([0, 0.5, 1])
    truth = np.exp(2j * np.pi * np.outer(starts_s, SIGNAL.tones_hz))[:, :, None] * AMPLITUDES
    errors = np.abs(window.spectra[:, None] - truth)[..., list(window.channels_used)]
    return bool((errors.max(axis=(2, 3), initial=0).min(axis=1) < tolerance).all())


class Listener:
    """A builder, and all that it has given."""

    def __init__(self, signal=SIGNAL, wiring=WIRING, **options):
        self.builder = WindowBuilder(signal, wiring, on_fault=self._count, **options)
        self.windows = []
        self.faults = {}
        self.now_s = 0.0

    def _count(self, sender, fault, count):
        self.faults[fault] = self.faults.get(fault, 0) + count

    def hear(self, messages, every_s=0.0):
        for message in messages:
            self.windows += self.builder.add(message, self.now_s)
            if every_s:
                self.wait(every_s)
        return self

    def wait(self, duration_s):
        self.now_s += duration_s
        self.windows += self.builder.tick(self.now_s)
        return self

    @property
    def starts_s(self):
        return [start_s(window) for window in self.windows]

    @property
    def snapshots(self):
        return [len(window.spectra) for window in self.windows]
