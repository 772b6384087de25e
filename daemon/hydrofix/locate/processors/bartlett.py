"""The Bartlett, or conventional, processor.

B = mean over tones of wᴴ K w / tr K, for the unit replica w and the cross-spectral density matrix K: the
share of each tone's energy that the replica explains.
"""

from hydrofix.arrays import Reals
from hydrofix.locate.processors import Processor


class Bartlett(Processor):
    def scores(self, blocks: Reals) -> Reals:
        return self.data.bartlett_powers(blocks)
