"""The seabed's depth. It carries the sediment with it, as a tide does."""

from typing import ClassVar

from hydrofix.inversion.parameters.parameter import (
    Offsets,
    Parameter,
    Setup,
    Toml,
    add_to,
    require_below,
)


class WaterDepth(Parameter):
    key = "water_depth_m"
    metrics: ClassVar = {key: "water_depth_meters"}
    moves_seabed = True

    def check(self, bound: float, charted: Setup) -> None:
        water = charted.ocean.water
        top_m = water[-2].bottom_m if len(water) > 1 else 0.0
        require_below(bound, water[-1].bottom_m - top_m, "the thickness of the lowest water layer")

    def apply(self, setup: Setup, offsets: Offsets) -> Setup:
        return setup._replace(ocean=setup.ocean.adjusted(water_depth_m=offsets[0]))

    def report(self, setup: Setup) -> dict[str, float | None]:
        return {self.key: setup.ocean.water_depth_m}

    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        if "env_file" in (ocean := document["ocean"]) or "bathymetry" in ocean:
            add_to(ocean, "water_depth_offset_m", offsets[0])
        else:
            add_to(ocean["water"][-1], "bottom_m", offsets[0])

    def default_error(self, charted: Setup) -> float:
        """A chart's error and a tide: 1 m or 1%, but no more than a tenth of very shallow water."""
        depth_m = charted.ocean.water_depth_m
        return max(min(1.0, 0.1 * depth_m), 0.01 * depth_m)
