"""The paper's guide, cube, sources and receivers."""

from dataclasses import dataclass, replace

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.settings import Interval, Region
from hydrofix.ocean.environment import Inclusion, Ocean
from hydrofix.ocean.hydrophones import Hydrophones, Position
from hydrofix.ocean.media import Layer

TONE_HZ = 75.0
FIVE_TONES_HZ = (45.0, 75.0, 110.0, 160.0, 230.0)
_WATER = (
    Layer(100 / 3, 1000.0, 1000.0),
    Layer(200 / 3, 1500.0, 1500.0, refractive_index=1 / 2),
    Layer(100.0, 3000.0, 3000.0, refractive_index=1 / 3),
)
# The paper gives no contrast. This is weak enough for its iteration, in a layer whose index is 0.5.
_CUBE_INDEX = 0.51
# The low x and y of two more cubes, outside every region, which let the scattered field locate.
_MORE_CUBES_M = ((5.0, 45.0), (50.0, 5.0))


@dataclass(frozen=True)
class Example:
    """One of the seven receiver sets: five hydrophones 5 m apart, northward from `first_receiver_m`."""

    name: str
    first_receiver_m: Position
    source_m: Position = (18.0, 18.0, 25.0)
    cube_x_m: Interval = (32.0, 34.0)
    depth_m: Interval = (10.0, 40.0)
    more_cubes_m: tuple[tuple[float, float], ...] = ()

    def with_three_cubes(self) -> "Example":
        return replace(self, more_cubes_m=_MORE_CUBES_M)

    @property
    def hydrophones(self) -> Hydrophones:
        x_m, y_m, depth_m = self.first_receiver_m
        return Hydrophones(tuple((x_m, y_m + 5.0 * n, depth_m) for n in range(5)))

    @property
    def region(self) -> Region:
        return Region(self.depth_m, x_m=(10.0, 40.0), y_m=(10.0, 40.0))

    @property
    def corners_m(self) -> Reals:
        """Of the region, `[(low, high), (x, y, depth)]`."""
        return np.array([self.region.x_m, self.region.y_m, self.depth_m]).T

    def random_sources_m(self, rng: np.random.Generator, count: int) -> Reals:
        low_m, high_m = self.corners_m
        return rng.uniform(low_m, high_m, (count, 3))

    def ocean(self, mesh_m: float | None = None) -> Ocean:
        cube = Inclusion(
            self.cube_x_m, (32.0, 34.0), (42.0, 44.0), refractive_index=_CUBE_INDEX, mesh_m=mesh_m
        )
        more = (replace(cube, x_m=(x_m, x_m + 2), y_m=(y_m, y_m + 2)) for x_m, y_m in self.more_cubes_m)
        return Ocean(_WATER, inclusions=(cube, *more))


def _fourth(name: str, receiver_depth_m: float) -> Example:
    return Example(name, (60.0, 60.0, receiver_depth_m), (18.0, 18.0, 45.0), (46.0, 48.0), (25.0, 55.0))


EXAMPLES = {
    example.name: example
    for example in (
        Example("1a", (70.0, 10.0, 90.0)),
        Example("1b", (10.0, 10.0, 90.0)),
        Example("2a", (60.0, 60.0, 60.0)),
        Example("2b", (60.0, 60.0, 40.0)),
        Example("3", (60.0, 60.0, 30.0)),
        _fourth("4a", 90.0),
        _fourth("4b", 80.0),
    )
}


def with_noise(rng: np.random.Generator, field: Complexes, level: float) -> Complexes:
    """The paper's noise: each value times 1 + δ(r1 + i r2), with r1 and r2 uniform on (−1, 1)."""
    real, imag = rng.uniform(-1, 1, (2, *field.shape))
    return np.asarray(field * (1 + level * (real + 1j * imag)))
