"""The array's lean: toward the source if it is vertical, and otherwise an east and a north part."""

import math
from dataclasses import replace
from typing import ClassVar

from hydrofix.errors import InputError
from hydrofix.inversion.parameters.parameter import (
    DECIMALS,
    Offsets,
    Parameter,
    Setup,
    Toml,
)


class Tilt(Parameter):
    key = "tilt_deg"
    metrics: ClassVar = {key: "tilt_degrees", "tilt_bearing_deg": "tilt_bearing_degrees"}
    is_vector = True

    def dimensions(self, charted: Setup) -> int:
        return 0 if not _height_m(charted) else 1 if charted.hydrophones.is_vertical else 2

    def check(self, bound: float, charted: Setup) -> None:
        if bound > 30:
            raise InputError(f"{bound:g} is too much for a straight array: give 30 or less")

    def apply(self, setup: Setup, offsets: Offsets) -> Setup:
        array = setup.hydrophones
        if array.is_vertical:
            return setup._replace(hydrophones=replace(array, tilt_deg=array.tilt_deg + offsets[0]))
        east_deg = array.tilt_deg * math.sin(math.radians(array.tilt_bearing_deg)) + offsets[0]
        north_deg = array.tilt_deg * math.cos(math.radians(array.tilt_bearing_deg)) + offsets[1]
        tilt_deg, bearing_deg = math.hypot(east_deg, north_deg), math.degrees(math.atan2(east_deg, north_deg))
        return setup._replace(
            hydrophones=replace(array, tilt_deg=tilt_deg, tilt_bearing_deg=bearing_deg % 360)
        )

    def report(self, setup: Setup) -> dict[str, float | None]:
        array = setup.hydrophones
        return {
            self.key: array.tilt_deg,
            "tilt_bearing_deg": None if array.is_vertical else array.tilt_bearing_deg,
        }

    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        for key, value in self.report(fitted).items():
            if value is not None:
                document["array"][key] = round(value, DECIMALS)

    def default_error(self, charted: Setup) -> float:
        return 0.5


def _height_m(setup: Setup) -> float:
    depths_m = [depth_m for _, _, depth_m in setup.hydrophones.positions_m]
    return max(depths_m) - min(depths_m)
