"""Loads a site file, and checks its tables against each other."""

import logging
import math
from dataclasses import replace
from pathlib import Path

from hydrofix import limits
from hydrofix.formats.array_table import ArrayLayout
from hydrofix.formats.site import DaemonSettings, Site
from hydrofix.formats.site.array import (
    build_groups,
    positions_in,
    positions_key,
    read_array,
    warn_if_far_from_search,
)
from hydrofix.formats.site.document import SiteDocument, beside
from hydrofix.formats.site.events import build_events
from hydrofix.formats.site.ocean import build_ocean, require_in_ocean
from hydrofix.formats.site.schema import ArrayTable, DaemonTable, SearchTable, SignalTable
from hydrofix.formats.site.uncertain import (
    build_tolerances,
    build_uncertain,
    exact_keys,
    warn_of_unused_bounds,
)
from hydrofix.formats.site.zones import build_zones
from hydrofix.formats.toolbox.env_file import read_env
from hydrofix.inversion.parameters.parameter import Setup
from hydrofix.locate.settings import Region, Search
from hydrofix.ocean.bathymetry import DepthGrid
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.stream.signal import Signal

log = logging.getLogger(__name__)

DAEMON_PATH_KEYS = ("journal", "clips_dir", "state_dir", "secret_key_file", "allowed_keys_dir")
_REGION_KEYS = ("depth_m", "range_m", "bearing_deg", "x_m", "y_m")
_CUTOFF_KEYS = ("initial_mesh_m", "cutoff", "levels")


def load_site(path: Path | str) -> Site:
    """The site that a TOML file describes. A mistake in it raises InputError."""
    document = SiteDocument(Path(path))
    array, search = document.tables.array, document.tables.search
    if array is None:
        raise document.mistake("array", "is missing: add [array] with depths_m or positions_m")
    if search is None:
        raise document.mistake("search", "is missing: add [search] with range_m and depth_m")
    ocean, env_frequency_hz = build_ocean(document)
    layout = read_array(document)
    hydrophones = _hydrophones(document, array, layout, ocean)
    hydrophones = replace(hydrophones, groups=build_groups(document, len(hydrophones)))
    events = build_events(document, hydrophones)
    has_windows = events is None or document.tables.signal is not None
    signal = _signal(document, env_frequency_hz) if has_windows else Signal(())
    if has_windows and not signal.tones_hz and not signal.band_hz:
        raise document.mistake(
            "signal", "nothing to listen for: add tones_hz or band_hz under [signal], or have only [events]"
        )
    _check_channels(document, array, len(hydrophones))
    warn_of_unused_bounds(document, hydrophones, has_windows=has_windows)
    site = Site(
        name=document.tables.name or document.path.stem,
        ocean=ocean,
        hydrophones=hydrophones,
        signal=signal,
        search=_search(document, search, ocean, hydrophones),
        invert_channels=tuple(array.invert_channels),
        ignore_channels=tuple(array.ignore_channels),
        events=events,
        tolerances=build_tolerances(document),
        origin=layout.origin,
        recorders=tuple(pattern.replace("\\", "/") for pattern in array.recorders),
        uncertain=build_uncertain(document, Setup(ocean, hydrophones)) if has_windows else None,
        exact=exact_keys(document),
        daemon=_daemon(document),
        version=document.version,
        path=document.path,
    )
    return replace(site, zones=build_zones(document, site.hydrophones, site.search.region))


def load_ocean(path: Path | str) -> tuple[Ocean, tuple[float, ...]]:
    """The ocean of a site file or an Acoustics Toolbox `.env` file, and its tones, if it names any."""
    path = Path(path)
    if path.suffix.lower() == ".env":
        env = read_env(path)
        return env.ocean, (env.frequency_hz,)
    document = SiteDocument(path)
    ocean, env_frequency_hz = build_ocean(document)
    return ocean, _signal(document, env_frequency_hz).tones_hz


def _hydrophones(document: SiteDocument, array: ArrayTable, layout: ArrayLayout, ocean: Ocean) -> Hydrophones:
    key, positions_m = positions_key(array), positions_in(ocean, layout)
    if not 2 <= len(positions_m) <= limits.MAX_CHANNELS:
        raise document.mistake(
            key, f"give from 2 to {limits.MAX_CHANNELS} hydrophones, not {len(positions_m)}"
        )
    for channel, (x_m, y_m, depth_m) in enumerate(positions_m):
        require_in_ocean(document, f"{key}, channel {channel}", depth_m, ocean, (x_m, y_m))
    if len(set(positions_m)) < len(positions_m):
        log.warning("%s: %s: two hydrophones are in the same place", document.path, key)
    warn_if_far_from_search(document, positions_m)
    over_grid = isinstance(ocean.bathymetry, DepthGrid)
    hydrophones = Hydrophones(positions_m, array.tilt_deg, (array.tilt_bearing_deg or 0.0) % 360, over_grid)
    if array.tilt_deg and array.tilt_bearing_deg is None and not hydrophones.is_vertical:
        raise document.mistake(
            "array.tilt_bearing_deg", "is missing: add the bearing that the array leans to"
        )
    return hydrophones


def _check_channels(document: SiteDocument, array: ArrayTable, count: int) -> None:
    for key, channels in (
        ("invert_channels", array.invert_channels),
        ("ignore_channels", array.ignore_channels),
    ):
        if channels and max(channels) >= count:
            raise document.mistake(
                f"array.{key}", f"there is no channel {max(channels)}: they count from 0 to {count - 1}"
            )
    if count - len(array.ignore_channels) < 2:
        raise document.mistake("array.ignore_channels", "too few channels are left: keep at least 2")


def _signal(document: SiteDocument, env_frequency_hz: float | None) -> Signal:
    table = document.tables.signal or SignalTable()
    if table.tones_hz and table.band_hz:
        raise document.mistake("signal", "give either tones_hz or band_hz, and not both")
    snapshot_s = table.snapshot_s or table.window_s
    if snapshot_s and table.window_s and snapshot_s > table.window_s:
        raise document.mistake(
            "signal.snapshot_s", f"{snapshot_s:g} is longer than window_s: give {table.window_s:g} or less"
        )
    if table.band_hz:
        tones_hz = _band_tones(document, table.band_hz, snapshot_s) if snapshot_s else ()
    else:
        tones_hz = tuple(table.tones_hz or ([env_frequency_hz] if env_frequency_hz else []))
    return Signal(tones_hz, table.band_hz, table.window_s, snapshot_s, table.hop_s or table.window_s)


def _band_tones(document: SiteDocument, band_hz: tuple[float, float], snapshot_s: float) -> tuple[float, ...]:
    # Rounding keeps a tone that lies exactly on the band's edge.
    low, high = (round(edge_hz * snapshot_s, 9) for edge_hz in band_hz)
    multiples = range(max(math.ceil(low), 1), math.floor(high) + 1)
    if not 1 <= len(multiples) <= limits.MAX_TONES:
        raise document.mistake(
            "signal.band_hz",
            f"it holds {len(multiples)} tones at the spacing of 1 / snapshot_s = {1 / snapshot_s:g} Hz: "
            f"change the band or snapshot_s so that it holds from 1 to {limits.MAX_TONES}",
        )
    return tuple(multiple / snapshot_s for multiple in multiples)


def _search(document: SiteDocument, table: SearchTable, ocean: Ocean, hydrophones: Hydrophones) -> Search:
    region = Region(table.depth_m, table.range_m, table.bearing_deg, table.x_m, table.y_m)
    require_in_ocean(document, "search.depth_m", region.depth_m[1], ocean)
    is_sector = region.range_m and not (region.x_m or region.y_m)
    is_box = region.x_m and region.y_m and not (region.range_m or region.bearing_deg)
    if not (is_sector or is_box):
        raise document.mistake("search", "give either range_m, with any bearing_deg, or both x_m and y_m")
    if is_sector and not region.bearing_deg and replace(hydrophones, over_grid=False).is_vertical:
        region = replace(region, bearing_deg=(0.0, 360.0) if hydrophones.over_grid else None)
    elif is_sector and not region.bearing_deg:
        raise document.mistake(
            "search.bearing_deg",
            "is missing, and not every hydrophone is at x = y = 0: add bearing_deg = [0, 360] for all round",
        )
    field = (document.tables.signal or SignalTable()).field
    if field == "scattered" and not ocean.inclusions:
        raise document.mistake("signal.field", 'nothing scatters: add [[ocean.inclusions]], or use "total"')
    for key in table.given():
        if key in _CUTOFF_KEYS and table.strategy != "cutoff":
            log.warning('%s: search.%s is not used, since strategy is not "cutoff"', document.path, key)
    return Search(region, field=field, **table.given(without=_REGION_KEYS))


def _daemon(document: SiteDocument) -> DaemonSettings:
    given = (document.tables.daemon or DaemonTable()).given()
    for key in given.keys() & DAEMON_PATH_KEYS:
        given[key] = beside(document.path, given[key])
    if "frames" in given:
        given["frames"] = tuple(given["frames"])
    if ("allowed_keys_dir" in given) != ("secret_key_file" in given):
        raise document.mistake("daemon", "secret_key_file and allowed_keys_dir go together: give both")
    return DaemonSettings(**given)
