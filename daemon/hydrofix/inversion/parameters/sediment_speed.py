"""The speed in every sediment layer, or in the half-space if there is none. Estimates give the seabed's."""

from typing import ClassVar

from hydrofix.errors import InputError
from hydrofix.inversion.parameters.parameter import (
    Offsets,
    Parameter,
    Setup,
    Toml,
    add_to,
    require_below,
)


class SedimentSpeed(Parameter):
    key = "sediment_speed_m_s"
    metrics: ClassVar = {key: "sediment_speed_meters_per_second"}
    moves_seabed = True

    def dimensions(self, charted: Setup) -> int:
        return int(bool(charted.ocean.sediment or charted.ocean.basement))

    def check(self, bound: float, charted: Setup) -> None:
        if not self.dimensions(charted):
            raise InputError("the seabed is rigid: remove this key")
        speeds_m_s = [layer.profile[1].min() for layer in charted.ocean.sediment]
        speeds_m_s += [charted.ocean.basement.speed_m_s] if charted.ocean.basement else []
        require_below(bound, min(speeds_m_s) / 2, "half of the seabed's speed")

    def apply(self, setup: Setup, offsets: Offsets) -> Setup:
        return setup._replace(ocean=setup.ocean.adjusted(sediment_speed_m_s=offsets[0]))

    def report(self, setup: Setup) -> dict[str, float | None]:
        (speed_m_s,) = setup.ocean.speed_at([setup.ocean.water_depth_m + 1e-9]).tolist()
        return {self.key: speed_m_s if self.dimensions(setup) else None}

    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        if "env_file" in (ocean := document["ocean"]):
            add_to(ocean, "sediment_speed_offset_m_s", offsets[0])
        else:
            for medium in ocean.get("sediment") or [ocean["basement"]]:
                add_to(medium, "speed_m_s", offsets[0])

    def default_error(self, charted: Setup) -> float:
        return 10.0
