"""The `[[zones]]` of a site file."""

import logging

from hydrofix.formats.site.document import SiteDocument
from hydrofix.locate.settings import Region
from hydrofix.locate.space import Space
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.tracking.zones import Zone

log = logging.getLogger(__name__)


def build_zones(document: SiteDocument, hydrophones: Hydrophones, region: Region) -> tuple[Zone, ...]:
    zones: dict[str, Zone] = {}
    for index, table in enumerate(document.tables.zones):
        key = f"zones[{index}]"
        zone = Zone(table.name, table.range_m, tuple(table.polygon_m or ()) or None, table.depth_m)
        if zone.name in zones:
            raise document.mistake(f"{key}.name", f"{zone.name!r} is used twice: give each zone its own")
        if (zone.range_m is None) == (zone.polygon_m is None):
            raise document.mistake(key, "give either range_m or polygon_m, and not both")
        if zone.polygon_m and hydrophones.is_vertical:
            raise document.mistake(f"{key}.polygon_m", "a vertical array tells no bearing: give range_m")
        if zone.polygon_m and len(set(zone.polygon_m)) < 3:
            raise document.mistake(f"{key}.polygon_m", "give at least three corners, as [[x, y], ...]")
        if zone.polygon_m and not zone.shape.is_valid:
            raise document.mistake(
                f"{key}.polygon_m", "it crosses itself or has no area: list the corners in order round it"
            )
        if not _may_meet(zone, Space(region, hydrophones)):
            log.warning("%s: %s: it lies outside [search], so it can raise no alarm", document.path, key)
        zones[zone.name] = zone
    return tuple(zones.values())


def _may_meet(zone: Zone, space: Space) -> bool:
    low_m, high_m = space.bounding_box_m()
    pairs = [(zone.range_m, space.range_m), (zone.depth_m, (low_m[2], high_m[2]))]
    if zone.polygon_m:
        west_m, south_m, east_m, north_m = zone.shape.bounds
        pairs += [((west_m, east_m), (low_m[0], high_m[0])), ((south_m, north_m), (low_m[1], high_m[1]))]
    return all(own[0] <= searched[1] and searched[0] <= own[1] for own, searched in pairs if own)
