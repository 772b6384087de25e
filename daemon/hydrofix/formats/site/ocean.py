"""From the `[ocean]` table of a site file to an ocean."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from hydrofix.errors import InputError
from hydrofix.formats.casts.cast import read_cast, warn_if_short
from hydrofix.formats.site.chart import Chart, read_chart
from hydrofix.formats.site.document import SiteDocument, beside
from hydrofix.formats.site.schema import WaterTable
from hydrofix.formats.toolbox.env_file import read_env
from hydrofix.ocean.environment import Inclusion, Ocean, Profile, speed_at_origin
from hydrofix.ocean.media import HalfSpace, Layer
from hydrofix.ocean.profile_changes import with_thermocline_moved, with_water_faster

log = logging.getLogger(__name__)

_SEA_SPEEDS_FT_S = (4600, 5200)
_SAME_DEPTH_M = 0.1

Medium = TypeVar("Medium", Layer, HalfSpace)


def build_ocean(document: SiteDocument) -> tuple[Ocean, float | None]:
    """The ocean, and the frequency of its `.env` file if it has one."""
    table, chart, profiles = document.tables.ocean, read_chart(document), _profiles(document)
    ocean, frequency_hz, changes = _layered_ocean(document, chart, profiles)
    try:
        ocean = replace(ocean, **changes)
        ocean = with_thermocline_moved(ocean, *table.thermocline_offsets_m)
        ocean = with_water_faster(ocean, *table.sound_speed_offsets_m_s)
        ocean = replace(
            ocean.adjusted(table.water_depth_offset_m, table.sediment_speed_offset_m_s),
            inclusions=tuple(Inclusion(**inclusion.given()) for inclusion in table.inclusions),
            max_phase_speed_m_s=table.max_phase_speed_m_s or ocean.max_phase_speed_m_s,
        )
    except InputError as error:
        raise document.mistake("ocean", str(error)) from None
    for index, inclusion in enumerate(table.inclusions):
        require_in_ocean(document, f"ocean.inclusions[{index}].depth_m", inclusion.depth_m[1], ocean)
    _warn_of_short_profiles(document, profiles, ocean)
    return ocean, frequency_hz


def require_in_ocean(
    document: SiteDocument, key: str, depth_m: float, ocean: Ocean, at_m: tuple[float, float] | None = None
) -> None:
    """At this x and y, or else where the water is deepest."""
    bottom_m = round(float(ocean.deepest_bottom_m if at_m is None else ocean.bottom_at(*at_m)), 9)
    if not bottom_m:
        raise document.mistake(key, "it is on land, or off the chart: check its position")
    if not 0 <= round(depth_m, 9) <= bottom_m:
        raise document.mistake(
            key,
            f"a depth of {depth_m:g} m is outside the ocean: give one from 0 at the surface down to "
            f"{bottom_m:g} m, where its {'fluid ' * ocean.is_solid}layers end",
        )


def _layered_ocean(
    document: SiteDocument, chart: Chart | None, profiles: tuple[Profile, ...]
) -> tuple[Ocean, float | None, dict[str, Any]]:
    """With any frequency, and the fields that make it change with range."""
    table = document.tables.ocean
    changes: dict[str, Any] = {"profiles": profiles} if len(profiles) > 1 else {}
    if table.bathymetry:
        changes["transect_bearing_deg"] = table.bathymetry.transect_bearing_deg % 360
    if chart:
        changes["bathymetry"] = chart.bathymetry
    if table.env_file is None:
        water = _water(document, chart, profiles)
        sediment, basement = _sediment(document, water[-1].bottom_m), _basement(document)
        return Ocean(water, sediment, basement), None, changes
    if table.water or table.sediment or table.basement or profiles:
        raise document.mistake("ocean.env_file", "it takes the place of the layers: remove it, or them")
    env = document.read("ocean.env_file", table.env_file, read_env, companions=(".bty", ".flp"))
    if chart and env.ocean.is_range_dependent:
        raise document.mistake("ocean.bathymetry", "the env_file already changes with range: remove one")
    return env.ocean.column(chart.origin_m, 0.0) if chart else env.ocean, env.frequency_hz, changes


def _profiles(document: SiteDocument) -> tuple[Profile, ...]:
    profiles: list[Profile] = []
    for index, table in enumerate(document.tables.ocean.profiles):
        key = f"ocean.profiles[{index}]"
        if any(each.distance_m == table.distance_m for each in profiles):
            raise document.mistake(
                f"{key}.distance_m", f"there are two profiles at {table.distance_m:g} m: keep one"
            )
        profiles.append(
            Profile(
                table.distance_m,
                _water_speed(document, f"{key}.speed_m_s", table.speed_m_s, table.salinity_psu),
            )
        )
    return tuple(sorted(profiles, key=lambda each: each.distance_m))


def _warn_of_short_profiles(document: SiteDocument, profiles: tuple[Profile, ...], ocean: Ocean) -> None:
    """Each cast is held against the water where it was taken."""
    bearing = math.radians(ocean.transect_bearing_deg)
    given = {table.distance_m: table.speed_m_s for table in document.tables.ocean.profiles}
    for profile in profiles:
        at_m = profile.distance_m
        if isinstance(name := given[at_m], str) and isinstance(profile.speed_m_s, tuple):
            water_m = float(ocean.water_depth_at(at_m * math.sin(bearing), at_m * math.cos(bearing)))
            warn_if_short(beside(document.path, name).name, profile.speed_m_s, 0.0, water_m)


def _water(document: SiteDocument, chart: Chart | None, profiles: tuple[Profile, ...]) -> tuple[Layer, ...]:
    tables = document.tables.ocean.water or [WaterTable()] * bool(chart and profiles)
    if not tables:
        raise document.mistake("ocean.water", "is missing: add an [[ocean.water]] layer, or an env_file")
    layers: list[Layer] = []
    for index, table in enumerate(tables):
        key, own_chart = f"ocean.water[{index}]", chart if index == len(tables) - 1 else None
        top_m = layers[-1].bottom_m if layers else 0.0
        bottom_m = _bottom_m(document, f"{key}.bottom_m", table.bottom_m, own_chart)
        if bottom_m <= top_m:
            raise document.mistake(
                f"{key}.bottom_m",
                f"{bottom_m:g} is not below the layer above, which ends at {top_m:g}: "
                "list layers from the top down, each with the depth of its bottom",
            )
        if profiles:
            for unused in sorted(table.given().keys() & {"speed_m_s", "salinity_psu"}):
                log.warning(
                    "%s: %s.%s is not used, as there are [[ocean.profiles]]", document.path, key, unused
                )
            speed_m_s = speed_at_origin(profiles)
        elif table.speed_m_s is None:
            raise document.mistake(f"{key}.speed_m_s", "is missing: add it")
        else:
            speed_m_s = _water_speed(document, f"{key}.speed_m_s", table.speed_m_s, table.salinity_psu)
            if isinstance(table.speed_m_s, str) and isinstance(speed_m_s, tuple):
                deepest_m = own_chart.deepest_m if own_chart else bottom_m
                warn_if_short(beside(document.path, table.speed_m_s).name, speed_m_s, top_m, deepest_m)
        layers.append(
            Layer(bottom_m, speed_m_s, **table.given(without=("bottom_m", "speed_m_s", "salinity_psu")))
        )
    return tuple(layers)


def _bottom_m(document: SiteDocument, key: str, given_m: float | None, chart: Chart | None) -> float:
    if chart is None:
        if given_m is None:
            raise document.mistake(key, "is missing: add it")
        return given_m
    if given_m is not None and abs(given_m - chart.origin_m) > _SAME_DEPTH_M:
        log.warning(
            "%s: %s is %g m, and the bathymetry has %.1f m at x = y = 0: the whole seabed is moved by "
            "%+.1f m, as by a tide. Leave the key out to take the bathymetry as it is",
            *(document.path, key, given_m, chart.origin_m, given_m - chart.origin_m),
        )
    return given_m or chart.origin_m


def _water_speed(
    document: SiteDocument,
    key: str,
    given: float | list[tuple[float, float]] | str,
    salinity_psu: float | None = None,
) -> float | tuple[tuple[float, float], ...]:
    speed_m_s: float | tuple[tuple[float, float], ...]
    if isinstance(given, str):
        speed_m_s = document.read(key, given, partial(read_cast, salinity_psu=salinity_psu))
    else:
        if salinity_psu is not None:
            log.warning("%s: %s names no cast, so salinity_psu is not used", document.path, key)
        speed_m_s = tuple(given) if isinstance(given, list) else given
    top_m_s = speed_m_s[0][1] if isinstance(speed_m_s, tuple) else speed_m_s
    if _SEA_SPEEDS_FT_S[0] < top_m_s < _SEA_SPEEDS_FT_S[1]:
        log.warning("%s: %s: %g is taken as m/s, but looks like ft/s", document.path, key, top_m_s)
    return speed_m_s


def _sediment(document: SiteDocument, top_m: float) -> tuple[Layer, ...]:
    layers = []
    for index, table in enumerate(document.tables.ocean.sediment):
        bottom_m, values = top_m + table.thickness_m, table.given(without=("thickness_m",))
        for key, given in values.items():
            values[key] = ((top_m, given[0]), (bottom_m, given[1])) if isinstance(given, tuple) else given
        layers.append(_seabed(document, f"ocean.sediment[{index}]", partial(Layer, bottom_m), values))
        top_m = bottom_m
    return tuple(layers)


def _seabed(document: SiteDocument, key: str, kind: Callable[..., Medium], values: dict[str, Any]) -> Medium:
    if values.get("shear_attenuation_db_per_wavelength") and "shear_speed_m_s" not in values:
        raise document.mistake(f"{key}.shear_speed_m_s", "is missing, and there is a shear loss: add it")
    try:
        return kind(**values)
    except InputError as error:
        raise document.mistake(key, str(error)) from None


def _basement(document: SiteDocument) -> HalfSpace | None:
    table = document.tables.ocean.basement
    if table is not None:
        values = table.given(without=("rigid",))
        if table.rigid and not values:
            return None
        if not table.rigid and table.speed_m_s and table.density_kg_m3:
            return _seabed(document, "ocean.basement", HalfSpace, values)
    raise document.mistake(
        "ocean.basement",
        "give [ocean.basement] either rigid = true alone, or the speed_m_s and density_kg_m3 of a half-space",
    )
