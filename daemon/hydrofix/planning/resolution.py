"""The width of a source's peak: two sources closer than this are seen as one."""

import itertools
import math

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.formats.site import Site
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.locator import Locator
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.planning.trials import heard_places, in_use

_PLACES = 9
# Steps away from a source, as shares of the region's span. Each is a tenth longer than the last.
_STEPS = np.geomspace(1e-4, 1, 98)


def peak_widths(site: Site, locator: Locator) -> dict[int, float]:
    """The median width of Bartlett's peak at half its power, along each free axis of the search's space.

    It is infinite where the power stays above half to both ends of the region.
    """
    space = locator.tables.space
    places = list(itertools.islice(heard_places(locator.tables), _PLACES))
    return {
        axis: float(np.median([_width(site, locator, place, axis) for place in places]))
        for axis in space.free_axes
    }


def _width(site: Site, locator: Locator, place: Reals, axis: int) -> float:
    space = locator.tables.space
    spectra = locator.tables.replicas_at(place[None]).conj() * in_use(site)
    source = Bartlett(DataVectors.of(spectra))
    steps = _STEPS * (space.high - space.low)[axis]
    half_widths = []
    for direction in (np.eye(3)[axis], -np.eye(3)[axis]):
        path = (place + np.outer(steps, direction)).clip(space.lower_edge, space.upper_edge)
        powers = locator.tables.scores(source, path)
        if first := int(np.argmax(powers < 0.5)):
            half_widths.append(np.interp(0.5, powers[[first, first - 1]], steps[[first, first - 1]]))
    return 2 * float(np.mean(half_widths)) if half_widths else math.inf
