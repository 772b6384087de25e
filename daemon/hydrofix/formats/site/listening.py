"""The frequencies that a site listens to, whether for windows or for events."""

from hydrofix.formats.site import Site

Band = tuple[float, float]


def named_tones_hz(site: Site) -> tuple[float, ...]:
    """Those that the site lists, and not the many that a band stands for."""
    return () if site.signal.band_hz else site.signal.tones_hz


def bands_hz(site: Site) -> list[Band]:
    return [band for band in (site.signal.band_hz, site.events and site.events.band_hz) if band]


def whole_band_hz(site: Site) -> Band:
    """From the lowest to the highest. A site that is only sent arrival times may hear anything."""
    named_hz = [*named_tones_hz(site), *(edge for band in bands_hz(site) for edge in band)]
    return min(named_hz, default=0.0), max(named_hz, default=float("inf"))
