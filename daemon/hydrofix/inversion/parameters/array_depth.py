"""The depth of every hydrophone together. Estimates give the deepest one's."""

from dataclasses import replace
from typing import ClassVar

from hydrofix.inversion.parameters.parameter import (
    Offsets,
    Parameter,
    Setup,
    Toml,
    require_below,
)


class ArrayDepth(Parameter):
    key = "array_depth_m"
    metrics: ClassVar = {key: "array_depth_meters"}

    def check(self, bound: float, charted: Setup) -> None:
        require_below(
            bound, min(z for _, _, z in charted.hydrophones.positions_m), "the top hydrophone's depth"
        )

    def apply(self, setup: Setup, offsets: Offsets) -> Setup:
        positions_m = tuple((x, y, z + offsets[0]) for x, y, z in setup.hydrophones.positions_m)
        return setup._replace(hydrophones=replace(setup.hydrophones, positions_m=positions_m))

    def report(self, setup: Setup) -> dict[str, float | None]:
        return {self.key: max(z for _, _, z in setup.hydrophones.positions_m)}

    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        """Nothing to do: a fitted site lists any hydrophones that moved, since a seabed can lift them."""

    def default_error(self, charted: Setup) -> float:
        return min(0.25, 0.025 * charted.ocean.water_depth_m)
