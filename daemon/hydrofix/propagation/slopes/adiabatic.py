"""The trapped modes alone, each keeping its own energy along a slope: quick, for the trials of a fit.

A mode's shape is much the same at the same share of any depth, so few nodes will do. A change of profile
does couple the modes, since across a front they would otherwise be far off.
"""

import math
from collections.abc import Sequence

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.solver import solve_modes
from hydrofix.propagation.slopes.coupled import speed_step_m_s
from hydrofix.propagation.slopes.local_modes import LocalModes, Node, chain_of, follow, over_a_step
from hydrofix.propagation.slopes.places import Span, depths_of_m, node_places

_NODE_DEPTH_SHARE = 0.1
# Wavenumbers are close to a parabola in 1 / depth, so where only the depth changes, one can span this much.
_PARABOLA_DEPTH_RATIO = 1.45


def adiabatic_modes(ocean: Ocean, tones_hz: Sequence[float], span: Span, step_m: float) -> list[LocalModes]:
    shortest_m = ocean.shortest_wavelength_m(max(tones_hz))
    if len(ocean.profiles) > 1:
        places = node_places(
            ocean,
            span,
            lambda _, depths_m: _NODE_DEPTH_SHARE * np.maximum(depths_m, shortest_m),
            2 * speed_step_m_s(ocean, max(tones_hz)),
        )
    else:
        low_m = max(span.lows[-1], min(shortest_m / 2, span.highs[-1] / 2))
        high_m = max(span.highs[-1], low_m + 1e-3)
        edges_m = np.geomspace(low_m, high_m, math.ceil(math.log(high_m / low_m, _PARABOLA_DEPTH_RATIO)) + 1)
        places = 1 / np.interp(np.arange(2 * len(edges_m) - 1) / 2, np.arange(len(edges_m)), 1 / edges_m)
    depths_m = np.maximum(depths_of_m(ocean, places), shortest_m / 40)
    columns = [ocean.column(*at) for at in zip(depths_m, places, strict=True)]
    return [_at_tone(ocean, places, columns, tone_hz, step_m) for tone_hz in tones_hz]


def _at_tone(
    ocean: Ocean, places: Reals, columns: list[Ocean], frequency_hz: float, step_m: float
) -> LocalModes:
    wavelength_m = ocean.shortest_wavelength_m(frequency_hz)
    nodes, turns = [Node.of(column, solve_modes(column, frequency_hz)) for column in columns], []
    if len(ocean.profiles) > 1:
        shares = np.linspace(
            0, 1.2, math.ceil(6 * max(node.water_depth_m for node in nodes) / wavelength_m) + 8
        )
        shapes = [node.modes.shapes(shares * node.water_depth_m).real for node in nodes]
        units = [(each / np.linalg.norm(each, axis=0)).astype(np.float32) for each in shapes]
        for index in range(1, len(nodes)):
            nodes[index], turn = follow(units[index].T @ units[index - 1], nodes[index - 1], nodes[index])
            turns.append(turn * over_a_step(nodes[index].wavenumbers_per_m[: len(turn)], step_m))
    chain = chain_of(nodes, 1 / wavelength_m, turns)
    shares, sags = np.ones_like(chain.decay_np_per_m), np.zeros_like(chain.bends_per_m)
    return LocalModes(places, nodes, chain, 1 / wavelength_m, step_m, shares, sags, len(ocean.profiles) < 2)
