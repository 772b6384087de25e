"""A site with pingers or callers in it, as the frames that one faultless sender would make of it."""

import heapq
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.features.events.settings import Band
from hydrofix.formats.site import Site
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Position
from hydrofix_sim.course import Mover
from hydrofix_sim.messages import FRAME_S, Sound, frame_length, frames_of, sender_shares
from hydrofix_sim.scene import NOISE_RMS, checked_sample_rate_hz
from hydrofix_sim.short_sounds import Snippet, Waveform, propagator

log = logging.getLogger(__name__)

# As in SanctSound's recordings of snapping shrimp: in a band 3 kHz wide, 100 snaps a second peak more than
# 10 dB over the noise, and each further 10 dB leaves an eighth of them. A narrower band has fewer.
_SNAPS_HZ, _SNAPS_BAND_HZ, _LEAST_SNAP, _SNAP_EXPONENT = 100.0, 3000.0, 10.0, 0.9
_LOUDEST_SNAP, _SNAP_DECAY_S = 1e5, 1e-4
# A ping is off the band's centre by this share of its width, and a call sweeps the middle of it.
_OFF_TONE_SHARE, _SWEPT_SHARE = 0.2, 0.7
_CALLS_APART = 6


@dataclass(frozen=True)
class Caller:
    """It sounds at `first_s` and then every `period_s`.

    Its mover's `snr_db` is over the noise in the site's band, on the median channel, where it starts.
    """

    mover: Mover
    waveform: Waveform
    first_s: float
    period_s: float = math.inf


class Emission(NamedTuple):
    time_s: float
    caller: int
    position_m: Position


def usual_caller(site: Site, mover: Mover, index: int = 0) -> Caller:
    """A pinger if the site has a period, and else an upsweep. Each further one is a little different."""
    band, period_s = band_of(site), site.events.period_s if site.events else None
    centre_hz = (band.low_hz + band.high_hz) / 2
    if period_s:
        tone_hz = centre_hz + _OFF_TONE_SHARE * band.width_hz * math.cos(2 * index)
        period_s *= 1 + 0.013 * (index + 1)
        return Caller(
            mover, Waveform(tone_hz, tone_hz, band.duration_s), (0.3 + 0.37 * index) * period_s, period_s
        )
    half_hz = _SWEPT_SHARE * band.width_hz / 2
    period_s = max(_CALLS_APART * band.duration_s, 1) * (1 + 0.13 * index)
    waveform = Waveform(centre_hz - half_hz, centre_hz + half_hz, band.duration_s, ramp_share=0.1)
    return Caller(mover, waveform, period_s / 2, period_s)


def band_of(site: Site) -> Band:
    if site.events is None or site.events.band is None:
        raise InputError(
            f"{site.path}: to simulate sounds, the site needs band_hz and duration_s in [events]"
        )
    return site.events.band


class EventScene:
    """Hydrophones and clocks are off by normal errors with the sigmas in the site's `[uncertain]`.

    A group shares both errors. Without groups, each of several senders has one clock.
    """

    gives_spectra = False

    def __init__(
        self,
        site: Site,
        callers: Sequence[Caller],
        *,
        ocean: Ocean | None = None,
        sender_count: int = 1,
        snaps: bool = False,
        seed: int = 0,
        duration_s: float = math.inf,
        sample_rate_hz: float | None = None,
    ) -> None:
        self.site, self.callers, self.duration_s = site, callers, duration_s
        self.band, self._snaps, self._seed = band_of(site), snaps, seed
        self.window_s = self.hop_s = self.band.duration_s
        self.sample_rate_hz = checked_sample_rate_hz(sample_rate_hz, self.band.high_hz)
        ocean, rng, count = ocean or site.ocean, np.random.default_rng([seed, 1]), len(site.hydrophones)
        groups = site.hydrophones.groups
        errors_m = _shared(rng.normal(0, site.tolerances.position_m or 0, (count, 3)), groups)
        self.receivers_m = site.hydrophones.leaning_m() + errors_m
        if ocean.is_range_dependent:
            ocean = ocean.flattened(
                max([*self.receivers_m[:, 2], *(each.mover.start_m[2] for each in callers)])
            )
            log.warning("short sounds are simulated over a flat seabed, %g m down", ocean.water_depth_m)
        self.receivers_m[:, 2] = self.receivers_m[:, 2].clip(0.01, ocean.water_depth_m - 0.01)
        clocks = groups or (sender_shares(count, sender_count) if sender_count > 1 else ())
        self.clock_errors_s = _shared(rng.normal(0, site.tolerances.clock_s or 0, count), clocks)
        self._propagate = propagator(ocean, self.receivers_m, self.band.carrier_hz, self.sample_rate_hz)
        for caller in callers:
            if not 0 < caller.mover.start_m[2] <= ocean.water_depth_m:
                raise InputError(f"put the --source in the water, above {ocean.water_depth_m:g} m")

    def emissions(self) -> Iterator[Emission]:
        """The truth, in order of time."""

        def of(index: int, caller: Caller) -> Iterator[Emission]:
            times_s = (caller.first_s + (n and n * caller.period_s) for n in count())
            for time_s in takewhile(lambda time_s: time_s < self.duration_s, times_s):
                x_m, y_m, depth_m = caller.mover.position_m(time_s).tolist()
                yield Emission(time_s, index, (x_m, y_m, depth_m))

        return heapq.merge(*(of(*each) for each in enumerate(self.callers)))

    def sounds(self, start_ns: int, frame_s: float = FRAME_S) -> Iterator[Sound]:
        """The same on every call."""
        length = frame_length(frame_s, self.sample_rate_hz, len(self.receivers_m))
        return frames_of(self.blocks(length), self.sample_rate_hz, start_ns)

    def blocks(self, length: int) -> Iterator[Reals]:
        """All the samples, as `[sample, channel]`."""
        rng, rate_hz, channels = np.random.default_rng(self._seed), self.sample_rate_hz, len(self.receivers_m)
        polarity = np.where(
            np.isin(range(channels), self.site.invert_channels), -NOISE_RMS, NOISE_RMS
        ).astype(np.float32)
        emissions, total = self.emissions(), np.rint(self.duration_s * rate_hz)
        coming, lead_s = next(emissions, None), 1 + abs(self.clock_errors_s).max()
        gains: dict[int, float] = {}
        snippets: list[Snippet] = []
        for first in takewhile(lambda first: first < total, count(0, length)):
            end = int(min(first + length, total))
            while coming and coming.time_s - lead_s < end / rate_hz:
                snippets += self._snippets(coming, gains)
                coming = next(emissions, None)
            snippets += self._snaps_in(rng, first, end) if self._snaps else []
            block = rng.standard_normal((end - first, channels), np.float32)
            for channel, at, samples in snippets:
                if at < end:
                    part = samples[max(first - at, 0) : end - at]
                    block[max(at - first, 0) :][: len(part), channel] += part
            snippets = [each for each in snippets if each.first + len(each.samples) > end]
            yield block * polarity

    def _snippets(self, emission: Emission, gains: dict[int, float]) -> list[Snippet]:
        caller = self.callers[emission.caller]
        heard = self._propagate(caller.waveform, emission.position_m, emission.time_s + self.clock_errors_s)
        if emission.caller not in gains:
            noise = self.band.width_hz / (self.sample_rate_hz / 2)
            power = np.median(heard.powers[heard.powers > 0]) if heard.powers.any() else math.inf
            if not heard.powers.any():
                log.warning(
                    "source %d reaches no hydrophone from where it starts, and stays silent", emission.caller
                )
            gains[emission.caller] = math.sqrt(10 ** (caller.mover.snr_db / 10) * noise / power)
        return [each._replace(samples=each.samples * gains[emission.caller]) for each in heard.snippets]

    def _snaps_in(self, rng: np.random.Generator, first: int, end: int) -> list[Snippet]:
        rate_hz, channels = self.sample_rate_hz, len(self.receivers_m)
        snaps_hz = _SNAPS_HZ * min(self.band.width_hz / _SNAPS_BAND_HZ, 1)
        number = rng.poisson(snaps_hz * channels * (end - first) / rate_hz)
        decay = max(_SNAP_DECAY_S * rate_hz, 2)
        shapes = rng.standard_normal((number, round(6 * decay))) * np.exp(
            -np.arange(round(6 * decay)) / decay
        )
        levels = np.minimum(_LEAST_SNAP * (1 + rng.pareto(_SNAP_EXPONENT, number)), _LOUDEST_SNAP)
        energies = levels * rate_hz / (2 * min(_SNAPS_BAND_HZ, self.band.width_hz))
        shapes *= np.sqrt(energies / np.sum(shapes**2, axis=1))[:, None]
        places = rng.integers(0, channels, number).tolist(), rng.integers(first, end, number).tolist()
        return [Snippet(*each) for each in zip(*places, shapes, strict=True)]


def _shared(errors: Reals, sets: Sequence[Sequence[int]]) -> Reals:
    """The channels of each set take the error of its first."""
    for channels in sets:
        errors[list(channels)] = errors[channels[0]]
    return errors
