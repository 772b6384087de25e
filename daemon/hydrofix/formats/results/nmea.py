"""NMEA 0183 target sentences for a chart plotter: TTM for every source, and TLL where it has a latitude."""

import math
import operator
from collections.abc import Iterable, Iterator
from functools import reduce

from hydrofix.formats.estimate import Message, doubts_of
from hydrofix.formats.times import utc

# Plotters take targets from a radar, and some from no other talker.
_TALKER = "RA"
_NAUTICAL_MILE_M = 1852
_KNOT_M_S = _NAUTICAL_MILE_M / 3600
_TARGET_NUMBERS = 100
# An event tells of one source alone, so the others stay up through the pauses between their calls.
_EVENT_HOLD_NS = 60 * 10**9


def nmea_lines(messages: Iterable[Message]) -> Iterator[str]:
    """Each ends in the carriage return that NMEA wants before the newline.

    A target that a window no longer holds, or that has had no event for a minute, is sent once more as lost,
    so that no stale position stays up.
    """
    # By track: its latest source and, if that was an event's, when.
    shown: dict[int, tuple[Message, int | None]] = {}
    for message in messages:
        end_ns, is_event = message["end_ns"], message.get("kind") == "event"
        moment = utc(end_ns)
        time = f"{moment:%H%M%S}.{moment.microsecond // 10_000:02d}"
        current = {each["track_id"]: (each, end_ns if is_event else None) for each in message["sources"]}
        shown |= current
        for track_id, (source, event_ns) in list(shown.items()):
            if track_id in current:
                yield from _sentences(source, time, "Q" if doubts_of(source) else "T")
            elif not is_event if event_ns is None else abs(end_ns - event_ns) > _EVENT_HOLD_NS:
                del shown[track_id]
                yield from _sentences(source, time, "L")


def _sentences(source: Message, time: str, status: str) -> Iterator[str]:
    number = f"{source['track_id'] % _TARGET_NUMBERS:02d}"
    name = f"DEPTH {source['depth_m']:.0f}M"
    distance = f"{source['range_m'] / _NAUTICAL_MILE_M:.3f}"
    bearing = _direction(source.get("bearing_deg"))
    speed, course = _motion(source.get("track") or {})
    yield _sentence(
        "TTM", number, distance, bearing, "T", speed, course, "T", "", "", "N", name, status, "", time, "A"
    )
    if source.get("latitude_deg") is not None:
        latitude = _angle(source["latitude_deg"], 2, "NS")
        longitude = _angle(source["longitude_deg"], 3, "EW")
        yield _sentence("TLL", number, latitude, longitude, name, time, status, "")


def _motion(track: Message) -> tuple[str, str]:
    east_m_s, north_m_s = track.get("x_rate_m_s"), track.get("y_rate_m_s")
    if east_m_s is None or north_m_s is None:
        return "", ""
    course_deg = math.degrees(math.atan2(east_m_s, north_m_s))
    return f"{math.hypot(east_m_s, north_m_s) / _KNOT_M_S:.1f}", _direction(course_deg)


def _direction(degrees: float | None) -> str:
    return "" if degrees is None else f"{round(degrees, 1) % 360:.1f}"


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    """Degrees and minutes. Rounding comes first, so that 59.99999 minutes carry."""
    whole, minutes = divmod(round(abs(degrees) * 60, 4), 60)
    return f"{int(whole):0{digits}d}{minutes:07.4f},{hemispheres[degrees < 0]}"


def _sentence(kind: str, *fields: str) -> str:
    body = ",".join([_TALKER + kind, *fields])
    return f"${body}*{reduce(operator.xor, body.encode('ascii')):02X}\r"
