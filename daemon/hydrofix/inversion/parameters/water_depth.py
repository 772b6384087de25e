"""The seabed's depth. It carries the sediment with it, as a tide does."""

from typing import ClassVar

from hydrofix.inversion.parameters.parameter import (
    Offsets,
    Parameter,
    PositionError,
    Setup,
    Toml,
    add_to,
    require_below,
)


class WaterDepth(Parameter):
    key = "water_depth_m"
    metrics: ClassVar = {key: "water_depth_meters"}
    changes_modes = True

    def check(self, bound: float, charted: Setup) -> None:
        water = charted.ocean.water
        top_m = water[-2].bottom_m if len(water) > 1 else 0.0
        require_below(bound, water[-1].bottom_m - top_m, "the thickness of the lowest water layer")

    def apply(self, setup: Setup, offsets: Offsets) -> Setup:
        return setup._replace(ocean=setup.ocean.adjusted(water_depth_m=offsets[0]))

    def report(self, setup: Setup) -> dict[str, float | None]:
        return {self.key: setup.ocean.water_depth_m}

    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        if "env_file" in (ocean := document["ocean"]):
            add_to(ocean, "water_depth_offset_m", offsets[0])
        else:
            add_to(ocean["water"][-1], "bottom_m", offsets[0])

    def position_error(self, sigma: float, charted: Setup) -> PositionError:
        """In water too deep by a share s, a source appears deeper by s and further by 2s (a mirage)."""
        return PositionError(2 * sigma / charted.ocean.water_depth_m, sigma)
