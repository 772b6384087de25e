"""Builds the tables that `sums.py` reads. By reciprocity, one march from each hydrophone fills them."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.limits import require_table_fits
from hydrofix.ocean.environment import Ocean
from hydrofix.progress import paced
from hydrofix.propagation.slopes.adiabatic import adiabatic_modes, wedge_phases
from hydrofix.propagation.slopes.coupled import Aperture, coupled_modes
from hydrofix.propagation.slopes.fans import Fans
from hydrofix.propagation.slopes.field import FAR_FIELD
from hydrofix.propagation.slopes.layout import radials_needed, stops_needed
from hydrofix.propagation.slopes.local_modes import LocalModes
from hydrofix.propagation.slopes.march import Launch, Stops, Store, march
from hydrofix.propagation.slopes.places import Radials, Span, places_and_depths_m
from hydrofix.propagation.slopes.sums import NODE, STOP, TONE, SlopeTables
from hydrofix.simd import padded

# The steepest mode's phase from one row to the next. Cubics then hold it to 0.3%.
_ROW_RADIANS = 0.6
_QUICK_STEPS, _QUICK_RADIALS_APART_RAD = 48, math.radians(7.5)
# Cut here, before products reach the slow denormal numbers.
_NEGLIGIBLE = 1e-10


def coupled_tables(fans: Fans, tones_hz: Sequence[float], deepest_m: float) -> SlopeTables:
    span, builder = fans.span(), _Builder(fans, deepest_m)
    for tone_hz in paced(tones_hz, "the coupled modes", [tone_hz**2 for tone_hz in tones_hz]):
        aperture = Aperture(fans.ocean, tone_hz, fans.nearest_m, fans.ocean.max_phase_speed_m_s)
        local = coupled_modes(fans.ocean, tone_hz, span, aperture)
        builder.add_coupled(local, span, aperture, tone_hz)
    return builder.tables()


def adiabatic_tables(fans: Fans, tones_hz: Sequence[float], deepest_m: float) -> SlopeTables:
    step_m, builder = fans.reach_m / _QUICK_STEPS, _Builder(fans, deepest_m)
    count = math.ceil(fans.widest_rad / _QUICK_RADIALS_APART_RAD) + 1
    halves_m = np.arange(2 * _QUICK_STEPS + 1) * step_m / 2
    paths = [fans.radials(station, count, halves_m) for station in range(len(fans.stations_m))]
    ends = min(each.places.min() for each in paths), max(each.places.max() for each in paths)
    for local in _adiabatic_modes(fans.ocean, tuple(tones_hz), ends, step_m):
        builder.add_adiabatic(local, paths)
    return builder.tables()


@lru_cache(maxsize=4)
def _adiabatic_modes(
    ocean: Ocean, tones_hz: tuple[float, ...], ends: tuple[float, float], step_m: float
) -> list[LocalModes]:
    """Kept for the trials that move only the array."""
    return adiabatic_modes(ocean, tones_hz, Span.between(*ends), step_m)


class _Builder:
    def __init__(self, fans: Fans, deepest_m: float) -> None:
        self._fans, self._deepest_m = fans, deepest_m
        self._tones: list[tuple[float, ...]] = []
        self._stops: list[tuple[float, ...]] = []
        self._nodes: list[tuple[float, ...]] = []
        self._parts: dict[str, list[Reals]] = {"envelopes": [], "turns": [], "shapes": []}
        self._cells = self._shape_values = 0

    def add_coupled(self, local: LocalModes, span: Span, aperture: Aperture, tone_hz: float) -> None:
        fans, starts = self._fans, self._starts(local, aperture.taper)

        def launch(station: int, count: int, steps: int, channels: slice) -> Launch:
            halves_m = np.arange(2 * steps + 1) * local.step_m / 2
            least_per_m = aperture.least_wavenumbers_per_m(halves_m)
            return Launch(
                fans.radials(station, count, halves_m),
                starts[None, fans.slots(station)][:, channels],
                least_per_m,
            )

        count, stops = radials_needed(fans, local, launch, tone_hz), stops_needed(fans, local, launch)
        # No path is at a node until some range, and by then it may have fewer modes.
        first_stops = np.maximum(stops.steps.searchsorted(span.nearest_m(local.places) / local.step_m) - 1, 0)
        widths = np.maximum.accumulate(stops.kept[::-1])[::-1][first_stops]
        self._add(
            local,
            count,
            stops,
            widths.tolist(),
            lambda station: launch(station, count, stops.steps[-1], slice(None)),
        )

    def add_adiabatic(self, local: LocalModes, paths: Sequence[Radials]) -> None:
        fans, starts = self._fans, self._starts(local, np.ones_like)

        def launch(station: int) -> Launch:
            radials, slots = paths[station], fans.slots(station)
            phases = wedge_phases(
                radials, fans.depths_m[slots], local.wavenumbers_per_m(radials.places[0, 0])
            )
            return Launch(radials, starts[slots] * phases, np.full(len(radials.ranges_m), -1.0))

        stops = Stops.of(np.arange(_QUICK_STEPS + 1), np.full(_QUICK_STEPS + 1, local.width))
        self._add(local, len(paths[0].places), stops, [local.width] * len(local.nodes), launch)

    def tables(self) -> SlopeTables:
        fans = self._fans
        envelopes, turns, shapes = (np.concatenate(self._parts.pop(name)) for name in list(self._parts))
        if not envelopes.any():
            raise InputError("no mode propagates at any tone: use higher tones, or raise max_phase_speed_m_s")
        records = np.array(self._tones, TONE), np.array(self._stops, STOP), np.array(self._nodes, NODE)
        stations = np.hstack([fans.stations_m, fans.sectors_rad])
        return SlopeTables(*records, envelopes, turns, shapes, stations, fans.station_starts, fans.channels)

    def _starts(self, local: LocalModes, taper: Callable[[Reals], Reals]) -> Reals:
        """`[slot, mode]`. A lean toward the source only shortens each path."""
        fans = self._fans
        spots_m = fans.stations_m.repeat(np.diff(fans.station_starts), axis=0)
        places, water_m = places_and_depths_m(fans.ocean, *spots_m.T)
        wavenumbers = np.array([local.wavenumbers_per_m(place) for place in places])
        leans = np.exp(-1j * fans.leans_m[:, None] * wavenumbers)
        return np.asarray(
            FAR_FIELD * local.shapes(places, water_m, fans.depths_m) * taper(wavenumbers) * leans
        )

    def _add(
        self,
        local: LocalModes,
        radials: int,
        stops: Stops,
        widths: list[int],
        launch: Callable[[int], Launch],
    ) -> None:
        fans, cells = self._fans, radials * stops.offsets[-1]
        slots, stations = len(fans.channels), len(fans.stations_m)
        require_table_fits(2 * 4 * ((self._cells + cells) * (2 * slots + stations) + self._shape_values))
        store = Store.empty(radials, stops, slots, stations)
        for station in range(stations):
            march(local, launch(station), stops, store, fans.station_starts[station], station)
        store.envelopes[abs(store.envelopes) < _NEGLIGIBLE] = 0
        self._parts["envelopes"].append(store.envelopes)
        self._parts["turns"].append(store.mean_turns_per_m)
        rows = len(self._stops), len(stops.steps), len(self._nodes), len(local.nodes)
        self._tones.append((local.carrier_turns_per_m, radials, stops.offsets[-1], *rows))
        firsts, room = self._cells + stops.offsets[:-1], np.diff(stops.offsets)
        self._stops += zip(stops.steps * local.step_m, firsts, room, stops.kept, stops.scanned, strict=True)
        self._cells += cells
        for index, width in enumerate(widths):
            self._add_shapes(local, index, width)

    def _add_shapes(self, local: LocalModes, index: int, width: int) -> None:
        """A row of sags, then rows through the water, and more through the seabed that is searched."""
        node, ocean, k = local.nodes[index], self._fans.ocean, 2 * math.pi * local.carrier_turns_per_m
        count, water_m = min(width, len(node.order)), node.water_depth_m
        shallowest_m = min(each.water_depth_m for each in local.nodes[max(index - 1, 0) : index + 2])
        seabed_m = (
            max(min(ocean.layers[-1].bottom_m - ocean.water_depth_m, self._deepest_m - shallowest_m), 0)
            + 0.01
        )
        steepest = math.sqrt(abs(k**2 - node.wavenumbers_per_m[:count].min(initial=k) ** 2))
        water_rows, seabed_rows = (int(steepest * each / _ROW_RADIANS) + 4 for each in (water_m, seabed_m))
        depths_m = np.concatenate(
            [np.linspace(0, water_m, water_rows), water_m + np.linspace(0, seabed_m, seabed_rows)]
        )
        table = np.zeros((1 + len(depths_m), padded(count)), np.float32)
        table[0, :count] = local.sags[min(index, len(local.sags) - 1), :count]
        table[1:, :count] = node.shapes(depths_m)[:, :count]
        table[abs(table) < _NEGLIGIBLE] = 0
        self._nodes.append(
            (
                local.places[index],
                water_m,
                seabed_m,
                water_rows,
                seabed_rows,
                self._shape_values,
                padded(count),
            )
        )
        self._parts["shapes"].append(table.ravel())
        self._shape_values += table.size
