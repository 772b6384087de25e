"""How far the profile has sunk since the cast, and how much its thermocline has widened."""

from typing import ClassVar

from hydrofix.inversion.parameters.parameter import Offsets, Parameter, Setup, Toml, require_below
from hydrofix.inversion.parameters.profile import write_profile
from hydrofix.ocean.profile_changes import thermocline_of, with_thermocline_moved


class Thermocline(Parameter):
    key = "thermocline_m"
    metrics: ClassVar = {key: "thermocline_meters", "thermocline_thickness_m": "thermocline_thickness_meters"}
    surprises = tuple((errors, 0.0) for errors in (-9.0, -6.0, -3.0, 3.0, 6.0, 9.0))

    def dimensions(self, charted: Setup) -> int:
        return 2 if thermocline_of(charted.ocean) else 0

    def default_error(self, charted: Setup) -> float:
        return min(1.0, 0.02 * charted.ocean.water_depth_m)

    def check(self, bound: float, charted: Setup) -> None:
        require_below(bound, charted.ocean.water_depth_m, "the depth of the water")

    def apply(self, setup: Setup, offsets: Offsets) -> Setup:
        return setup._replace(ocean=with_thermocline_moved(setup.ocean, *offsets))

    def report(self, setup: Setup) -> dict[str, float | None]:
        return dict(zip(self.metrics, thermocline_of(setup.ocean) or (None, None), strict=True))

    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        write_profile(document["ocean"], "thermocline_offsets_m", offsets, fitted)
