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

    def __init__(self, data: DataVectors, others: Complexes) -> None:
        """`others` are replicas `[source, tone, channel]`."""
        basis = np.linalg.qr((others * data.used).conj().transpose(1, 2, 0)).Q.transpose(0, 2, 1)
        self._nulls = np.ascontiguousarray(basis, np.complex64)
        self._amplitudes = data.vectors @ basis.conj().transpose(0, 2, 1)
        super().__init__(data.reduced_to(data.vectors - self._amplitudes @ basis))

    def incoherent_residual(self) -> DataVectors | None:
        """The residual less all that rises and falls with the other sources, as their model error does.

        None if there are too few snapshots to tell.
        """
        _, vectors, others = self._amplitudes.shape
        if vectors <= others:
            return None
        with_others = np.linalg.qr(self._amplitudes).Q
        left = self.vectors - with_others @ (with_others.conj().transpose(0, 2, 1) @ self.vectors)
        return self.data.reduced_to(left, snapshots_lost=others)

    def gains(self, replicas: Complexes) -> Reals:
        """The share of the residual that nulling each of `replicas[point, tone, channel]` would take."""
        directions = (replicas * self.data.used).astype(complex).transpose(1, 2, 0)
        floors = ROUNDING_SHARE * (np.abs(directions) ** 2).sum(axis=1) + 1e-300
        directions -= self._nulls.conj().transpose(0, 2, 1) @ (self._nulls @ directions)
        powers = (np.abs(self.vectors @ directions) ** 2).sum(axis=1)
        return np.asarray((powers / ((np.abs(directions) ** 2).sum(axis=1) + floors)).sum(axis=0))

    def scores(self, blocks: Reals) -> Reals:
        left = 1 - replicas_to_shares(blocks, self._nulls, self.data.used)
        shares = replicas_to_shares(blocks, self.vectors, self.data.used)
        # The floor stops a candidate from sliding onto another source, where this is 0 / 0.
        return np.asarray((shares / np.maximum(left, 0.1)).sum(axis=0), float)
