"""GeoJSON for a map: a point for each source, or the ring of its range where the bearing is unknown."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

from hydrofix.formats.estimate import Message
from hydrofix.formats.geography import latitude_longitude
from hydrofix.formats.results.records import flat_records
from hydrofix.formats.site import Origin

# The chords of such a ring stay within 0.1% of its radius.
_RING_STEP_DEG = 5
# A longer track comes in parts, so that memory does not grow with a history.
_POINTS_HELD = 10_000

Line = list[tuple[float, float]]


def geojson_lines(messages: Iterable[Message], origin: Origin) -> Iterator[str]:
    """One FeatureCollection, a feature a line."""
    yield '{"type": "FeatureCollection", "features": ['
    for index, (geometry, properties) in enumerate(_features(messages, origin)):
        feature = {"type": "Feature", "geometry": geometry, "properties": properties}
        yield ("," if index else " ") + json.dumps(feature)
    yield "]}"


def _features(messages: Iterable[Message], origin: Origin) -> Iterator[tuple[Message, Message]]:
    """A track that crosses 180° also comes as a line, since joining its points would go round the world."""
    tracks: dict[tuple[str | None, int], Line] = {}
    records = (record for message in messages if message["sources"] for record in flat_records(message))
    for count, record in enumerate(records, 1):
        if record["latitude_deg"] is None:
            yield _line(_ring(origin, record["range_m"])), record
        else:
            point = record["longitude_deg"], record["latitude_deg"]
            tracks.setdefault((record["run_id"], record["track_id"]), []).append(point)
            yield {"type": "Point", "coordinates": point}, record
        if count % _POINTS_HELD == 0:
            yield from _crossings(tracks)
            tracks = {key: points[-1:] for key, points in tracks.items() if len(points) > 1}
    yield from _crossings(tracks)


def _crossings(tracks: dict[tuple[str | None, int], Line]) -> Iterator[tuple[Message, Message]]:
    for (run_id, track_id), points in tracks.items():
        if (line := _line(points))["type"] == "MultiLineString":
            yield line, {"run_id": run_id, "track_id": track_id}


def _ring(origin: Origin, range_m: float) -> Line:
    bearings = (math.radians(bearing_deg % 360) for bearing_deg in range(0, 361, _RING_STEP_DEG))
    places = (latitude_longitude(origin, range_m * math.sin(at), range_m * math.cos(at)) for at in bearings)
    return [(round(longitude, 6), round(latitude, 6)) for latitude, longitude in places]


def _line(points: Line) -> Message:
    """Cut where it crosses the antimeridian, with both parts carried up to the cut."""
    parts = [points[:1]]
    for (from_longitude, from_latitude), (longitude, latitude) in pairwise(points):
        if abs(longitude - from_longitude) > 180:
            edge = math.copysign(180, from_longitude)
            share = (edge - from_longitude) / (longitude + 2 * edge - from_longitude or 1)
            crossing_latitude = from_latitude + share * (latitude - from_latitude)
            parts[-1].append((edge, crossing_latitude))
            parts.append([(-edge, crossing_latitude)])
        parts[-1].append((longitude, latitude))
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": points}
    return {"type": "MultiLineString", "coordinates": [part for part in parts if len(set(part)) > 1]}
