"""Tables of adiabatic modes, for the trials of a fit."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.slopes.adiabatic import adiabatic_modes
from hydrofix.propagation.slopes.builder import Builder, first_amplitudes
from hydrofix.propagation.slopes.fans import Fans
from hydrofix.propagation.slopes.local_modes import LocalModes
from hydrofix.propagation.slopes.march import Launch, Stops, Store, march
from hydrofix.propagation.slopes.places import Radials, Span
from hydrofix.propagation.slopes.sums import SlopeTables

_STEPS, _RADIALS_APART_RAD = 48, math.radians(7.5)
# Where modes do not couple, their envelopes only decay, and few stops will do.
_STEPS_APART = 3
# Sound that is trapped comes back to the seabed within about this many water depths.
_CYCLE_DEPTHS = 6


def adiabatic_tables(fans: Fans, tones_hz: Sequence[float], deepest_m: float) -> SlopeTables:
    step_m, builder = fans.reach_m / _STEPS, Builder(fans, deepest_m)
    count = math.ceil(fans.widest_rad / _RADIALS_APART_RAD) + 1
    halves_m = np.arange(2 * _STEPS + 1) * step_m / 2
    paths = [fans.radials(station, count, halves_m) for station in range(len(fans.stations_m))]
    ends = min(each.places.min() for each in paths), max(each.places.max() for each in paths)
    by_tone, leads_m = _modes_of(fans.ocean, tuple(tones_hz), ends, step_m), _leads_m(fans, paths)
    steps = np.arange(0, _STEPS + 1, 1 if len(by_tone[0].chain.turns) else _STEPS_APART)
    shares = _node_shares(by_tone[0], paths, steps)
    for local in by_tone:
        stops = Stops.of(steps, np.full(len(steps), local.width))
        radians = leads_m[..., None] * local.wavenumbers_per_m(paths[0].places[0, 0]).astype(np.float32)
        starts = first_amplitudes(fans, local, np.ones_like) * (np.cos(radians) - 1j * np.sin(radians))
        fill = (
            partial(_march_each, fans, local, paths, stops, starts)
            if len(local.chain.turns)
            else partial(_integrate, fans, local, paths, stops, starts, shares)
        )
        builder.add(local, count, stops, [local.width] * len(local.nodes), fill)
    return builder.tables()


@lru_cache(maxsize=16)
def _modes_of(
    ocean: Ocean, tones_hz: tuple[float, ...], ends: tuple[float, float], step_m: float
) -> list[LocalModes]:
    """Kept for the trials that move only the array."""
    return adiabatic_modes(ocean, tones_hz, Span.between(*ends), step_m)


def _leads_m(fans: Fans, paths: Sequence[Radials]) -> Reals:
    """`[radial, slot]`. A wedge's own modes lie along arcs around its apex, and not straight down.

    A hydrophone at depth z is then ahead by D′z² / 2D, which is most of what a steady slope couples.
    """
    bends_per_m = []
    for ranges_m, _, depths_m, _ in paths:
        ahead = min(int(ranges_m.searchsorted(_CYCLE_DEPTHS * depths_m[0, 0])), len(ranges_m) - 1)
        bends_per_m.append((depths_m[:, ahead] / depths_m[0, 0] - 1) / ranges_m[ahead] / 2)
    by_slot = np.repeat(bends_per_m, np.diff(fans.station_starts), axis=0).T
    return np.asarray(by_slot * fans.depths_m**2, np.float32)


def _node_shares(local: LocalModes, paths: Sequence[Radials], steps: np.ndarray) -> Reals:
    """`[radial, stop, station, node and then interval]`: the mean weight of each node and bend so far."""
    middles = local.coordinates(np.stack([each.places[:, 1::2] for each in paths], axis=2)).astype(np.float32)
    offsets = middles[..., None] - np.arange(len(local.nodes), dtype=np.float32)
    weights = np.concatenate([1 - abs(offsets), (offsets * (1 - offsets))[..., :-1]], axis=3).clip(0)
    counts = np.maximum(steps, 1)
    return np.asarray(weights.cumsum(axis=1)[:, counts - 1] / counts[:, None, None].astype(np.float32))


def _integrate(
    fans: Fans,
    local: LocalModes,
    paths: Sequence[Radials],
    stops: Stops,
    starts: Complexes,
    shares: Reals,
    store: Store,
) -> None:
    chain, ranges_m = local.chain, (stops.steps * local.step_m).astype(np.float32)
    rates = np.vstack([chain.remainder_turns_per_m, -chain.bends_per_m])
    store.mean_turns_per_m[:] = (shares.reshape(-1, len(rates)) @ rates).ravel()
    decays = (shares[..., : len(local.nodes)].reshape(-1, len(local.nodes)) @ chain.decay_np_per_m).reshape(
        *shares.shape[:3], -1
    )
    left = np.exp(np.maximum(decays * -ranges_m[:, None, None], -40))
    left *= np.stack([each.are_wet[:, 2 * stops.steps] for each in paths], axis=2)[..., None]
    parts = np.stack([starts.real, starts.imag], axis=2).astype(np.float32)
    by_slot = left.repeat(np.diff(fans.station_starts), axis=2)
    store.envelopes[:] = (by_slot[..., None, :] * parts[:, None]).ravel()


def _march_each(
    fans: Fans, local: LocalModes, paths: Sequence[Radials], stops: Stops, starts: Complexes, store: Store
) -> None:
    for station, radials in enumerate(paths):
        launch = Launch(radials, starts[:, fans.slots(station)], np.full(len(radials.ranges_m), -1.0))
        march(local, launch, stops, store, fans.station_starts[station], station)
