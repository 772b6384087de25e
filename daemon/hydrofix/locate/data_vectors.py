"""One window's data, as every processor takes them."""

from dataclasses import dataclass, replace

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel
from hydrofix.propagation.replicas import replicas_to_powers

# A smaller share of the energy may be only the rounding of single precision.
ROUNDING_SHARE = 1e-7


@dataclass(frozen=True)
class DataVectors:
    """`vectors[tone, vector, channel]`, whose outer products add up to each tone's cross-spectral density
    matrix (CSDM), scaled to a trace of 1 / `tones_heard`. `used` is 1 or 0 for each channel.

    Measured spectra are the conjugate of the model's convention, so the plain product replica · vector is
    the matched filter: this is where the two conventions meet.
    """

    vectors: Complexes
    used: Reals
    channels: int
    tones_heard: int
    snapshots: int
    spectra: Complexes | None  # as measured; None once a source has been taken out

    @property
    def spectra_count(self) -> int:
        return max(self.tones_heard * self.snapshots, 1)

    @classmethod
    def of(cls, spectra: Complexes) -> "DataVectors":
        """From `[snapshot, tone, channel]`. A silent tone or channel is left out, of the replicas too."""
        vectors, used, *counts = _spectra_to_vectors(np.ascontiguousarray(spectra, np.complex64))
        if len(spectra) > len(used):  # fewer vectors have the same CSDM
            vectors = np.ascontiguousarray(np.linalg.qr(vectors, mode="r"))
        return cls(vectors, used, counts[0], counts[1], len(spectra), spectra)

    def reduced_to(self, vectors: Complexes, snapshots_lost: int = 0) -> "DataVectors":
        """A part of these data, scaled again."""
        vectors = DataVectors.of(vectors.transpose(1, 0, 2)).vectors
        return replace(self, vectors=vectors, snapshots=self.snapshots - snapshots_lost, spectra=None)

    def bartlett_powers(self, blocks: Reals) -> Reals:
        return replicas_to_powers(blocks, self.vectors, self.used)


@kernel
def _spectra_to_vectors(spectra: Complexes) -> tuple[Complexes, Reals, int, int]:
    """Vectors scaled so that powers add up to 1, the channels used, their count, and the count of tones.

    No channel is used if any value is not finite.
    """
    snapshots, tones, channels = spectra.shape
    energies, used = np.zeros(tones), np.zeros(channels, np.float32)
    for (_, tone, channel), value in np.ndenumerate(spectra):
        energies[tone] += np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
        used[channel] = max(used[channel], value != 0)
    tones_heard = 0
    for energy in energies:
        tones_heard += 1 if energy > 0 else 0
        used *= np.float32(np.isfinite(energy))
    vectors = np.empty((tones, snapshots, channels), np.complex64)
    for tone in range(tones):
        scale = (energies[tone] * tones_heard + 1e-300) ** -0.5
        for snapshot in range(snapshots):
            for channel in range(channels):
                vectors[tone, snapshot, channel] = spectra[snapshot, tone, channel] * scale
    return vectors, used, int(used.sum()), tones_heard
