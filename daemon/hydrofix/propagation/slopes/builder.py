"""Lays out the tables that `sums.py` reads, a tone at a time."""

import math
from collections.abc import Callable

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.limits import require_table_fits
from hydrofix.propagation.modes.model import FAR_FIELD
from hydrofix.propagation.slopes.fans import Fans
from hydrofix.propagation.slopes.local_modes import LocalModes
from hydrofix.propagation.slopes.march import Stops, Store
from hydrofix.propagation.slopes.places import places_and_depths_m
from hydrofix.propagation.slopes.sums import NODE, STOP, TONE, SlopeTables
from hydrofix.simd import padded

# The steepest mode's phase from one row to the next. Cubics then hold it to 0.3%.
_ROW_RADIANS = 0.6
# Cut here, before products reach the slow denormal numbers.
_NEGLIGIBLE = 1e-10


def first_amplitudes(fans: Fans, local: LocalModes, taper: Callable[[Reals], Reals]) -> Reals:
    """`[slot, mode]`. A lean toward the source only shortens each path."""
    spots_m = fans.stations_m.repeat(np.diff(fans.station_starts), axis=0)
    places, water_m = places_and_depths_m(fans.ocean, *spots_m.T)
    wavenumbers = local.wavenumbers_per_m(places)
    leans = np.exp(-1j * fans.leans_m[:, None] * wavenumbers)
    return np.asarray(FAR_FIELD * local.shapes(places, water_m, fans.depths_m) * taper(wavenumbers) * leans)


class Builder:
    def __init__(self, fans: Fans, deepest_m: float) -> None:
        self._fans, self._deepest_m = fans, deepest_m
        self._tones: list[tuple[float, ...]] = []
        self._stops: list[tuple[float, ...]] = []
        self._nodes: list[tuple[float, ...]] = []
        self._parts: dict[str, list[Reals]] = {"envelopes": [], "turns": [], "shapes": []}
        self._cells = self._shape_values = 0

    def tables(self) -> SlopeTables:
        fans = self._fans
        envelopes, turns, shapes = (np.concatenate(self._parts.pop(name)) for name in list(self._parts))
        if not envelopes.any():
            raise InputError("no mode propagates at any tone: use higher tones, or raise max_phase_speed_m_s")
        records = np.array(self._tones, TONE), np.array(self._stops, STOP), np.array(self._nodes, NODE)
        stations = np.hstack([fans.stations_m, fans.sectors_rad])
        return SlopeTables(*records, envelopes, turns, shapes, stations, fans.station_starts, fans.channels)

    def add(
        self,
        local: LocalModes,
        radials: int,
        stops: Stops,
        widths: list[int],
        fill: Callable[[Store], None],
    ) -> None:
        """One tone. `widths` is how many modes each node needs."""
        fans, cells = self._fans, radials * stops.offsets[-1]
        slots, stations = len(fans.channels), len(fans.stations_m)
        require_table_fits(2 * 4 * ((self._cells + cells) * (2 * slots + stations) + self._shape_values))
        store = Store.empty(radials, stops, slots, stations)
        fill(store)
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
