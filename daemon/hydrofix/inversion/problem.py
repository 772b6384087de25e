"""What a site asks of self-calibration, and quick models of the oceans that it allows."""

import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.errors import InputError
from hydrofix.inversion.calibration import Calibration, Unknowns
from hydrofix.inversion.parameters.parameter import Setup
from hydrofix.locate.settings import Region
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.extent import Extent
from hydrofix.propagation.models import quick_models
from hydrofix.propagation.replicas import PropagationModel

# A model's cost goes with its tones, and this many, spread over the band, pin a handful of unknowns.
_MAX_TONES = 9
# How far a peak can move as the ocean changes a little: in range, and in depth of the water.
_REACH_RANGE_SHARE, _REACH_DEPTH_SHARE = 0.1, 0.1


@dataclass(frozen=True)
class Problem:
    """Setting `cancelled` ends a fit within one trial."""

    charted: Setup
    region: Region
    unknowns: Unknowns
    cancelled: threading.Event = field(default_factory=threading.Event)


def are_apart(problem: Problem, here_m: Reals, there_m: Reals) -> bool:
    """Whether most of the peaks here are beyond the reach of those there. Bearing is left to each window."""
    ranges_m, other_ranges_m = np.hypot(*here_m.T[:2]), np.hypot(*there_m.T[:2])
    is_further = abs(ranges_m - other_ranges_m) > _REACH_RANGE_SHARE * other_ranges_m + 10
    is_deeper = abs(here_m[:, 2] - there_m[:, 2]) > _REACH_DEPTH_SHARE * problem.charted.ocean.water_depth_m
    return bool(2 * (is_further | is_deeper).sum() > len(here_m))


def spread_tones(strengths: Reals) -> Integers:
    """The strongest of each few neighbours, among the tones that have any strength."""
    (heard,) = np.nonzero(strengths > 0)
    groups = np.array_split(heard, min(_MAX_TONES, len(heard)))
    return np.array([group[strengths[group].argmax()] for group in groups])


class OceanModels:
    """They raise InputError for an ocean that is impossible or carries no mode, as wide bounds can hold."""

    def __init__(self, problem: Problem, tones_hz: Sequence[float]) -> None:
        self._problem, self._model_of = problem, quick_models(tones_hz)
        self._ocean_of = lru_cache(8)(lambda offsets: Calibration(offsets).applied_to(problem.charted).ocean)

    def at(
        self, scaled: Reals, extent: Extent, channels: Integers | None = None, near: Reals | None = None
    ) -> PropagationModel:
        """With `near`, it is solved for the water's speeds there, and perturbed to its own."""
        problem = self._problem
        if problem.cancelled.is_set():
            raise CancelledError
        ocean, hydrophones = problem.unknowns.calibration(scaled).applied_to(problem.charted)
        if channels is not None:
            places_m = tuple((x, y, z) for x, y, z in hydrophones.leaning_m()[channels].tolist())
            hydrophones = Hydrophones(places_m, over_grid=hydrophones.over_grid)
        if near is None:
            return self._model_of(ocean, hydrophones, extent)
        solved = problem.unknowns.calibration(np.where(problem.unknowns.moves_seabed, scaled, near))
        return self._model_of(ocean, hydrophones, extent, self._ocean_of(solved.offsets))

    def around(self, scaled: Reals, extent: Extent, nudges: Reals) -> list[PropagationModel]:
        """Its own model, and each unknown's. One that has no nudge, or can't take it, is the same."""
        models = [self.at(scaled, extent)]
        for nudge in np.diag(nudges):
            try:
                models.append(self.at(scaled + nudge, extent, near=scaled) if nudge.any() else models[0])
            except InputError:
                models.append(models[0])
        return models
