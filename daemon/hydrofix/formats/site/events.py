"""The site file's `[events]` table, and the array's groups and tolerances."""

import logging

from hydrofix import limits
from hydrofix.features.events.settings import Events
from hydrofix.formats.site.document import SiteDocument
from hydrofix.ocean.hydrophones import Hydrophones, Tolerances

log = logging.getLogger(__name__)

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


def build_tolerances(document: SiteDocument) -> Tolerances:
    given = document.tables.uncertain.given() if document.tables.uncertain else {}
    return Tolerances(*(given.get(key) for key in Tolerances._fields))


def warn_of_unused_bounds(document: SiteDocument, hydrophones: Hydrophones, *, has_windows: bool) -> None:
    """A stated error that no sigma allows for must not pass in silence."""
    given = document.tables.uncertain.given() if document.tables.uncertain else {}
    stated = [key for key, bound in given.items() if bound]
    if not has_windows:
        unused = [key for key in stated if key not in Tolerances._fields]
        mend = "events allow only for position_m, clock_s and sound_speed_m_s: put the error into those"
    elif document.tables.events is None and not hydrophones.groups:
        unused = [key for key in stated if key in ("position_m", "clock_s")]
        mend = "tones need phase to hold across the array: where it does not, add groups to [array]"
    else:
        return
    for key in unused:
        log.warning("%s: uncertain.%s is not used, since %s", document.path, key, mend)


def build_groups(document: SiteDocument, channel_count: int) -> tuple[tuple[int, ...], ...]:
    array = document.tables.array
    if array is None or not array.groups:
        return ()
    listed = [channel for group in array.groups for channel in group]
    for channel in sorted({*listed, *range(channel_count)}):
        if channel >= channel_count:
            mend = f"there is no channel {channel}: they count from 0 to {channel_count - 1}"
        elif listed.count(channel) > 1:
            mend = f"channel {channel} is in two groups: keep it in one"
        elif channel not in listed and channel not in array.ignore_channels:
            mend = f"channel {channel} is in no group: add it to one, or to ignore_channels"
        else:
            continue
        raise document.mistake("array.groups", mend)
    groups = [tuple(each for each in group if each not in array.ignore_channels) for group in array.groups]
    groups = [group for group in groups if group]
    if document.tables.signal and min(map(len, groups), default=0) < 2:
        raise document.mistake(
            "array.groups", "one channel alone has no phase to match: give each group two or more"
        )
    return tuple(groups) if len(groups) > 1 else ()
