"""Samples and spectra as the messages of one sender that carries the whole array."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from hydrofix.arrays import Complexes
from hydrofix.formats.recordings.kinds import Samples
from hydrofix.stream.messages import NS_PER_S, Frame, Spectrum
from hydrofix.stream.signal import ASSUMED_HOP_S, Signal

FRAME_S = 0.1
SENDER = "sim"
# Keeps a frame far under the limit on a message, whatever the rate.
_MAX_FRAME_VALUES = 2**20


class Sound(NamedTuple):
    """A message, and the stretch of the scene or recording that it moves on by."""

    from_s: float
    to_s: float
    message: Frame | Spectrum


def this_second_ns() -> int:
    return int(time.time()) * NS_PER_S


def window_hop_s(signal: Signal) -> float:
    return signal.hop_s or signal.window_s or ASSUMED_HOP_S


def frame_length(frame_s: float, sample_rate_hz: float, channel_count: int) -> int:
    return max(1, min(round(frame_s * sample_rate_hz), _MAX_FRAME_VALUES // channel_count))


def sender_shares(channel_count: int, sender_count: int) -> list[range]:
    """Each sender has a run of neighbouring channels."""
    edges = (channel_count * index // sender_count for index in range(sender_count + 1))
    return [range(*ends) for ends in pairwise(edges)]


def frames_of(blocks: Iterable[Samples], sample_rate_hz: float, start_ns: int) -> Iterator[Sound]:
    sent = 0
    for seq, samples in enumerate(blocks):
        frame = Frame(
            sender=SENDER,
            seq=seq,
            time_ns=start_ns + round(sent * NS_PER_S / sample_rate_hz),
            sample_rate_hz=sample_rate_hz,
            channels=tuple(range(samples.shape[1])),
            samples=samples,
        )
        yield Sound(sent / sample_rate_hz, (sent + len(samples)) / sample_rate_hz, frame)
        sent += len(samples)


def spectra_of(
    windows: Iterable[Complexes], tones_hz: tuple[float, ...], start_ns: int, hop_s: float
) -> Iterator[Sound]:
    for seq, spectra in enumerate(windows):
        spectrum = Spectrum(
            sender=SENDER,
            seq=seq,
            time_ns=start_ns + seq * round(hop_s * NS_PER_S),
            channels=tuple(range(spectra.shape[2])),
            tones_hz=tones_hz,
            spectra=spectra,
        )
        yield Sound(seq * hop_s, (seq + 1) * hop_s, spectrum)


def values_of(message: Frame | Spectrum) -> Samples:
    """Its samples or spectra. The last axis is the channel."""
    return message.samples if isinstance(message, Frame) else message.spectra


def with_values(message: Frame | Spectrum, values: Samples) -> Frame | Spectrum:
    if isinstance(message, Frame):
        return replace(message, samples=values)
    return replace(message, spectra=values)
