"""Names the zones that an estimate's sources are in."""

import math
from dataclasses import replace

from hydrofix.formats.estimate import Source
from hydrofix.tracking.zones import Fix, Occupancy, Zone


def in_zones(sources: list[Source], zones: tuple[Zone, ...], occupancy: Occupancy) -> list[Source]:
    """For each estimate in order, since a track at a boundary stays on the side that it was on."""
    if not zones:
        return sources
    return [
        replace(each, zones=occupancy.zones_of(each.track_id, _fix(each), zones, is_reliable=each.reliable))
        for each in sources
    ]


def _fix(source: Source) -> Fix:
    sigma = {key: value or 0.0 for key, value in source.sigma.items()}
    return Fix(
        x_m=source.x_m if source.x_m is not None else 0.0,
        y_m=source.y_m if source.y_m is not None else source.range_m,
        depth_m=source.depth_m,
        sigma_range_m=sigma["range_m"],
        sigma_across_m=source.range_m * math.radians(sigma["bearing_deg"]),
        sigma_depth_m=sigma["depth_m"],
    )
