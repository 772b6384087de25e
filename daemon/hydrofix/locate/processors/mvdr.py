"""Capon's minimum-variance distortionless-response processor.

P = 1 / (wᴴ (K + ε I)⁻¹ w), for the unit replica w. The cross-spectral density matrix K is loaded with its
mean eigenvalue ε, which keeps it invertible with fewer snapshots than channels and tolerates a slightly
wrong ocean. The score is 1 − ε / P, with the geometric mean of P over tones.
"""

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.data_vectors import ROUNDING_SHARE, DataVectors
from hydrofix.locate.processors import Processor
from hydrofix.propagation.replicas import replicas_to_shares


class Mvdr(Processor):
    def __init__(self, data: DataVectors) -> None:
        super().__init__(data)
        self._tones_heard = max(data.tones_heard, 1)
        _, singular_values, directions = np.linalg.svd(data.vectors, full_matrices=False)
        self._loading = 1 / data.channels
        self._eigenvalues = singular_values**2 * self._tones_heard
        # A direction that holds no data is arbitrary, and may lie on a channel that is left out.
        self._eigenvectors = directions * (self._eigenvalues > ROUNDING_SHARE)[..., None]
        gains = self._eigenvalues / (self._eigenvalues + self._loading) / self._tones_heard
        self.vectors = np.ascontiguousarray(self._eigenvectors * np.sqrt(gains)[..., None], np.complex64)

    def scores(self, blocks: Reals) -> Reals:
        shares = replicas_to_shares(blocks, self.vectors, self.data.used) * self._tones_heard
        return self._combine(1 - shares)

    def _combine(self, loading_over_power: Reals) -> Reals:
        return np.asarray(1 - np.exp(np.log(loading_over_power).sum(axis=0) / self._tones_heard), float)
