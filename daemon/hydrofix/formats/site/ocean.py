"""From the `[ocean]` table of a site file to an ocean."""

import logging
from dataclasses import replace
from functools import partial

from hydrofix.errors import InputError
from hydrofix.formats.casts.cast import read_cast, warn_if_short
from hydrofix.formats.site.document import SiteDocument, beside
from hydrofix.formats.toolbox.env_file import read_env
from hydrofix.ocean.environment import HalfSpace, Inclusion, Layer, Ocean
from hydrofix.ocean.profile_changes import with_thermocline_moved, with_water_faster

log = logging.getLogger(__name__)

_SEA_SPEEDS_FT_S = (4600, 5200)


def build_ocean(document: SiteDocument) -> tuple[Ocean, float | None]:
    """The ocean, and the frequency of its `.env` file if it has one."""
    table = document.tables.ocean
    ocean, frequency_hz = _layered_ocean(document)
    try:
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
    return ocean, frequency_hz


def require_in_ocean(document: SiteDocument, key: str, depth_m: float, ocean: Ocean) -> None:
    bottom_m = round(ocean.layers[-1].bottom_m, 9)
    if not 0 <= depth_m <= bottom_m:
        raise document.mistake(
            key,
            f"a depth of {depth_m:g} m is outside the ocean: give one from 0 at the surface down to "
            f"{bottom_m:g} m, where its layers end",
        )


def _layered_ocean(document: SiteDocument) -> tuple[Ocean, float | None]:
    table = document.tables.ocean
    if table.env_file is None:
        water = _water(document)
        return Ocean(water, _sediment(document, water[-1].bottom_m), _basement(document)), None
    if table.water or table.sediment or table.basement:
        raise document.mistake("ocean.env_file", "it takes the place of the layers: remove it, or them")
    env = document.read("ocean.env_file", table.env_file, read_env)
    return env.ocean, env.frequency_hz


def _water(document: SiteDocument) -> tuple[Layer, ...]:
    if not document.tables.ocean.water:
        raise document.mistake("ocean.water", "is missing: add an [[ocean.water]] layer, or an env_file")
    layers: list[Layer] = []
    for index, table in enumerate(document.tables.ocean.water):
        key = f"ocean.water[{index}]"
        if layers and table.bottom_m <= layers[-1].bottom_m:
            raise document.mistake(
                f"{key}.bottom_m",
                f"{table.bottom_m:g} is not below the layer above, which ends at {layers[-1].bottom_m:g}: "
                "list layers from the top down, each with the depth of its bottom",
            )
        speed_m_s = _water_speed(document, f"{key}.speed_m_s", table.speed_m_s, table.salinity_psu)
        if isinstance(table.speed_m_s, str) and isinstance(speed_m_s, tuple):
            top_m = layers[-1].bottom_m if layers else 0.0
            warn_if_short(beside(document.path, table.speed_m_s).name, speed_m_s, top_m, table.bottom_m)
        layers.append(Layer(speed_m_s=speed_m_s, **table.given(without=("speed_m_s", "salinity_psu"))))
    return tuple(layers)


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
    for table in document.tables.ocean.sediment:
        bottom_m = top_m + table.thickness_m
        given = table.speed_m_s
        speed_m_s = ((top_m, given[0]), (bottom_m, given[1])) if isinstance(given, tuple) else given
        layers.append(Layer(bottom_m, speed_m_s, **table.given(without=("thickness_m", "speed_m_s"))))
        top_m = bottom_m
    return tuple(layers)


def _basement(document: SiteDocument) -> HalfSpace | None:
    table = document.tables.ocean.basement
    if table is not None:
        fluid = table.given(without=("rigid",))
        if table.rigid and not fluid:
            return None
        if not table.rigid and table.speed_m_s and table.density_kg_m3:
            return HalfSpace(**fluid)
    raise document.mistake(
        "ocean.basement",
        "give [ocean.basement] either rigid = true alone, or the speed_m_s and density_kg_m3 of a half-space",
    )
