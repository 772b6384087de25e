"""The water's speed above the thermocline, and below it. Estimates give it at the surface and the seabed."""

from typing import ClassVar

from hydrofix.inversion.parameters.parameter import Offsets, Parameter, Setup, Toml, require_below
from hydrofix.inversion.parameters.profile import write_profile
from hydrofix.ocean.profile_changes import with_water_faster


class SoundSpeed(Parameter):
    key = "sound_speed_m_s"
    metrics: ClassVar = {
        key: "sound_speed_meters_per_second",
        "bottom_sound_speed_m_s": "bottom_sound_speed_meters_per_second",
    }

    def dimensions(self, charted: Setup) -> int:
        return 2

    def default_error(self, charted: Setup) -> float:
        return 1.0

    def check(self, bound: float, charted: Setup) -> None:
        require_below(bound, 150, "more than all the seas differ by")

    def apply(self, setup: Setup, offsets: Offsets) -> Setup:
        return setup._replace(ocean=with_water_faster(setup.ocean, *offsets))

    def report(self, setup: Setup) -> dict[str, float | None]:
        speeds_m_s = setup.ocean.speed_at([0.0, setup.ocean.water_depth_m]).tolist()
        return dict(zip(self.metrics, speeds_m_s, strict=True))

    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        write_profile(document["ocean"], "sound_speed_offsets_m_s", offsets, fitted)
