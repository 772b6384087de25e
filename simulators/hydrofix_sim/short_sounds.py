"""Pings and calls as each hydrophone hears them: by eigenrays, or by modes where the water is shallow.

Neither uses the locator's tables of travel time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Position
from hydrofix.ocean.loss import Absorption
from hydrofix.propagation.modes.solver import Modes, solve_modes
from hydrofix.propagation.rays.eigenrays import find_eigenrays

# In water fewer wavelengths deep than this, modes are few and rays are poor.
_MODAL_WAVELENGTHS = 20
_WEAKEST_ECHO = 0.01
# Room for the slowest modes, after the sound's own length.
_DISPERSION_S = 1.5
_LEAD_S = 0.1


@dataclass(frozen=True)
class Waveform:
    """A sweep, or a tone if its two ends are the same. It swells and fades over `ramp_share` of itself."""

    from_hz: float
    to_hz: float
    duration_s: float
    ramp_share: float = 0.02

    @property
    def centre_hz(self) -> float:
        return (self.from_hz + self.to_hz) / 2

    def at(self, times_s: Reals) -> Complexes:
        """Its real part is the pressure, with a peak of 1."""
        shares = times_s / self.duration_s
        envelope = np.sin(np.pi / 2 * (np.minimum(shares, 1 - shares) / self.ramp_share).clip(0, 1)) ** 2
        cycles = times_s * (self.from_hz + (self.to_hz - self.from_hz) * shares / 2)
        return np.asarray(envelope * np.exp(-2j * np.pi * cycles))


class Snippet(NamedTuple):
    """Samples of one channel, from the sample `first` of the scene."""

    channel: int
    first: int
    samples: Reals


class Received(NamedTuple):
    """`powers[channel]` is that of the strongest ray, or of all the modes, while the sound lasts."""

    snippets: list[Snippet]
    powers: Reals


# From a waveform, where it is made, and what each channel's clock reads at that moment.
Propagate = Callable[[Waveform, Position, Reals], Received]


def propagator(ocean: Ocean, receivers_m: Reals, frequency_hz: float, sample_rate_hz: float) -> Propagate:
    is_modal = ocean.water_depth_m * frequency_hz / float(ocean.speed_at([0.0])[0]) < _MODAL_WAVELENGTHS
    # Close to a hydrophone, modes are not the whole field.
    is_modal &= bool(np.ptp(receivers_m[:, :2], axis=0).max() > 10 * ocean.water_depth_m)
    return (_by_modes if is_modal else _by_rays)(ocean, receivers_m, sample_rate_hz)


def _by_rays(ocean: Ocean, receivers_m: Reals, rate_hz: float) -> Propagate:
    @lru_cache(maxsize=64)
    def paths(source_m: Position, channel: int, frequency_hz: float) -> tuple[Reals, Complexes]:
        x_m, y_m, depth_m = receivers_m[channel].tolist()
        rays = find_eigenrays(ocean, frequency_hz, source_m[2], depth_m, math.dist(source_m[:2], (x_m, y_m)))
        losses_db = (
            Absorption(thorp=True).db_per_m_at(frequency_hz) * rays.times_s * ocean.speed_at([depth_m])
        )
        amplitudes = rays.amplitudes * 10 ** (-losses_db / 20)
        is_heard = abs(amplitudes) >= _WEAKEST_ECHO * abs(amplitudes).max(initial=0)
        return rays.times_s[is_heard], amplitudes[is_heard]

    def propagate(waveform: Waveform, source_m: Position, emitted_s: Reals) -> Received:
        heard = Received([], np.zeros(len(receivers_m)))
        offsets = np.arange(math.ceil(waveform.duration_s * rate_hz) + 1)
        for channel, at_s in enumerate(emitted_s.tolist()):
            times_s, amplitudes = paths(source_m, channel, waveform.centre_hz)
            heard.powers[channel] = abs(amplitudes).max(initial=0) ** 2 / 2
            for time_s, amplitude in zip(at_s + times_s, amplitudes, strict=True):
                first = math.floor(time_s * rate_hz)
                samples = (amplitude * waveform.at((first + offsets) / rate_hz - time_s)).real
                heard.snippets.append(Snippet(channel, first, samples))
        return heard

    return propagate


def _by_modes(ocean: Ocean, receivers_m: Reals, rate_hz: float) -> Propagate:
    fastest_m_s = max(float(layer.profile[1].max()) for layer in ocean.water)

    def propagate(waveform: Waveform, source_m: Position, emitted_s: Reals) -> Received:
        length = fft.next_fast_len(math.ceil((waveform.duration_s + _DISPERSION_S) * rate_hz), real=True)
        spectrum = fft.rfft(waveform.at(np.arange(length) / rate_hz).real)
        frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
        ranges_m = np.hypot(*(receivers_m - source_m).T[:2]).clip(1)
        fields = np.zeros((len(receivers_m), len(spectrum)), complex)
        for index in np.flatnonzero((abs(spectrum) > 1e-3 * abs(spectrum).max()) & (frequencies_hz > 0)):
            if len(modes := _modes(ocean, float(frequencies_hz[index]))):
                shapes = modes.shapes(np.r_[source_m[2], receivers_m[:, 2]])
                phases = np.outer(ranges_m, modes.wavenumbers_per_m)
                fields[:, index] = np.sum(
                    shapes[0] * shapes[1:] * np.exp(1j * phases) / np.sqrt(phases), axis=1
                )
        firsts = np.floor((emitted_s + ranges_m / fastest_m_s - _LEAD_S) * rate_hz).astype(int)
        # The model's time factor is the conjugate of the FFT's.
        shifts = np.exp(2j * np.pi * np.outer(firsts / rate_hz - emitted_s, frequencies_hz))
        series = fft.irfft(spectrum * (fields * np.exp(0.25j * np.pi)).conj() * shifts, length)
        snippets = [Snippet(channel, int(firsts[channel]), each) for channel, each in enumerate(series)]
        return Received(snippets, np.sum(series**2, axis=1) / (waveform.duration_s * rate_hz))

    return propagate


@lru_cache(maxsize=2048)
def _modes(ocean: Ocean, frequency_hz: float) -> Modes:
    return solve_modes(ocean, frequency_hz)
