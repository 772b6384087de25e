"""The index function of Liu, Xu and Zou, their equation (4.1).

I = 1 / Σ |replica − data|², for a source of amplitude 1 and phase 0. The score is E / (E + 1 / I), where E
is the data's energy, so that its odds are in proportion to I.
"""

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors import Processor
from hydrofix.simd import SIMD_WIDTH, load, simd_kernel, store, zeros


class Misfit(Processor):
    coherent = True

    def __init__(self, data: DataVectors) -> None:
        super().__init__(data)
        assert data.spectra is not None
        self.field: Complexes = data.spectra.mean(axis=0, dtype=complex).conj() * data.used
        self.weights: Reals = np.outer(self.field.any(axis=1), data.used).astype(float)
        scale = (float((np.abs(self.field) ** 2).sum()) or 1.0) ** -0.5
        # In units of the data's size, so that single precision holds the squares.
        self._scales = (scale * self.weights).astype(np.float32)
        self._scaled = (scale * self.field).astype(np.complex64)

    def scores(self, blocks: Reals) -> Reals:
        return np.asarray(1 / (1 + _misfits(blocks, self._scaled, self._scales).astype(float)))


@simd_kernel
def _misfits(blocks: Reals, field: Complexes, scales: Reals) -> Reals:
    """Σ |scale × replica − field|² for each point."""
    misfits = np.empty(len(blocks) * SIMD_WIDTH, np.float32)
    for block in range(len(blocks)):
        total = zeros()
        for tone in range(len(field)):
            for channel in range(field.shape[1]):
                scale, value = scales[tone, channel], field[tone, channel]
                real = load(blocks, (block, tone, channel, 0, 0)) * scale - value.real
                imag = load(blocks, (block, tone, channel, 1, 0)) * scale - value.imag
                total += real * real + imag * imag
        store(misfits, (block * SIMD_WIDTH,), total)
    return misfits
