"""Searches of the same few windows in one candidate ocean after another."""

import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.inversion.values import Unknowns
from hydrofix.locate.finding import Finding
from hydrofix.locate.first_level import Mesh, design_mesh
from hydrofix.locate.locator import Locator
from hydrofix.locate.processors import Bartlett
from hydrofix.locate.settings import Region, Search
from hydrofix.locate.space import Space
from hydrofix.locate.tables import tables_on_mesh
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.models import quick_models

# A trial's cost goes with its tones, and this many, spread over the band, pin a handful of unknowns.
_MAX_TONES = 9
# How far a peak can move as the ocean changes a little: in range, in depth of the water, and in bearing.
_REACH_RANGE_SHARE, _REACH_DEPTH_SHARE, _REACH_DEG = 0.1, 0.12, 10.0


@dataclass(frozen=True)
class Problem:
    ocean: Ocean
    hydrophones: Hydrophones
    region: Region
    unknowns: Unknowns
    cancelled: threading.Event = field(default_factory=threading.Event)


class Trial(NamedTuple):
    scaled: Reals
    findings: list[Finding]

    @property
    def power(self) -> float:
        return float(np.mean([finding.best_power for finding in self.findings] or 0.0))

    @property
    def tolerance(self) -> float:
        return float(np.median([fix.tolerance for finding in self.findings for fix in finding.fixes] or 0.0))


class Trials:
    def __init__(self, problem: Problem, tones_hz: Sequence[float], windows: Sequence[Complexes]) -> None:
        heard = np.flatnonzero(windows[0].any(axis=(0, 2)))
        chosen = heard[np.unique(np.linspace(0, len(heard) - 1, _MAX_TONES).round().astype(int))]
        self._problem = problem
        self._tones_hz = [tones_hz[tone] for tone in chosen]
        at_tones = (spectra[:, chosen] for spectra in windows)
        self._windows = [spectra for spectra in at_tones if Bartlett.of(spectra).channels >= 2]
        self._meshes: dict[Region, Mesh] = {}
        self._model_of = quick_models(self._tones_hz)

    def run(self, scaled: Reals, region: Region | None = None) -> Trial:
        problem, region = self._problem, region or self._problem.region
        if problem.cancelled.is_set():
            raise CancelledError
        calibration = problem.unknowns.calibration(scaled)
        try:
            ocean = calibration.ocean(problem.ocean)
            hydrophones = calibration.hydrophones(problem.hydrophones, ocean)
            space = Space(region, hydrophones)
            model = self._model_of(ocean, hydrophones, space.extent)
            wavelength_m = ocean.shortest_wavelength_m(max(self._tones_hz))
            tables = tables_on_mesh(
                model, space, self._meshes.get(region) or design_mesh(model, space, wavelength_m)
            )
        except InputError:  # wide bounds can hold oceans that are impossible, or that carry no mode
            return Trial(scaled, [])
        self._meshes[region] = tables.mesh
        locator = Locator(tables, Search(region, false_alarm_rate=1))
        return Trial(scaled, [locator.locate(spectra) for spectra in self._windows])

    def region_around(self, trial: Trial) -> Region:
        """Where this trial's peaks can go as the ocean changes a little."""
        space = Space(self._problem.region, self._problem.hydrophones)
        positions_m = np.array([finding.best_m for finding in trial.findings])
        peaks, (reach_m, depth_m) = space.coordinates(positions_m), self._reach_m(positions_m)
        margins = [_REACH_DEG if space.polar else reach_m, reach_m, depth_m]
        low = np.maximum(peaks.min(axis=0) - margins, space.lower_edge).tolist()
        high = np.minimum(peaks.max(axis=0) + margins, space.upper_edge).tolist()
        across, along, depths_m = zip(low, high, strict=True)
        if space.vertical or space.polar:
            return Region(depths_m, range_m=along, bearing_deg=across)
        return Region(depths_m, x_m=across, y_m=along)

    def is_elsewhere(self, trial: Trial, other: Trial) -> bool:
        """Whether most windows peak beyond the reach of `other`'s peaks, mirror images and all."""
        moved = 0
        for here, there in zip(trial.findings, other.findings, strict=False):
            rivals_m = (rival.position_m for fix in there.fixes for rival in fix.rivals)
            known_m = np.array([there.best_m, *rivals_m])
            (x_m, y_m, depth_m), reach_m = (known_m - here.best_m).T, self._reach_m(here.best_m[None])
            moved += bool(((np.hypot(x_m, y_m) > reach_m[0]) | (abs(depth_m) > reach_m[1])).all())
        return 2 * moved > len(trial.findings)

    def _reach_m(self, positions_m: Reals) -> tuple[float, float]:
        range_m = float(np.hypot(*positions_m.T[:2]).max())
        return _REACH_RANGE_SHARE * range_m + 10, _REACH_DEPTH_SHARE * self._problem.ocean.water_depth_m
