"""One-way coupled modes that keep the steep and leaky sound.

The half-space is cut off by a rigid floor, under an absorber. The modes of that guide without its loss are
real, orthogonal and complete. Their amplitudes, scaled to carry energy, obey

    b′ = (iK − L + C u′) b,   L_mn = ∫ Im(ω²/c²) ψ_m ψ_n / ρ dz / (k_m + k_n)

where u is the place. exp(C) is the mean of what matching pressure and matching radial velocity give from one
node to the next. C is antisymmetric, so a slope alone neither makes nor loses energy.
"""

import math
from dataclasses import replace

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.limits import MAX_COUPLED_MODES, require_table_fits
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.loss import DB_PER_NEPER
from hydrofix.ocean.media import Layer
from hydrofix.progress import paced
from hydrofix.propagation.modes.solver import solve_modes
from hydrofix.propagation.slopes.local_modes import LocalModes, Node, chain_of, follow, over_a_step
from hydrofix.propagation.slopes.places import Span, depths_of_m, node_places

# In the half-space's wavelengths: what is left as it is, and the absorber, whose loss grows as a cube.
_CLEAR_WAVELENGTHS, _ABSORBER_WAVELENGTHS, _ABSORBER_DB_PER_WAVELENGTH = 2.0, 12.0, 8.0
# Grazing angles are kept to this far past the critical one, and to a tangent this many depths over the range.
_PAST_CRITICAL, _STEEP_DEPTHS = math.radians(10), 4.0
# The steepest angle that is ever kept, and the share of it over which the first amplitudes fade out. Over a
# rigid floor steep sound loses nothing, so more is kept.
_EDGE, _RIGID_EDGE = (math.radians(82), 0.15), (math.radians(89), 0.04)
# From one node to the next: the steepest mode's phase at the seabed, and the depth's share of itself.
_NODE_RADIANS, _NODE_DEPTH_SHARE, _RIGID_NODE_DEPTH_SHARE = 0.75, 0.05, 0.015
_STEP_WAVELENGTHS = 3.0
# Water shallower than this is all but land.
_SHALLOWEST_WAVELENGTHS = 1 / 40
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANEL_RADIANS = 12.0


class Aperture:
    """The steepest sound that matters at each range. Past the critical angle, every bounce loses much.

    A limit on the phase speed holds where the march starts. Sound that a slope then steepens is kept.
    """

    def __init__(
        self, ocean: Ocean, frequency_hz: float, nearest_m: float = 0.0, limit_m_s: float | None = None
    ) -> None:
        self._depth_m, self._nearest_m = ocean.water_depth_m, max(nearest_m, 1e-3)
        self._steepest, self._edge = _EDGE if ocean.basement else _RIGID_EDGE
        water_m_s = ocean.shortest_wavelength_m(1.0)
        if len(ocean.profiles) > 1:
            water_m_s += min(ocean.speed_change_m_s(each.distance_m).min() for each in ocean.profiles)
        self.wavenumber_per_m = 2 * math.pi * frequency_hz / water_m_s
        speeds_m_s = [layer.profile[1].max() for layer in ocean.sediment]
        seabed_m_s = max(water_m_s, *speeds_m_s, ocean.basement.speed_m_s if ocean.basement else math.inf)
        self._limit = math.acos(min(water_m_s / (limit_m_s or math.inf), 1)) / (1 - self._edge) + 1e-9
        self._far = math.tan(min(math.acos(water_m_s / seabed_m_s) + _PAST_CRITICAL, self._steepest))

    def angles(self, ranges_m: Reals) -> Reals:
        tangents = self._far + _STEEP_DEPTHS * self._depth_m / np.maximum(ranges_m, self._nearest_m)
        return np.asarray(
            np.minimum(np.arctan(tangents), np.clip(self._limit, math.atan(self._far), self._steepest))
        )

    def least_wavenumbers_per_m(self, ranges_m: Reals) -> Reals:
        return np.asarray(self.wavenumber_per_m * np.cos(self.angles(ranges_m)))

    def damping(self, wavenumbers_per_m: Reals) -> Reals:
        """In nepers a water depth. Else sound that a slope steepens would come back from the last mode."""
        angles = np.arccos(np.minimum(wavenumbers_per_m / self.wavenumber_per_m, 1))
        return np.asarray(np.maximum(1 - (1 - angles / self._steepest) / (0.8 * self._edge), 0) ** 2)

    def taper(self, wavenumbers_per_m: Reals) -> Reals:
        """For the first amplitudes. A sharp edge would ring."""
        angles = np.arccos(np.minimum(wavenumbers_per_m / self.wavenumber_per_m, 1))
        edge = np.clip((1 - angles / np.minimum(self.angles(np.zeros(1)), self._limit)) / self._edge, 0, 1)
        return np.asarray(np.sin(edge * math.pi / 2) ** 2)


def coupled_modes(
    ocean: Ocean, frequency_hz: float, span: Span, aperture: Aperture, under_m: float = 0.0
) -> LocalModes:
    """Right from the surface down to `under_m` below the layers."""
    k = aperture.wavenumber_per_m
    wavelength_m, share = 2 * math.pi / k, _NODE_DEPTH_SHARE if ocean.basement else _RIGID_NODE_DEPTH_SHARE

    def depth_step_m(places: Reals, depths_m: Reals) -> Reals:
        for_phase_m = _NODE_RADIANS / (k * np.sin(aperture.angles(span.nearest_m(places))))
        return np.asarray(np.clip(share * depths_m, wavelength_m / 50, for_phase_m))

    places = node_places(ocean, span, depth_step_m, speed_step_m_s(ocean, frequency_hz))
    depths_m = np.maximum(depths_of_m(ocean, places), _SHALLOWEST_WAVELENGTHS * wavelength_m)
    least_per_m = aperture.least_wavenumbers_per_m(span.nearest_m(places))
    floor_m = _Guide(ocean.column(depths_m.max(), 0.0), frequency_hz, under_m).floor_m
    _admit(len(places), math.sqrt(k**2 - least_per_m.min() ** 2) * floor_m / math.pi, frequency_hz)
    guides = [_Guide(ocean.column(*at), frequency_hz, under_m) for at in zip(depths_m, places, strict=True)]
    step_m = min(_STEP_WAVELENGTHS * wavelength_m, ocean.water_depth_m / 4, 0.5 / k / (span.slope + 1e-9))
    step_m = max(step_m, wavelength_m / 4)
    row_m = float(np.clip(depths_m.min() / 30, wavelength_m / 40, 1.4 / k))
    rows_m = np.arange(0.5, floor_m / row_m + 1) * row_m

    nodes: list[Node] = []
    turns, fades, sags, shares, last = [], [], [], [], (rows_m, rows_m)
    for guide, least in paced(
        list(zip(guides, least_per_m, strict=True)), f"the local modes at {frequency_hz:g} Hz"
    ):
        lossless = guide.lossless(2 * math.pi * frequency_hz / least)
        node, (lossy_m, losses) = Node.of(lossless, solve_modes(lossless, frequency_hz)), guide.losses(k)
        everywhere = node.modes.shapes(np.concatenate([rows_m, lossy_m])).real.astype(np.float32)
        shapes, lossy = np.split(np.where(abs(everywhere) > 1e-9, everywhere, 0), [len(rows_m)])
        weighted = shapes * guide.lightness(rows_m)[:, None]
        roots = np.sqrt(node.wavenumbers_per_m, dtype=np.float32)
        pressures, velocities = shapes / roots, weighted * roots
        if nodes:
            node, turn = follow((velocities.T @ last[0] + pressures.T @ last[1]) / 2, nodes[-1], node)
            both = (node.wavenumbers_per_m[: len(turn)] + nodes[-1].wavenumbers_per_m[: len(turn)]) / 2
            turns.append(turn * over_a_step(both, step_m))
            # Part of each mode's turning is only the stretch of the water, which interpolation follows.
            stretch = (k**2 - both**2) * (node.water_depth_m - nodes[-1].water_depth_m) ** 2 / 2
            sags.append(np.clip((turn**2).sum(axis=0) - stretch, 0, 1))
        last, lossy = (pressures, velocities), lossy[:, node.order] * node.signs.astype(np.float32)
        fades.append(_fade(lossy.T @ (lossy * losses[:, None]), node, aperture, step_m))
        shares.append((shapes * weighted)[rows_m < node.water_depth_m + row_m].sum(axis=0)[node.order])
        nodes.append(node)
    chain = chain_of(nodes, k / (2 * math.pi), turns, fades, list(map(_bulge, turns, fades, fades[1:])))
    width = chain.fades.shape[1]
    return LocalModes(
        places, nodes, chain, k / (2 * math.pi), step_m, _rows(shares, width), _rows(sags, width)
    )


def speed_step_m_s(ocean: Ocean, frequency_hz: float) -> float:
    """A change of speed that turns the lowest modes by about a fifth of a radian, within sane bounds."""
    wavelengths = ocean.water_depth_m / ocean.shortest_wavelength_m(frequency_hz)
    return float(np.clip(300 / wavelengths**2, 0.5, 4.0))


class _Guide:
    """A water column, with a rigid floor under its absorber."""

    def __init__(self, column: Ocean, frequency_hz: float, under_m: float) -> None:
        self._column, self._frequency_hz = column, frequency_hz
        self.floor_m = self._absorber_m = column.layers[-1].bottom_m
        seabed = column.sediment
        if base := column.basement:
            wavelength_m = base.speed_m_s / frequency_hz
            self._absorber_m += under_m + _CLEAR_WAVELENGTHS * wavelength_m
            self.floor_m = self._absorber_m + _ABSORBER_WAVELENGTHS * wavelength_m
            seabed = (*seabed, base.down_to(self.floor_m))
        self._layers = (*column.water, *seabed)
        self._interfaces_m = [0.0, *(layer.bottom_m for layer in self._layers)]

    def lossless(self, max_phase_speed_m_s: float) -> Ocean:
        layers = [
            replace(layer, attenuation_db_per_wavelength=0.0, absorption=None) if _is_lossy(layer) else layer
            for layer in self._layers
        ]
        water = len(self._column.water)
        return Ocean(tuple(layers[:water]), tuple(layers[water:]), max_phase_speed_m_s=max_phase_speed_m_s)

    def lightness(self, rows_m: Reals) -> Reals:
        """∫ dz / ρ over the cell around each row."""
        whole = np.cumsum(np.diff(self._interfaces_m) / [layer.density_kg_m3 for layer in self._layers])
        edges_m = np.arange(len(rows_m) + 1) * 2 * rows_m[0]
        return np.asarray(np.diff(np.interp(edges_m, self._interfaces_m, [0, *whole])), np.float32)

    def losses(self, wavenumber_per_m: float) -> tuple[Reals, Reals]:
        """Depths and weights that sum to ∫ Im(ω²/c²) / ρ dz."""
        depths_m, weights = [np.empty(0)], [np.empty(0)]
        for top_m, layer in zip(self._interfaces_m, self._layers, strict=False):
            if _is_lossy(layer) or layer.bottom_m > self._absorber_m:
                panels = math.ceil(2 * wavenumber_per_m * (layer.bottom_m - top_m) / _PANEL_RADIANS)
                half_m = (layer.bottom_m - top_m) / panels / 2
                at_m = np.ravel(top_m + half_m * (2 * np.arange(panels)[:, None] + 1 + _GAUSS_POINTS))
                own = layer.wavenumber_at(at_m, self._frequency_hz)
                into = np.maximum(at_m - self._absorber_m, 0) / (self.floor_m - self._absorber_m or 1.0)
                absorbed = own.real**2 * into**3 * _ABSORBER_DB_PER_WAVELENGTH / (math.pi * DB_PER_NEPER)
                depths_m.append(at_m)
                weights.append(
                    ((own**2).imag + absorbed)
                    * np.tile(_GAUSS_WEIGHTS, panels)
                    * half_m
                    / layer.density_kg_m3
                )
        return np.concatenate(depths_m), np.concatenate(weights).astype(np.float32)


def _is_lossy(layer: Layer) -> bool:
    return bool(layer.attenuation_db_per_wavelength or layer.absorption)


def _fade(losses: Reals, node: Node, aperture: Aperture, step_m: float) -> Reals:
    """exp(−L × step), by a Taylor series of a small part of it that is then squared."""
    k = node.wavenumbers_per_m.astype(np.float32)
    rates = losses / (k[:, None] + k) * over_a_step(k, step_m)
    rates[np.diag_indices(len(k))] += aperture.damping(k) / node.water_depth_m
    halvings = max(math.ceil(math.log2(2 * step_m * abs(rates).sum(axis=0).max(initial=1e-9))), 0)
    part, identity = rates * np.float32(-step_m / 2**halvings), np.eye(len(k), dtype=np.float32)
    fade = identity + part @ (identity + part @ (identity / 2 + part / 6))
    for _ in range(halvings):
        fade = fade @ fade
    return np.asarray(fade)


def _bulge(turn: Reals, before: Reals, after: Reals) -> Reals:
    """What the fade halfway between two nodes has beyond their mean.

    The seabed's loss stays put while the modes turn. Without this, a mode that passes one of the absorber's
    would share in its loss.
    """

    def commutator(symmetric: Reals) -> Reals:
        product = turn @ symmetric
        return np.asarray(product + product.T)

    before, after = before[: len(turn), : len(turn)], after[: len(turn), : len(turn)]
    return commutator((before - after) / 4 + commutator(before + after) / 16)


def _rows(values: list[Reals], width: int) -> Reals:
    rows = np.zeros((len(values), width), np.float32)
    for row, each in zip(rows, values, strict=True):
        row[: len(each)] = each
    return rows


def _admit(nodes: int, modes: float, frequency_hz: float) -> None:
    if modes > MAX_COUPLED_MODES:
        raise InputError(
            f"an ocean that changes with range needs about {modes:.0f} coupled modes at {frequency_hz:g} Hz, "
            f"and the limit is {MAX_COUPLED_MODES}: use a lower frequency, or a flat ocean"
        )
    require_table_fits(24 * nodes * modes**2)
