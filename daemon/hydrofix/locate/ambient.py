"""What ambient noise looks like on the array: some mix of white noise and surface noise.

    R(α) = (1 − α) I / N + α S,   tr R = 1

S is the coherence of surface noise on the N channels in use, and α is the surface's share.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.jit import kernel
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.groups import group_arrays, rows_of
from hydrofix.propagation.surface_noise import surface_coherence

# Noise changes slowly with frequency, so in a long list of tones each takes the nearest of this many.
# A large array, whose matrices would have more than this many entries in all, has fewer.
_MAX_TONES, _MAX_ENTRIES = 24, 2**22
# The surface's shares that are tried. What counts is the rest, which falls in even steps of its logarithm.
_SHARES = np.array([0.0, 0.2, 0.45, 0.7, 0.85, 0.95, 1.0])
# A share is ruled out when it is e⁸, or 3,000, times less likely than the best.
_RULED_OUT = 8.0
# Real noise also fills modes that the surface hardly excites, so this share of it is spread more evenly.
_EVENED = 0.2
_TILTS = np.geomspace(1, 1e5, 64)[:, None]
# Under a Hann window, bins x apart share about exp(−0.82 x²) of their noise power.
_BIN_SHARING = 0.82


class SurfaceNoise(NamedTuple):
    coherences: Complexes  # [kept tone, channel, channel]
    kept_of_tone: Integers


def build_surface_noise(ocean: Ocean, hydrophones: Hydrophones, tones_hz: Sequence[float]) -> SurfaceNoise:
    octaves = np.log2(tones_hz)
    most = min(_MAX_TONES, _MAX_ENTRIES // len(hydrophones) ** 2)
    kept = octaves if len(octaves) <= most else np.linspace(octaves.min(), octaves.max(), most)
    kept_of_tone = np.abs(octaves[:, None] - kept).argmin(axis=1)
    arrays = group_arrays(hydrophones) or [hydrophones]
    size = max(map(len, arrays))
    coherences = [
        np.pad(surface_coherence(ocean, array.leaning_m(), 2**octave), (0, size - len(array)))
        for octave in kept
        for array in arrays
    ]
    return SurfaceNoise(np.array(coherences, np.complex64), rows_of(kept_of_tone, hydrophones))


class _Spectrum(NamedTuple):
    """S on some channels."""

    channels: Integers
    eigenvalues: Reals  # [tone, direction], which add up to 1
    eigenvectors: Complexes  # [kept tone, channel, direction], with zeros on the other channels
    least_means: Reals  # tr S², for each tone
    inverses: Reals  # the eigenvalues of R⁻¹, as [tone, share, direction]
    log_determinants: Reals  # of R⁻¹, as [tone, share]


class AmbientNoise:
    """`snapshot_s` is given where the snapshots are Hann windows that overlap by half."""

    def __init__(self, surface: SurfaceNoise, tones_hz: Sequence[float], snapshot_s: float | None) -> None:
        self._surface, self.snapshots_overlap = surface, snapshot_s is not None
        self._snapshot_s = snapshot_s
        # With groups, a tone has a row for each.
        self._tones_hz = np.repeat(tones_hz, len(surface.kept_of_tone) // len(tones_hz)).tolist()
        self.has_groups = len(set(self._tones_hz)) < len(self._tones_hz)
        self._spectra: dict[bytes, _Spectrum] = {}
        bins = np.unique(tones_hz) * (snapshot_s or 1e6)
        sharing = sum(np.exp(-_BIN_SHARING * (bins[lag:] - bins[:-lag]) ** 2).sum() for lag in (1, 2, 3))
        # How many tones make one independent look at the noise.
        self.tones_per_look = 1 + 2 * float(sharing) / len(bins)

    def at_tones(self, tones: Integers) -> "AmbientNoise":
        """For some of the tones alone."""
        coherences = self._surface.coherences[self._surface.kept_of_tone[tones]]
        surface = SurfaceNoise(coherences, np.arange(len(tones)))
        return AmbientNoise(surface, [self._tones_hz[tone] for tone in tones], self._snapshot_s)

    def surface_means(self, replicas: Complexes, used: Reals) -> Reals:
        """The share of surface noise, wᴴ S w, that each tone's unit replica takes.

        It is never put under that of one snapshot in another, tr S², so a replica in a quiet direction gains
        nothing from the model's being exact there.
        """
        spectrum = self._on(used)
        along = self._along(spectrum, replicas[:, None].conj())[:, 0]
        return np.maximum(np.vecdot(abs(along) ** 2, spectrum.eigenvalues), spectrum.least_means)

    def tail_exponents(self, replicas: Complexes, used: Reals, powers: Reals, surface_share: float) -> Reals:
        """I for each tone, such that S snapshots of noise give its power b less often than exp(−S I).

        It is Chernoff's bound: the most, over t, of ln det(1 − t R (w wᴴ − b)).
        """
        spectrum = self._on(used)
        along = abs(self._along(spectrum, replicas[:, None].conj())).astype(float) ** 2
        roots = np.sqrt(spectrum.eigenvalues)
        surface = (1 - _EVENED) * spectrum.eigenvalues + _EVENED * roots / roots.sum(axis=1, keepdims=True)
        tilted = ((1 - surface_share) / len(spectrum.channels) + surface_share * surface)[:, None] * _TILTS
        diagonal = 1 + powers[:, None, None] * tilted
        rest = 1 - (along * tilted / diagonal).sum(axis=2)
        exponents = np.log(diagonal).sum(axis=2) + np.log(rest.clip(1e-300))
        return np.asarray(np.where(rest > 0, exponents, 0).max(axis=1).clip(0))

    def surface_shares(self, replicas: Complexes, vectors: Complexes, used: Reals) -> tuple[float, float]:
        """The likeliest α, and the highest that stands, for what unit replicas leave of each data vector d.

        With d's level and its part along w unknown, the likelihood is
        (dᴴ R⁻¹ d − |wᴴ R⁻¹ d|² / wᴴ R⁻¹ w)^(1 − N) / (wᴴ R⁻¹ w · det R).
        """
        spectrum = self._on(used)
        both = self._along(spectrum, np.concatenate([replicas[:, None].conj(), vectors], axis=1))
        both = np.ascontiguousarray(both, np.complex64)
        likelihoods = share_likelihoods(both, spectrum.inverses, spectrum.log_determinants).tolist()
        best, least = likelihoods.index(max(likelihoods)), max(likelihoods) - _RULED_OUT * self.tones_per_look
        standing = max(index for index, each in enumerate(likelihoods) if each > least)
        # With much data only one of the tried shares stands, and the truth may be up to the next.
        highest = min(max(standing, best + bool(best)), len(_SHARES) - 1)
        return float(_SHARES[best]), float(_SHARES[highest])

    def _along(self, spectrum: _Spectrum, vectors: Complexes) -> Complexes:
        """Measured `[tone, vector, channel]`, along S's eigenvectors."""
        kept_of_tone = self._surface.kept_of_tone
        if len(kept_of_tone) == len(spectrum.eigenvectors):
            return np.asarray(vectors @ spectrum.eigenvectors)
        return np.array(
            [each @ spectrum.eigenvectors[kept] for each, kept in zip(vectors, kept_of_tone, strict=True)]
        )

    def _on(self, used: Reals) -> _Spectrum:
        key = used.tobytes()
        if (spectrum := self._spectra.get(key)) is None:
            channels = np.flatnonzero(used)
            values, vectors = np.linalg.eigh(self._surface.coherences[:, channels[:, None], channels])
            values = (values / values.sum(axis=1, keepdims=True).clip(1e-9))[
                self._surface.kept_of_tone
            ].astype(float)
            directions = np.zeros((len(vectors), len(used), len(channels)), np.complex64)
            directions[:, channels], floored = vectors, values.clip(1e-9)
            inverses = 1 / ((1 - _SHARES[:, None]) / len(channels) + _SHARES[:, None] * floored[:, None])
            least_means, log_determinants = (values**2).sum(axis=1), np.log(inverses).sum(axis=2)
            spectrum = _Spectrum(channels, floored, directions, least_means, inverses, log_determinants)
            # The last two sets are kept, so that a flickering channel costs nothing.
            self._spectra = {**dict(list(self._spectra.items())[-1:]), key: spectrum}
        return spectrum


@kernel
def share_likelihoods(along: Complexes, inverses: Reals, log_determinants: Reals) -> Reals:
    """The log-likelihood of each share. `along[tone]` holds w and then each d, along S's eigenvectors."""
    tones, shares, count = inverses.shape
    likelihoods = np.empty(shares)
    for share in range(shares):
        total = 0.0
        for tone in range(tones):
            for vector in range(1, along.shape[1]):
                gain, whole, energy, trace, shared = 1e-300, 0.0, 0.0, 0.0, 0j
                for direction in range(count):
                    inverse = inverses[tone, share, direction]
                    replica, datum = along[tone, 0, direction], np.complex128(along[tone, vector, direction])
                    size = datum.real**2 + datum.imag**2
                    gain += (replica.real**2 + replica.imag**2) * inverse
                    shared += datum * replica.conjugate() * inverse
                    whole, energy, trace = whole + size * inverse, energy + size, trace + inverse
                if whole > 0:
                    left = whole - (shared.real**2 + shared.imag**2) / gain
                    # Data with no noise leave only rounding, which is white.
                    left = max(left, 0.0) + 1e-6 * energy * trace / count
                    total += (
                        (1 - count) * math.log(left + 1e-300) + log_determinants[tone, share] - math.log(gain)
                    )
        likelihoods[share] = total
    return likelihoods
