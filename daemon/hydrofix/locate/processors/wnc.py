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
_NEWTON_STEPS = 7


class WhiteNoiseConstrained(Mvdr):
    def scores(self, blocks: Reals) -> Reals:
        vectors = np.ascontiguousarray(self._eigenvectors.transpose(1, 0, 2)[:, :, None])
        along = np.array([replicas_to_shares(blocks, vector, self.data.used) for vector in vectors])
        shares = np.concatenate([along, (1 - along.sum(axis=0, keepdims=True)).clip(1e-9)])
        eigenvalues = np.pad(self._eigenvalues.T, ((0, 1), (0, 0)))[:, :, None]

        # The weights' energy falls smoothly with the loading, so Newton's rule on their logarithms finds the
        # bound. Its steps are held short, because the fall starts flat.
        loading = np.full(shares.shape[1:], self._loading, np.float32)
        for _ in range(_NEWTON_STEPS):
            inverse = 1 / (eigenvalues + loading)
            once, squared = shares * inverse, inverse * inverse
            first = once.sum(axis=0)
            second = (shares * squared).sum(axis=0)
            third = (once * squared).sum(axis=0)
            excess = np.log(second / first**2 / _MAX_WEIGHT_ENERGY)
            fall = (2 * loading * (third / second - second / first)).clip(1e-6)
            loading = np.maximum(loading * np.exp((excess / fall).clip(-1, 1)), self._loading)
        response = shares / (eigenvalues + loading)
        weight_energies = response / (eigenvalues + loading) / response.sum(axis=0) ** 2
        return self._combine(self._loading / (weight_energies * (eigenvalues + self._loading)).sum(axis=0))
