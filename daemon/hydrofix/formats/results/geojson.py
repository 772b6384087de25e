"""GeoJSON for a map: a point for each source, or the ring of its range where the bearing is unknown."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import groupby

from hydrofix.formats.estimate import Message
from hydrofix.formats.geography import latitude_longitude
from hydrofix.formats.results.records import flat_records
from hydrofix.formats.site import Origin

# The chords of such a ring stay within 0.1% of its radius.
_RING_STEP_DEG = 5


def geojson_lines(messages: Iterable[Message], origin: Origin) -> Iterator[str]:
    """One FeatureCollection, a feature a line."""
    yield '{"type": "FeatureCollection", "features": ['
    records = (record for message in messages if message["sources"] for record in flat_records(message))
    for index, record in enumerate(records):
        feature = {"type": "Feature", "geometry": _geometry(record, origin), "properties": record}
        yield ("," if index else " ") + json.dumps(feature)
    yield "]}"


def _geometry(record: Message, origin: Origin) -> Message:
    if record["latitude_deg"] is not None:
        return {"type": "Point", "coordinates": [record["longitude_deg"], record["latitude_deg"]]}
    ring = []
    for bearing_deg in range(0, 361, _RING_STEP_DEG):
        bearing = math.radians(bearing_deg % 360)
        x_m, y_m = record["range_m"] * math.sin(bearing), record["range_m"] * math.cos(bearing)
        ring.append([round(degrees, 6) for degrees in reversed(latitude_longitude(origin, x_m, y_m))])
    # A line that crossed the antimeridian would be drawn round the world.
    arcs = [list(arc) for _, arc in groupby(ring, key=lambda point: point[0] < -90)]
    if len(arcs) > 1 and max(longitude for longitude, _ in ring) > 90:
        return {"type": "MultiLineString", "coordinates": [arc for arc in arcs if len(arc) > 1]}
    return {"type": "LineString", "coordinates": ring}
