"""How many radials, stops and modes a table needs, found by marching a few channels on trial."""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hydrofix.arrays import Complexes, Flags, Integers, Reals
from hydrofix.propagation.slopes.fans import Fans
from hydrofix.propagation.slopes.local_modes import LocalModes
from hydrofix.propagation.slopes.march import Launch, Stops, marched
from hydrofix.simd import SIMD_WIDTH, padded

log = logging.getLogger(__name__)

# Shares of the field's power that may be wrong halfway between two stops, and between two radials.
_RANGE_ERROR, _FAN_RANGE_ERROR, _BEARING_ERROR = 0.002, 0.003, 0.002
# And in the modes that are left out of a replica, and of the first level's scan.
_LEFT_OUT, _LEFT_OUT_OF_SCAN = 5e-4, 0.05
# A lone string's bearing is a faint trace in its field, which those errors would swamp.
_LONE_STRING_SHARE, _STRING_WIDTH_M = 0.05, 5.0
# With fewer modes than this a stop costs less, so more stops are afforded.
_COSTLY_MODES = 128
_MOST_STEPS_APART = 32
_FIRST_RADIALS_APART_RAD, _CLOSEST_RADIALS_RAD = math.pi / 4, math.radians(0.5)
_TRIED_CHANNELS = 3

# From a station, with this many radials and steps, for these of its channels.
Launcher = Callable[[int, int, int, slice], Launch]


def steps_to_reach(fans: Fans, local: LocalModes) -> int:
    return padded(math.ceil(fans.reach_m / local.step_m), _MOST_STEPS_APART)


def radials_needed(fans: Fans, local: LocalModes, launch: Launcher, frequency_hz: float) -> int:
    """Twice as many, until those between the last ones were foretold well enough."""
    if not fans.widest_rad:
        return 1
    steps = math.ceil(fans.reach_m / local.step_m)
    stops = np.unique(np.linspace(steps / 3, steps, 6).astype(int))
    gaps = math.ceil(fans.widest_rad / _FIRST_RADIALS_APART_RAD)
    while True:
        gaps *= 2
        errors = []
        for station in _tried_stations(fans):
            trial = _Trial(local, launch(station, gaps + 1, steps, slice(-1, None)), stops)
            errors += trial.errors(np.s_[:-2:2], np.s_[1::2], np.s_[2::2]).compressed().tolist()
        # Half the gap leaves a sixteenth of a smooth error's power. Rough seabeds gain less.
        if (error := sum(errors) / max(len(errors), 1) / 8) < _BEARING_ERROR * _strictness(fans):
            return gaps + 1
        if fans.widest_rad / gaps < 2 * _CLOSEST_RADIALS_RAD:
            if error < _BEARING_ERROR:
                return gaps + 1
            log.warning(
                "at %g Hz the seabed is too rough for radials %.1f° apart: between them, at least %.1f%% "
                "of the replicas' power is wrong",
                *(frequency_hz, math.degrees(fans.widest_rad / gaps), 100 * error),
            )
            return gaps + 1


def stops_needed(fans: Fans, local: LocalModes, launch: Launcher) -> Stops:
    """Each stretch is halved until its middle is foretold well enough."""
    steps, radials = steps_to_reach(fans, local), math.ceil(fans.widest_rad / _FIRST_RADIALS_APART_RAD) + 1
    every = np.arange(steps + 1)
    cost = min(local.water_shares.shape[1] / _COSTLY_MODES, 1)
    tolerance = _FAN_RANGE_ERROR * _strictness(fans) if fans.widest_rad else _RANGE_ERROR * cost
    is_stop, kept = every % _MOST_STEPS_APART == 0, np.ones((2, steps + 1), int)
    for station in _tried_stations(fans):
        stride = math.ceil(len(fans.depths_m[fans.slots(station)]) / _TRIED_CHANNELS)
        trial = _Trial(local, launch(station, radials, steps, slice(stride // 2, None, stride)), every)
        kept = np.maximum(kept, [trial.modes_needed(share) for share in (_LEFT_OUT, _LEFT_OUT_OF_SCAN)])
        for half in 2 ** np.arange(round(math.log2(_MOST_STEPS_APART))):
            middles = every[half :: 2 * half]
            errors = (
                trial.errors(*(np.s_[:, middles + side] for side in (-half, 0, half))).mean(axis=0).filled(0)
            )
            is_searched = (middles + half) * local.step_m > fans.nearest_m
            is_stop[middles] |= is_searched & (
                (errors > tolerance) | is_stop[middles - half // 2] | is_stop[middles + half // 2]
            )
    stops = np.flatnonzero(is_stop)
    stops = stops[: stops.searchsorted(fans.reach_m / local.step_m) + 1]
    return Stops.of(stops, -(-kept[0, stops] // SIMD_WIDTH) * SIMD_WIDTH, kept[1, stops])


def _strictness(fans: Fans) -> float:
    return _LONE_STRING_SHARE if np.ptp(fans.stations_m, axis=0).max() < _STRING_WIDTH_M else 1.0


def _tried_stations(fans: Fans) -> set[int]:
    depths_m = fans.ocean.water_depth_at(*fans.stations_m.T)
    return {int(depths_m.argmin()), int(depths_m.argmax())}


class _Trial:
    """A march whose arrays start with `[radial, stop]`.

    Modes are weighed by their share in the water, and by their steepness, as a source near the surface does.
    """

    def __init__(self, local: LocalModes, launch: Launch, steps: Integers) -> None:
        self._envelopes, self._turns_per_m = marched(local, launch, steps)
        nodes = local.coordinates(launch.radials.places[:, 2 * steps]).round().astype(int)
        self._weights = (local.water_shares * abs(local.chain.remainder_turns_per_m))[nodes][:, :, None]
        self._ranges_m = np.broadcast_to((steps * local.step_m).astype(np.float32), nodes.shape)
        self._are_wet: Flags = launch.radials.are_wet[:, 2 * steps]

    def errors(self, before: Any, between: Any, after: Any) -> np.ma.MaskedArray:
        """The share of the power that interpolation gets wrong."""
        envelopes, turns_per_m = self._envelopes, self._turns_per_m
        slip = (turns_per_m[before] + turns_per_m[after]) / 2 - turns_per_m[between]
        radians = slip * self._ranges_m[between][..., None, None] * np.float32(2 * math.pi)
        foretold = (envelopes[before] + envelopes[after]) / 2 * (np.cos(radians) + 1j * np.sin(radians))
        wrong, whole = (
            _powers(each, self._weights[between]).sum(axis=2)
            for each in (foretold - envelopes[between], envelopes[between])
        )
        are_wet = self._are_wet[before] & self._are_wet[between] & self._are_wet[after]
        return np.ma.masked_array(wrong / (whole + 1e-30), ~are_wet)

    def modes_needed(self, left_out: float) -> Integers:
        tails = _powers(self._envelopes, self._weights)[..., ::-1].cumsum(axis=2)
        return np.asarray((tails > left_out * tails[..., -1:]).sum(axis=2).max(axis=0))


def _powers(envelopes: Complexes, weights: Reals) -> Reals:
    return np.asarray(((envelopes.real**2 + envelopes.imag**2) * weights).sum(axis=2))
