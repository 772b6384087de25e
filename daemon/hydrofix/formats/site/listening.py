"""The frequencies that a site listens to, whether for windows or for events."""

from hydrofix.features.spectrogram import Lens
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


def lens_for(site: Site, sample_rate_hz: float, top_hz: float = 0) -> Lens:
    """How to picture the site's sound: by default, its own band."""
    if not site.has_windows and (band := site.events and site.events.band):
        return Lens.on_events((band.low_hz, band.high_hz), band.duration_s, sample_rate_hz, top_hz)
    return Lens.on_steady_sound(whole_band_hz(site)[1], sample_rate_hz, top_hz)
