"""The part of a site that a fitted ocean depends on."""

import hashlib

from hydrofix.formats.site import Site
from hydrofix.inversion.parameters import PARAMETERS


def basis_of(site: Site) -> str:
    """A digest of values, not of text. The tones and the search only find the fit, so they are left out.

    A fit is made of offsets from the ocean and the array, in an order and a scale that the bounds set.
    """
    bounds = [
        (key, each.dimensions(site.setup), site.uncertain and site.uncertain.get(key), key in site.exact)
        for key, each in PARAMETERS.items()
    ]
    values = site.ocean, site.hydrophones, sorted(site.invert_channels), bounds
    return hashlib.sha256(repr(values).encode()).hexdigest()[:32]
