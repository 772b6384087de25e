"""An estimate as flat records, for formats that have no nesting."""

from collections.abc import Iterator

from hydrofix.formats.estimate import Message, doubts_of
from hydrofix.formats.times import iso_time

_COORDINATES = ("range_m", "depth_m", "bearing_deg", "x_m", "y_m")
_SOURCE_KEYS = ("track_id", *_COORDINATES, "latitude_deg", "longitude_deg", "power", "ambiguous", "on_edge")
_TRACK_KEYS = (*_COORDINATES, "range_rate_m_s", "depth_rate_m_s", "x_rate_m_s", "y_rate_m_s")


def flat_records(message: Message) -> Iterator[Message]:
    """A record for each source, or one with no position for a window that has none. All share their keys."""
    for source in message["sources"] or [{"sigma": {}, "track": {}}]:
        yield {
            "site": message["site"],
            "seq": message["seq"],
            "start_utc": iso_time(message["start_ns"]),
            "end_utc": iso_time(message["end_ns"]),
            "status": message["status"],
            "reason": message["reason"],
            **{key: source.get(key) for key in _SOURCE_KEYS},
            **{f"sigma_{key}": source["sigma"].get(key) for key in _COORDINATES},
            **{f"track_{key}": source["track"].get(key) for key in _TRACK_KEYS},
            "channel_count": len(message["channels_used"]),
            "calibration_settled": (message["calibration"] or {}).get("settled"),
            "heard": message.get("heard"),
            "reliable": source.get("reliable"),
            "doubts": " ".join(doubts_of(source)),
            "fit": source.get("fit"),
            "track_reliable": source["track"].get("reliable"),
            "run_id": message.get("run_id"),
            "zones": "; ".join(source.get("zones", ())),
            "kind": message.get("kind", "window"),
            "emitted_utc": None if (ns := source.get("emitted_ns")) is None else iso_time(ns, "microseconds"),
        }
