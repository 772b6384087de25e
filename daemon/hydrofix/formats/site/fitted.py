"""Rewrites a site file with the values that self-calibration found, keeping its comments and layout."""

from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from hydrofix.errors import InputError
from hydrofix.formats.site import Site
from hydrofix.formats.site.document import beside
from hydrofix.formats.site.loader import DAEMON_PATH_KEYS
from hydrofix.formats.text import read_text

Table = MutableMapping[str, Any]

# Millimetres, and their like for speeds and angles: finer than any fit can tell.
_DECIMALS = 3


def fitted_site_text(
    site: Site,
    water_depth_m: float,
    array_depth_m: float,
    sediment_speed_m_s: float,
    tilt_deg: float,
    tilt_bearing_deg: float | None,
) -> str:
    """The site's file without `[uncertain]`. The first three values are offsets; the tilt is absolute.

    Paths become absolute, so that the text loads wherever it is saved.
    """
    if site.path is None:
        raise InputError(f"the site {site.name} was not loaded from a file, so there is none to rewrite")
    document: Table = tomlkit.parse(read_text(site.path))
    document.pop("uncertain", None)
    if "name" not in document:
        document["name"] = site.name
    water_depth_m = round(water_depth_m, _DECIMALS)
    bottom_m = round(site.ocean.layers[-1].bottom_m + water_depth_m, 9)
    _move_seabed(document["ocean"], water_depth_m, sediment_speed_m_s)
    _move_array(document["array"], site, array_depth_m, bottom_m)
    _lean_array(document["array"], site, tilt_deg, tilt_bearing_deg)
    for box in (document["search"], *document["ocean"].get("inclusions", ())):
        if box["depth_m"][1] > bottom_m:
            box["depth_m"][1] = bottom_m
    _make_paths_absolute(document, site.path)
    return tomlkit.dumps(document).rstrip() + "\n"


def _move_seabed(ocean: Table, down_m: float, faster_m_s: float) -> None:
    if "env_file" in ocean:
        _add(ocean, "water_depth_offset_m", down_m)
        _add(ocean, "sediment_speed_offset_m_s", faster_m_s)
        return
    _add(ocean["water"][-1], "bottom_m", down_m)
    for medium in ocean.get("sediment") or [ocean["basement"]]:
        if "speed_m_s" in medium:
            _add(medium, "speed_m_s", faster_m_s)


def _add(table: Table, key: str, offset: float) -> None:
    if not (offset := round(offset, _DECIMALS)):
        return
    given = table.get(key, 0)
    if isinstance(given, list):
        given[0], given[1] = (round(float(value) + offset, 9) for value in given)
    else:
        table[key] = round(float(given) + offset, 9)


def _move_array(array: Table, site: Site, down_m: float, bottom_m: float) -> None:
    if not down_m and all(depth_m <= bottom_m for _, _, depth_m in site.hydrophones.positions_m):
        return
    key = "depths_m" if "depths_m" in array else "positions_m"
    if isinstance(array[key], str):
        given = [z if key == "depths_m" else [x, y, z] for x, y, z in site.hydrophones.positions_m]
        array[key] = tomlkit.item(given).multiline(True)
    for channel, (_, _, depth_m) in enumerate(site.hydrophones.positions_m):
        moved_m = min(round(depth_m + float(down_m), _DECIMALS), bottom_m)
        if key == "depths_m":
            array[key][channel] = moved_m
        else:
            array[key][channel][2] = moved_m


def _lean_array(array: Table, site: Site, tilt_deg: float, bearing_deg: float | None) -> None:
    if tilt_deg or "tilt_deg" in array:
        array["tilt_deg"] = round(float(tilt_deg), _DECIMALS)
        if not site.hydrophones.is_vertical:
            array["tilt_bearing_deg"] = round(float(bearing_deg or 0) % 360, _DECIMALS)


def _make_paths_absolute(document: Table, site_path: Path) -> None:
    places = [
        (document["ocean"], "env_file"),
        (document["array"], "depths_m"),
        (document["array"], "positions_m"),
        *((layer, "speed_m_s") for layer in document["ocean"].get("water", ())),
        *((document.get("daemon", {}), key) for key in DAEMON_PATH_KEYS),
    ]
    for table, key in places:
        if isinstance(table.get(key), str):
            table[key] = beside(site_path, table[key]).as_posix()
