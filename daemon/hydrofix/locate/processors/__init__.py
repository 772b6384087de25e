"""How well a replica matches one window. A new processor is one file here, and one line in `PROCESSORS`."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from hydrofix.arrays import Complexes, Reals

if TYPE_CHECKING:
    from hydrofix.locate.data_vectors import DataVectors

# The site file's name for each, and its "file:Class". They load numba, so each is imported when chosen.
PROCESSORS = {
    "bartlett": "bartlett:Bartlett",
    "mvdr": "mvdr:Mvdr",
    "wnc": "wnc:WhiteNoiseConstrained",
    "misfit": "misfit:Misfit",
}


class Processor:
    """`vectors` are what the first level scans: their Bartlett power must peak where the score does."""

    # Whether it also fits the source's amplitude and phase, and so needs the spectra as measured.
    coherent = False

    def __init__(self, data: "DataVectors") -> None:
        self.data = data
        self.vectors: Complexes = data.vectors

    def scores(self, blocks: Reals) -> Reals:
        """float64 from 0 to 1, the highest best, for each point of `propagation.replicas`' blocks."""
        raise NotImplementedError


@cache
def processor_named(name: str) -> type[Processor]:
    kind: type[Processor] = resolve_name(f"{__name__}.{PROCESSORS[name]}")
    return kind
