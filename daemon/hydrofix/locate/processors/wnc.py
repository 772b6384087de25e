"""The white-noise-constrained processor of Cox, Zeskind and Owen.

The weights are v = (K + δ I)⁻¹ w / (wᴴ (K + δ I)⁻¹ w), with the least loading δ ≥ ε, at each point, for
which |v|² ≤ 2. The output power is P = vᴴ (K + ε I) v. K, w, ε and the score are as in `mvdr`.
"""

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.processors.mvdr import Mvdr
from hydrofix.propagation.replicas import replicas_to_shares

# The white-noise gain may fall 3 dB below Bartlett's.
_MAX_WEIGHT_ENERGY = 2.0


class WhiteNoiseConstrained(Mvdr):
    def scores(self, blocks: Reals) -> Reals:
        vectors = np.ascontiguousarray(self._eigenvectors.transpose(1, 0, 2)[:, :, None])
        along = np.array([replicas_to_shares(blocks, vector, self.data.used) for vector in vectors])
        shares = np.concatenate([along, (1 - along.sum(axis=0, keepdims=True)).clip(1e-9)])
        eigenvalues = np.pad(self._eigenvalues.T, ((0, 1), (0, 0)))[:, :, None]

        def weight_energies(loading: Reals) -> Reals:
            """The weights' energy along each eigenvector, for a unit response to the replica."""
            response = shares / (eigenvalues + loading)
            return np.asarray(response / (eigenvalues + loading) / response.sum(axis=0) ** 2)

        # The weights' energy falls smoothly with the loading's logarithm, so the secant rule finds the bound.
        least = np.full(shares.shape[1:], np.log(self._loading), np.float32)
        excess = np.log(weight_energies(np.exp(least)).sum(axis=0) / _MAX_WEIGHT_ENERGY)
        loading = least
        for _ in range(8):
            loading = np.maximum(loading + 1.5 * excess, least)
            excess = np.log(weight_energies(np.exp(loading)).sum(axis=0) / _MAX_WEIGHT_ENERGY)
        powers = (weight_energies(np.exp(loading)) * (eigenvalues + self._loading)).sum(axis=0)
        return self._combine(self._loading / powers)
