"""The index function of Liu, Xu and Zou, their equation (4.1).

I = 1 / Σ |replica − data|², for a source of amplitude 1 and phase 0. The score is E / (E + 1 / I), where E
is the data's energy, so that its odds are in proportion to I.
"""

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors import Processor


class Misfit(Processor):
    coherent = True

    def __init__(self, data: DataVectors) -> None:
        super().__init__(data)
        assert data.spectra is not None
        self.field: Complexes = data.spectra.mean(axis=0, dtype=complex).conj() * data.used
        self.weights: Reals = np.outer(self.field.any(axis=1), data.used).astype(float)
        self._energy = float((np.abs(self.field) ** 2).sum()) or 1.0

    def scores(self, blocks: Reals) -> Reals:
        misfits = np.zeros((len(blocks), blocks.shape[-1]))
        for tone, field in enumerate(self.field):
            errors = blocks[:, tone] - np.column_stack([field.real, field.imag])[..., None]
            misfits += np.einsum("bcpl,bcpl,c->bl", errors, errors, self.weights[tone])
        return self._energy / (self._energy + misfits.ravel())
