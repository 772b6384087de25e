"""The Bartlett processor for one source among several.

B = mean over tones of wᴴ P K P w / (wᴴ P w · tr P K P), where P projects out the other sources' replicas.
"""

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.data_vectors import ROUNDING_SHARE, DataVectors
from hydrofix.locate.processors import Processor
from hydrofix.propagation.replicas import replicas_to_shares


class Nulled(Processor):
    """Its `data` are the residual: what the other sources leave."""

    def __init__(self, data: DataVectors, others: Complexes, *, incoherent: bool) -> None:
        """`others` are replicas `[source, tone, channel]`.

        `incoherent` also takes out all that rises and falls with them, as their model error does. That costs
        a snapshot for each.
        """
        basis = np.linalg.qr((others * data.used).conj().transpose(1, 2, 0)).Q.transpose(0, 2, 1)
        self._nulls = np.ascontiguousarray(basis, np.complex64)
        amplitudes = data.vectors @ basis.conj().transpose(0, 2, 1)
        left = data.vectors - amplitudes @ basis
        if incoherent:
            # Only the others' complement is kept, so that no vector is left that holds just rounding.
            complement = np.linalg.qr(amplitudes, mode="complete").Q[:, :, len(others) :]
            left = complement.conj().transpose(0, 2, 1) @ left
        super().__init__(data.reduced_to(left, snapshots_lost=len(others) * incoherent))

    def projected(self, replicas: Complexes) -> Complexes:
        """P w for `replicas[point, tone, channel]`."""
        directions = (replicas * self.data.used).astype(complex).transpose(1, 2, 0)
        directions -= self._nulls.conj().transpose(0, 2, 1) @ (self._nulls @ directions)
        return np.asarray(directions.transpose(2, 0, 1))

    def gains(self, replicas: Complexes) -> Reals:
        """The share of the residual that nulling each of `replicas[point, tone, channel]` would take."""
        floors = ROUNDING_SHARE * (np.abs(replicas.astype(complex)) ** 2 @ self.data.used).T + 1e-300
        directions = self.projected(replicas).transpose(1, 2, 0)
        powers = (np.abs(self.vectors @ directions) ** 2).sum(axis=1)
        return np.asarray((powers / ((np.abs(directions) ** 2).sum(axis=1) + floors)).sum(axis=0))

    def scores(self, blocks: Reals) -> Reals:
        left = 1 - replicas_to_shares(blocks, self._nulls, self.data.used)
        shares = replicas_to_shares(blocks, self.vectors, self.data.used)
        # The floor stops a candidate from sliding onto another source, where this is 0 / 0.
        return np.asarray((shares / np.maximum(left, 0.1)).sum(axis=0), float)
