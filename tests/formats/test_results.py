import csv
import json
from dataclasses import replace

import pynmea2
import pytest
from pyproj import Geod

from hydrofix.formats.estimate import Estimate, Source, Track
from hydrofix.formats.geography import latitude_longitude
from hydrofix.formats.results.geojson import geojson_lines
from hydrofix.formats.results.nmea import nmea_lines
from hydrofix.formats.results.spreadsheet import csv_lines
from hydrofix.formats.results.table import table_lines
from hydrofix.formats.site import Origin

TRACK = Track(range_m=1850, depth_m=70, range_rate_m_s=1, depth_rate_m_s=0)
ON_A_RING = Source(
    range_m=1852.0,
    depth_m=75.04,
    power=0.8,
    sigma={"range_m": 12.0, "depth_m": 0.5, "bearing_deg": None},
    ambiguous=False,
    alternatives=[],
    on_edge=True,
    track_id=3,
    track=TRACK,
)
PLACED = replace(
    ON_A_RING,
    on_edge=False,
    bearing_deg=359.97,
    latitude_deg=-33.999999999,
    longitude_deg=-7.25,
    track_id=104,
    track=replace(TRACK, x_rate_m_s=-1852 / 3600, y_rate_m_s=0.0),
)


def message(*sources, site="bay", reason=None):
    return Estimate(
        site=site,
        site_version="1",
        seq=0,
        start_ns=1_706_702_400_250_000_000,
        end_ns=1_706_702_402_250_000_000,
        status="ok" if sources else "insufficient_data" if reason else "no_source",
        reason=reason,
        channels_used=[0, 1],
        channels_excluded={"dead": [2]},
        sources=list(sources),
        calibration=None,
    ).to_message()


def test_the_table_shows_what_is_known_and_no_forged_line():
    heading, found, lacking = table_lines([message(ON_A_RING), message(reason="gap\n\x1b[2J")])
    assert heading.split() == ["window", "start", "track", "range_m", "depth_m", "power", "notes"]
    assert " ".join(found.split()) == (
        "2024-01-31T12:00:00.250Z 3 1852.0 ± 12.0 75.0 ± 0.5 0.80 DOUBTED: on the edge; dead: 2"
    )
    assert lacking.endswith("insufficient data: gap??[2J; dead: 2")
    assert "bearing_deg" in list(table_lines([message(), message(PLACED)]))[2]


def test_csv_has_a_row_for_each_source_and_for_each_empty_window():
    rows = list(csv.DictReader(csv_lines([message(ON_A_RING, PLACED), message()])))
    assert [(row["status"], row["range_m"], row["longitude_deg"]) for row in rows] == [
        ("ok", "1852.0", ""),
        ("ok", "1852.0", "-7.25"),
        ("no_source", "", ""),
    ]


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "+x", "-x", "007", "1-2", "MAR1", "true"])
def test_text_stays_text_in_a_spreadsheet(name):
    (row,) = csv.DictReader(csv_lines([message(site=name, reason='a, "b"')]))
    assert (row["site"], row["reason"]) == (f"'{name}", 'a, "b"')


def test_a_minute_of_arc_is_about_a_nautical_mile():
    assert latitude_longitude(Origin(45, 10), 0, 1852.2) == pytest.approx((45 + 1 / 60, 10), abs=1e-6)
    assert latitude_longitude(Origin(0, 180), 1855.3, 0) == pytest.approx((0, -180 + 1 / 60), abs=1e-6)


def test_geojson_has_points_and_rings():
    def geometries(origin, *messages):
        collection = json.loads("\n".join(geojson_lines(messages, origin)))
        return [feature["geometry"] for feature in collection["features"]]

    point, ring = geometries(Origin(43, 10), message(PLACED), message(), message(ON_A_RING))
    assert point == {"type": "Point", "coordinates": [-7.25, -33.999999999]}
    assert ring["coordinates"][0] == ring["coordinates"][-1]
    for longitude_deg, latitude_deg in ring["coordinates"]:
        assert Geod(ellps="WGS84").inv(10, 43, longitude_deg, latitude_deg)[2] == pytest.approx(1852, abs=0.2)
    assert geometries(Origin(0, 179.999), message(ON_A_RING))[0]["type"] == "MultiLineString"
    assert geometries(Origin(43, 10)) == []


def test_geojson_lines_are_cut_at_the_antimeridian_and_lose_no_length():
    def last_line(*sources):
        text = "\n".join(geojson_lines(map(message, sources), Origin(10, 179.995)))
        return json.loads(text)["features"][-1]["geometry"]["coordinates"]

    ring = last_line(ON_A_RING)
    length_m = sum(Geod(ellps="WGS84").line_length(*zip(*arc, strict=True)) for arc in ring)
    assert length_m == pytest.approx(2 * 3.14159 * 1852, rel=1e-3)
    assert all(max(arc)[0] - min(arc)[0] < 1 for arc in ring)
    places = [(179.75, 10), (-179.25, 14), (-179, 14)]
    track = last_line(*(replace(PLACED, longitude_deg=x, latitude_deg=y) for x, y in places))
    assert track == [[[179.75, 10], [180, 11]], [[-180, 11], [-179.25, 14], [-179, 14]]]


def test_nmea_targets_parse_and_are_reported_lost():
    lines = list(nmea_lines([message(PLACED), message(ON_A_RING), message(), message()]))
    assert all(line.endswith("\r") and len(line) + 1 <= 82 for line in lines)
    ttm, tll, lost_ttm, lost_tll, ring, lost_ring = (pynmea2.parse(line, check=True) for line in lines)
    assert (ttm.target_number, ttm.distance, ttm.bearing, ttm.speed, ttm.cog) == (4, 1, 0, 1, 270)
    assert (ttm.dist_unit, ttm.name, ttm.timestamp.isoformat()) == ("N", "DEPTH 75M", "12:00:02.250000+00:00")
    assert (tll.lat, tll.latitude, tll.longitude, tll.target_status) == ("3400.0000", -34, -7.25, "T")
    assert (lost_ttm.status, lost_tll.target_status, lost_ring.status) == ("L", "L", "L")
    assert (ring.status, ring.bearing, ring.distance) == ("Q", None, 1)


def test_one_sources_event_does_not_lose_the_other_nmea_targets():
    def at(second, kind, *track_ids):
        sources = (replace(ON_A_RING, on_edge=False, track_id=each) for each in track_ids)
        return message(*sources) | {"kind": kind, "end_ns": second * 10**9}

    messages = [
        at(0, "window", 1),
        at(1, "event", 2),
        at(2, "event", 3),
        at(3, "window", 1),
        at(62, "window"),
    ]
    targets = [pynmea2.parse(line) for line in nmea_lines(messages)]
    assert [f"{each.target_number}{each.status}" for each in targets] == ["1T", "2T", "3T", "1T", "1L", "2L"]


def test_zones_are_named_in_the_table_and_stay_text_in_csv():
    inside = message(replace(PLACED, zones=["=lane", "berth"]))
    assert list(table_lines([inside]))[1].endswith("in =lane; in berth; dead: 2")
    assert next(csv.DictReader(csv_lines([inside])))["zones"] == "'=lane; berth"


def test_a_long_geojson_track_is_not_held_whole_and_still_crosses_the_antimeridian(monkeypatch):
    monkeypatch.setattr("hydrofix.formats.results.geojson._POINTS_HELD", 3)
    sources = [replace(PLACED, longitude_deg=x, latitude_deg=0) for x in (177, 178, 179, -179)]
    features = json.loads("\n".join(geojson_lines(map(message, sources), Origin(0, 180))))["features"]
    assert features[-1]["geometry"]["coordinates"] == [[[179, 0], [180, 0]], [[-180, 0], [-179, 0]]]
