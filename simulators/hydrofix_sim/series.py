"""Sources and noise as time series, `[sample, channel]`, with no step from one block to the next.

A moving source is heard through the Green's function of where it is at each sample, so every mode has
its own Doppler shift. The travel time itself is left out: the truth is where the sound was made.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft

from hydrofix.arrays import Complexes, Reals
from hydrofix.propagation.modes.solver import solve_modes
from hydrofix_sim.course import Mover
from hydrofix_sim.noise import Noise, complex_normal
from hydrofix_sim.spectra import SpectraSimulator

# The field is exact at knots along the course, and linear between them. Where no mode turns by more
# than this from knot to knot, the error is under 1%.
_KNOT_PHASE_RAD = 0.25
# Knots are computed this many at a time: few enough not to stall a live feed.
_KNOTS_A_STRETCH = 16
# Enough stretches for a patrol of some kilometres to be computed only once.
_STRETCHES_KEPT = 64
# A Hann taper gathers noise from this many frequency bins.
_TAPER_BINS = 1.5


class Soundscape:
    """All that the array hears, read in order. The noise has variance 1 if it is white.

    With `band`, each tone's amplitude and phase change at random twice in a `snapshot_s`,
    which spreads tones that are 1 / `snapshot_s` apart into a flat band.
    """

    def __init__(
        self,
        simulator: SpectraSimulator,
        movers: Sequence[Mover],
        rng: np.random.Generator,
        *,
        sample_rate_hz: float,
        snapshot_s: float,
        band: bool,
    ) -> None:
        snapshot_samples = snapshot_s * sample_rate_hz
        # The amplitude of a cosine that stands level with unit white noise in a snapshot's spectrum.
        level = 2 * math.sqrt((1 if band else _TAPER_BINS) / snapshot_samples)
        change_s = snapshot_s / 2 if band else None
        self._sources = [
            _Source(simulator, mover, level, _Waveform(rng, simulator.tones_hz, change_s)) for mover in movers
        ]
        self._noise = _NoiseSeries(simulator.noise, rng, sample_rate_hz, math.ceil(snapshot_samples))
        self._sample_rate_hz = sample_rate_hz
        self._samples_read = 0

    def read(self, count: int) -> Reals:
        times_s = (self._samples_read + np.arange(count)) / self._sample_rate_hz
        self._samples_read += count
        samples = self._noise.read(count)
        for source in self._sources:
            source.add_to(samples, times_s)
        return samples


class _Waveform:
    """The complex amplitude that a source gives each tone: steady, or new every `change_s`."""

    def __init__(self, rng: np.random.Generator, tones_hz: Reals, change_s: float | None) -> None:
        self._steady: Complexes = np.exp(2j * np.pi * rng.random(len(tones_hz))).astype(np.complex64)
        self._seed = int(rng.integers(2**63))
        self._change_s = change_s

    def at(self, times_s: Reals) -> Complexes:
        if self._change_s is None:
            return self._steady
        steps, fractions = np.divmod(times_s / self._change_s, 1)
        first, last = int(steps[0]), int(steps[-1])
        draws = np.array([self._draw(step) for step in range(first, last + 2)])
        before = steps.astype(int) - first
        # Sine and cosine weights hold the power steady between independent draws.
        fades = (np.pi / 2 * fractions[:, None]).astype(np.float32)
        amplitudes: Complexes = np.cos(fades) * draws[before] + np.sin(fades) * draws[before + 1]
        return amplitudes

    def _draw(self, step: int) -> Complexes:
        return complex_normal(np.random.default_rng([self._seed, step]), self._steady.shape)


class _Source:
    """One mover's sound. The phase that its modes share is exact at every sample, which lets knots be few."""

    def __init__(self, simulator: SpectraSimulator, mover: Mover, level: float, waveform: _Waveform) -> None:
        self._simulator, self._mover, self._waveform = simulator, mover, waveform
        self._centre_m = simulator.receivers_m.mean(axis=0)
        at_start = simulator.arrivals(np.array([mover.start_m]))[0]
        self._amplitudes = level * simulator.amplitudes(at_start, mover.snr_db)
        lowest_per_m, highest_per_m = _wavenumber_spans_per_m(simulator)
        self._shared_per_m = (lowest_per_m + highest_per_m) / 2
        turning_per_m = (highest_per_m - lowest_per_m).max() / 2 + self._parallax_per_m(highest_per_m.max())
        self._knot_spacing_m = _KNOT_PHASE_RAD / turning_per_m
        self._stretch = lru_cache(_STRETCHES_KEPT)(self._compute_stretch)

    def add_to(self, samples: Reals, times_s: Reals) -> None:
        runs_m = self._mover.run_m(times_s)
        phases = np.outer(times_s, 2 * np.pi * self._simulator.tones_hz) - self._shared_phases(runs_m)
        wrapped = (phases - 2 * np.pi * np.rint(phases / (2 * np.pi))).astype(np.float32)
        carriers = (np.cos(wrapped) + 1j * np.sin(wrapped)) * self._waveform.at(times_s)
        knots, fractions = np.divmod(runs_m / self._knot_spacing_m, 1)
        weights = fractions.astype(np.float32)[:, None]
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(knots)) + 1), len(knots)]):
            stretch, knot = divmod(int(knots[start]), _KNOTS_A_STRETCH)
            before, after = self._stretch(stretch)[knot : knot + 2]
            span = carriers[start:stop]
            samples[start:stop] += (span @ before + (span * weights[start:stop]) @ (after - before)).real

    def _compute_stretch(self, stretch: int) -> Complexes:
        """The field `[knot, tone, channel]`, less the shared phase."""
        runs_m = (stretch * _KNOTS_A_STRETCH + np.arange(_KNOTS_A_STRETCH + 1)) * self._knot_spacing_m
        gains = self._amplitudes * np.exp(1j * self._shared_phases(runs_m))
        fields: Complexes = self._simulator.arrivals(self._mover.along(runs_m)) * gains[:, :, None]
        return fields.astype(np.complex64)

    def _shared_phases(self, runs_m: Reals) -> Reals:
        return np.outer(self._mover.ranges_m(runs_m, self._centre_m), self._shared_per_m)

    def _parallax_per_m(self, wavenumber_per_m: float) -> float:
        """How fast a hydrophone's phase can part from the centre's. A wavelength covers the near field."""
        offsets_m = self._simulator.receivers_m[:, :2] - self._centre_m[:2]
        reach_m = float(np.linalg.norm(offsets_m, axis=1).max()) + 2 * math.pi / wavenumber_per_m
        return wavenumber_per_m * reach_m / max(self._mover.closest_m(self._centre_m), reach_m)


def _wavenumber_spans_per_m(simulator: SpectraSimulator) -> tuple[Reals, Reals]:
    """The lowest and highest wavenumber at each tone. A tone with no mode spans all that water allows."""
    spans = []
    for tone_hz in simulator.tones_hz:
        wavenumbers_per_m = solve_modes(simulator.ocean, tone_hz).wavenumbers_per_m.real
        if not len(wavenumbers_per_m):
            slowest_m_s = simulator.ocean.speed_at(simulator.receivers_m[:, 2]).min()
            wavenumbers_per_m = np.array([0, 2 * np.pi * tone_hz / slowest_m_s])
        spans.append((wavenumbers_per_m.min(), wavenumbers_per_m.max()))
    lowest_per_m, highest_per_m = np.transpose(spans)
    return lowest_per_m, highest_per_m


class _NoiseSeries:
    """Blocks of noise, shaped in frequency and overlapped by half under sine tapers.

    Each frequency has the coherence of the nearest tone.
    """

    def __init__(self, noise: Noise, rng: np.random.Generator, sample_rate_hz: float, least_hop: int) -> None:
        self._noise, self._rng = noise, rng
        self._hop = fft.next_fast_len(least_hop, real=True)
        frequencies_hz = fft.rfftfreq(2 * self._hop, 1 / sample_rate_hz)
        gains = math.sqrt(2 * self._hop) * noise.amplitudes(frequencies_hz)
        self._gains = gains.astype(np.float32)[:, None]
        self._tone_order = np.argsort(noise.tones_hz)
        rising_hz = noise.tones_hz[self._tone_order]
        self._edges = np.searchsorted(frequencies_hz, (rising_hz[:-1] + rising_hz[1:]) / 2)
        self._taper = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop)).astype(np.float32)
        self._tail = self._block()[self._hop :]
        self._ready = self._tail[:0]

    def read(self, count: int) -> Reals:
        pieces = [self._ready]
        for _ in range(math.ceil((count - len(self._ready)) / self._hop)):
            block = self._block()
            pieces.append(self._tail + block[: self._hop])
            self._tail = block[self._hop :]
        joined = np.concatenate(pieces) if len(pieces) > 1 else self._ready
        self._ready = joined[count:]
        return joined[:count]

    def _block(self) -> Reals:
        if self._noise.mixing is None:
            block = self._rng.standard_normal((2 * self._hop, self._noise.channels), dtype=np.float32)
        else:
            bins = self._gains * complex_normal(self._rng, (self._hop + 1, self._noise.channels))
            for tone, nearest in zip(self._tone_order, np.split(bins, self._edges), strict=True):
                nearest[:] = nearest @ self._noise.mixing[tone]
            block = fft.irfft(bins, axis=0)
        return np.asarray(block * self._taper[:, None])
