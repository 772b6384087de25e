"""The files beside an `.env` file that say how it changes with range: `.bty` and `.flp`."""

import logging
from contextlib import suppress
from pathlib import Path

import numpy as np

from hydrofix.errors import InputError
from hydrofix.formats.text import read_text
from hydrofix.formats.toolbox.fortran_input import ListReader
from hydrofix.ocean.bathymetry import Transect

log = logging.getLogger(__name__)

_MOST_POINTS = 1_000_000
# Files end on ranges like 1e30, to stand for no end.
_FARTHEST_KM = 20_000.0


def read_bty(path: Path) -> Transect:
    """A curvilinear seabed passes through the same points as a linear one, and differs only for rays."""
    reader = ListReader(read_text(path), path)
    kind = (reader.values("interpolation")[0] or "").ljust(2)
    if kind[0] not in "LC":
        what = "a grid, for BELLHOP3D, which is not read" if kind[0] == "R" else "unknown"
        raise reader.mistake(f"the type {kind.strip()[:8]!r} is {what}: use 'L' or 'C'")
    if kind[1] == "L":
        raise reader.mistake(
            f"{kind!r} gives a seabed whose speeds change with range, which is not modelled: use {kind[0]!r}"
        )
    points: list[tuple[float, float]] = []
    for _ in range(_count(reader, "number of points")):
        range_km, depth_m = reader.numbers("range", "depth")
        if range_km is None or depth_m is None:
            raise reader.mistake("give a range in km and a depth in m")
        range_m = 1000 * float(np.clip(range_km, -_FARTHEST_KM, _FARTHEST_KM))
        if points and range_m < points[-1][0] - 1:
            raise reader.mistake(
                f"the range is {range_km:g} km, after {points[-1][0] / 1000:g} km: ranges must increase"
            )
        points.append((max(range_m, points[-1][0] + 1e-3) if points else range_m, depth_m))
    transect = Transect(tuple(points))
    if transect.depth_at(np.zeros(1))[0] <= 0:
        raise InputError(f"{path}: there is no water at range 0: start the ranges where there is")
    return transect


def profile_ranges_m(env_path: Path, count: int) -> tuple[float, ...]:
    """From the `.flp` of the same name, or else from those beside it, if all for this many profiles agree."""
    own, found = env_path.with_suffix(".flp"), set()
    if own.exists():
        found.add(_ranges_m(own))
    else:
        for other in env_path.parent.glob("*.flp"):
            with suppress(InputError):
                found.add(_ranges_m(other))
    fitting = [ranges_m for ranges_m in found if len(ranges_m) == count]
    if len(fitting) != 1:
        raise InputError(
            f"{env_path}: it holds several profiles: give the ranges of all {count} in {own.name}"
        )
    if not own.exists():
        log.warning("%s: there is no %s: taking its ranges from another .flp beside it", env_path, own.name)
    return fitting[0]


def _ranges_m(path: Path) -> tuple[float, ...]:
    reader = ListReader(read_text(path), path)
    reader.skip_line()
    reader.values("options")
    reader.numbers("number of modes")
    count = _count(reader, "number of profiles")
    given_km = [each for each in reader.numbers(*["profile's range"] * count) if each is not None]
    ranges_km = np.linspace(given_km[0], given_km[1], count) if len(given_km) == 2 else np.array(given_km)
    if len(ranges_km) != count or (np.diff(ranges_km) <= 0).any():
        raise reader.mistake(f"give {count} rising ranges in km, or the first and the last and then a /")
    return tuple((1000 * ranges_km).tolist())


def _count(reader: ListReader, name: str) -> int:
    (count,) = reader.numbers(name)
    if count is None or not count.is_integer() or not 1 <= count <= _MOST_POINTS:
        raise reader.mistake(f"the {name} must be a whole number from 1 to {_MOST_POINTS}")
    return int(count)
