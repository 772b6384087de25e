"""The site file's `[events]` table."""

from hydrofix import limits
from hydrofix.features.events.settings import Events
from hydrofix.formats.site.document import SiteDocument
from hydrofix.ocean.hydrophones import Hydrophones

# A sound of more samples than this, at twice the band's width, would not be short.
_MOST_CELLS = 2**18


def build_events(document: SiteDocument, hydrophones: Hydrophones) -> Events | None:
    if document.tables.events is None:
        return None
    events = Events(**document.tables.events.given())
    if events != Events() and events.band is None:
        raise document.mistake(
            "events",
            "give both band_hz and duration_s, or no key if arrival times come from elsewhere",
        )
    if band := events.band:
        cells = band.width_hz * band.duration_s
        if cells < 1 - 1e-9:
            raise document.mistake(
                "events.band_hz",
                f"a sound of {band.duration_s:g} s is {1 / band.duration_s:g} Hz wide or more: widen it",
            )
        if cells > _MOST_CELLS or band.hop_ns > limits.MAX_WINDOW_S * 1e9:
            raise document.mistake(
                "events",
                "the band and the duration are too much for a short sound: narrow one",
            )
        if events.period_s and events.period_s < 2 * band.duration_s:
            raise document.mistake("events.period_s", "give at least twice duration_s, or leave it out")
    if len(set(hydrophones.positions_m)) < 3:
        raise document.mistake("events", "arrival times need at least 3 hydrophones, in different places")
    return events
