"""The feature that events take from samples: the band alone, at one rate whatever each sender's.

A block's spectrum is cut down to the band, and summed back at the common sample times by a chirp z-transform.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hydrofix.arrays import Complexes, Flags, Reals
from hydrofix.features.events.settings import Band
from hydrofix.features.waveform import flat_and_clipped
from hydrofix.features.window import ChannelFault
from hydrofix.stream.blocks import Block
from hydrofix.stream.grid import Grid
from hydrofix.stream.messages import NS_PER_S, full_scale
from hydrofix.stream.wiring import Wiring

# Over one sender's channels: the samples `[channel, sample]`, which are flat, and which are not finite.
Part = tuple[Complexes, Flags, Flags]
# The squares of larger values, summed, would overflow single precision.
_LARGEST_SAMPLE = 1e12


@dataclass(frozen=True)
class BandWindow:
    """One hop of the band, `samples[channel, sample]`, which are zero for a channel in `channel_faults`.

    `senders` lists the channels that came from each sender.
    """

    start_ns: int
    end_ns: int
    samples: Complexes
    levels_db: Reals
    channel_faults: Mapping[int, ChannelFault] = field(default_factory=dict)
    senders: tuple[tuple[int, ...], ...] = ()

    @property
    def size_bytes(self) -> int:
        return self.samples.nbytes


class Baseband:
    """A clipped channel is kept, since clipping does not move a sound in time."""

    def __init__(self, band: Band, wiring: Wiring) -> None:
        block_ns = band.hop_ns + 2 * band.guard_ns
        self.grid = Grid(block_ns, block_ns, band.hop_ns)
        self.highest_hz = band.high_hz
        self.part_bytes = 8 * band.hop_samples
        self._band, self._wiring = band, wiring

    def take(self, block: Block) -> Part:
        band, rate_hz = self._band, block.sample_rate_hz
        samples = np.array(block.samples.T, np.float32, order="C")
        spoilt = ~(np.maximum(samples.max(axis=1), -samples.min(axis=1)) < _LARGEST_SAMPLE)
        samples[spoilt] = 0
        if block.samples.dtype.kind == "i" and block.samples.itemsize <= 4:
            samples *= np.float32(1 / full_scale(block.samples.dtype))
        samples -= samples.mean(axis=1, keepdims=True)
        # Untapered ends would splash loud sound from outside the band into it.
        ramp = _ramp(max(round(band.guard_ns / NS_PER_S * rate_hz / 2), 1))
        samples[:, : len(ramp)] *= ramp
        samples[:, -len(ramp) :] *= ramp[::-1]
        length = fft.next_fast_len(samples.shape[1], real=True)
        bins, gains, transform = _resampler(band, length, rate_hz)
        first_s = band.guard_ns / NS_PER_S - block.delay_s
        turns = np.exp(2j * np.pi * first_s * rate_hz / length * np.arange(bins.start, bins.stop))
        values = transform(fft.rfft(samples, length)[:, bins] * (gains * turns))
        values *= _carrier(band, bins.start * rate_hz / length)
        return values.astype(np.complex64), flat_and_clipped(block.samples)[0] & ~spoilt, spoilt

    def parts_of(
        self, reads: Iterator[NDArray[Any]], total: int, rate_hz: float, first_ns: int, origin_ns: int
    ) -> Iterator[tuple[int, Part]]:
        """For a recording of `total` samples, which `reads` gives in order: each block's start, and its part.

        Hops begin at `origin_ns`. Its ends are mirrored outward, so that they are heard and make no click.
        """
        band, per_ns = self._band, rate_hz / NS_PER_S
        length, held, held_from = math.floor(self.grid.snapshot_ns * per_ns), next(reads), 0
        hop_ns = first_ns - (first_ns - origin_ns) % band.hop_ns
        while (hop_at := (hop_ns - first_ns) * per_ns) < total - 1:
            start_ns = hop_ns - band.guard_ns
            low = math.ceil(at := (start_ns - first_ns) * per_ns)
            while held_from + len(held) < min(low + length, total):
                held = np.concatenate([held, next(reads)])
            held, held_from = held[max(low, 0) - held_from :], max(low, 0)
            samples = held[: min(low + length, total) - held_from]
            if len(samples) < length:
                lacking = held_from - low, length - len(samples) - (held_from - low)
                samples = np.pad(samples, (lacking, (0, 0)), mode="reflect")
            values, flat, spoilt = self.take(Block(start_ns, (low - at) / rate_hz, rate_hz, samples, rate_hz))
            places = hop_at + np.arange(band.hop_samples) * rate_hz / band.rate_hz
            yield start_ns, (values * ((places >= 0) & (places < total)), flat, spoilt)
            hop_ns += band.hop_ns

    def join(
        self, start_ns: int, senders: Sequence[tuple[tuple[int, ...], Mapping[int, Part]]]
    ) -> BandWindow:
        band, wiring = self._band, self._wiring
        samples = np.zeros((wiring.channel_count, band.hop_samples), np.complex64)
        faults: dict[int, ChannelFault] = dict.fromkeys(range(wiring.channel_count), "missing")
        present = [(channels, parts[start_ns]) for channels, parts in senders if start_ns in parts]
        for channels, (values, flat, spoilt) in present:
            samples[list(channels)] = values
            for channel, is_flat, is_spoilt in zip(channels, flat, spoilt, strict=True):
                faults.pop(channel, None)
                if is_flat or is_spoilt:
                    faults[channel] = "dead" if is_flat else "non_finite"
        faults |= dict.fromkeys(wiring.ignored, "ignored")
        samples[list(faults)] = 0
        samples[list(wiring.inverted)] *= -1
        powers = np.mean(abs(samples) ** 2, axis=1)
        levels_db = 10 * np.log10(np.where(powers > 0, powers, np.nan))
        start_ns += band.guard_ns
        sent = tuple(channels for channels, _ in present)
        return BandWindow(start_ns, start_ns + band.hop_ns, samples, levels_db, faults, sent)


@lru_cache(maxsize=8)
def _ramp(length: int) -> Reals:
    return (np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length) ** 2).astype(np.float32)


@lru_cache(maxsize=64)
def _resampler(band: Band, length: int, rate_hz: float) -> tuple[slice, Reals, Any]:
    """The bins of the band, the filter's gain in each, and the sum of them at the band's sample times."""
    from scipy.signal import CZT

    step_hz, (lower_hz, upper_hz) = rate_hz / length, band.skirts_hz
    upper_hz = min(upper_hz, rate_hz / 2 - band.high_hz + step_hz)
    first = max(math.ceil((band.low_hz - lower_hz) / step_hz), 1)
    bins = slice(first, min(math.floor((band.high_hz + upper_hz) / step_hz), length // 2) + 1)
    frequencies_hz = step_hz * np.arange(bins.start, bins.stop)
    outside = np.maximum(
        (band.low_hz - frequencies_hz) / lower_hz, (frequencies_hz - band.high_hz) / upper_hz
    )
    gains = math.sqrt(2) / length * np.cos(np.pi / 2 * outside.clip(0, 1)) ** 2
    return bins, gains, CZT(len(gains), band.hop_samples, np.exp(2j * np.pi * step_hz / band.rate_hz))


@lru_cache(maxsize=64)
def _carrier(band: Band, first_bin_hz: float) -> Complexes:
    cycles = (first_bin_hz - band.carrier_hz) / band.rate_hz * np.arange(band.hop_samples)
    return np.asarray(np.exp(2j * np.pi * cycles))
