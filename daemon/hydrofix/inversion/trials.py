"""The same few windows, tried in one ocean after another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.inversion.problem import OceanModels, Problem, spread_tones
from hydrofix.inversion.turns import curvatures_of, response_of, turns_at
from hydrofix.locate.ambient import AmbientNoise
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.match import Match
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.search.cells import SCORE
from hydrofix.locate.search.grid import SearchGrid, design_grid
from hydrofix.locate.search.multilevel import multilevel_search
from hydrofix.locate.search.polish import Score, polish
from hydrofix.locate.search.tables import Tables, tables_on_grid
from hydrofix.locate.settings import Region
from hydrofix.locate.space import Space
from hydrofix.locate.uncertainty.covariance import bartlett_spread, probe_points
from hydrofix.propagation.extent import Extent
from hydrofix.propagation.groups import rows_of
from hydrofix.propagation.replicas import PropagationModel, replicas_of

# A scan's cost goes with the places that hydrophones are at, so it uses this many. Climbs use all.
_MAX_SCANNED_STATIONS = 24
# A wrong ocean hardly moves the bearing of a source that is several apertures away, so few are scanned.
_FAR_APERTURES, _SECTOR_CELLS = 2.0, 3
# Quick models are no better than this, however clean the data.
_LEAST_TOLERANCE = 1e-4


class LocatedWindow(NamedTuple):
    """A window's spectra, and where it peaks in the ocean in use."""

    spectra: Complexes
    best_m: Reals


class Trial(NamedTuple):
    scaled: Reals
    peaks: Reals  # [window, coordinate]
    power: float  # the mean over those windows


class Slope(NamedTuple):
    """Of the mean power with the unknowns, as the peaks follow them."""

    gradient: Reals
    curvature: Reals
    shifts: Reals  # [window, coordinate, unknown]
    tolerance: float  # the fall in power at which the likelihood has fallen by a factor of e


def bartlett_score(model: PropagationModel, space: Space, data: DataVectors) -> Score:
    return lambda at: data.bartlett_powers(model.replica_blocks(space.positions_m(at)))[: len(at)]


class Trials:
    """Each method gives None for an ocean that cannot be modelled."""

    def __init__(
        self,
        problem: Problem,
        tones_hz: Sequence[float],
        windows: Sequence[LocatedWindow],
        start: Reals,
        noise: AmbientNoise,
    ) -> None:
        energies = np.array([(abs(each.spectra.astype(complex)) ** 2).sum(axis=(0, 2)) for each in windows])
        energies = energies.reshape(len(windows), len(tones_hz), -1).sum(axis=2)
        tones = spread_tones((energies / energies.sum(axis=1, keepdims=True)).sum(axis=0))
        rows = rows_of(tones, problem.charted.hydrophones)
        every = [DataVectors.of(each.spectra[:, rows]) for each in windows]
        windows = [each for each, data in zip(windows, every, strict=True) if data.channels >= 2]
        if not windows:
            raise InputError("the windows share too few tones")
        self.problem, self._models = problem, OceanModels(problem, [tones_hz[tone] for tone in tones])
        self.data = [data for data in every if data.channels >= 2]
        self._rows, self._noise = rows, noise.at_tones(rows)
        ocean, hydrophones = problem.charted
        places_m = np.array(hydrophones.positions_m)[:, :2]
        bests_m = np.array([each.best_m for each in windows])

        self._channels, self._scanned = None, self.data
        if len(np.unique(places_m, axis=0)) > _MAX_SCANNED_STATIONS and not hydrophones.groups:
            # Unevenly, since every fourth hydrophone of a line would have grating lobes.
            (live,) = np.nonzero(self.data[0].used)
            self._channels = np.sort(np.random.default_rng(0).permutation(live)[:_MAX_SCANNED_STATIONS])
            self._scanned = [DataVectors.of(each.spectra[:, rows][:, :, self._channels]) for each in windows]

        self.space = Space(problem.region, hydrophones)
        reach_m = float(np.hypot(*places_m.T).max())
        is_far = reach_m > 0 and bool((np.hypot(*bests_m.T[:2]) > _FAR_APERTURES * reach_m).all())
        if is_far and not self.space.polar:
            nearest_m, furthest_m = self.space.range_m
            self.space = Space(
                Region(problem.region.depth_m, (max(nearest_m, reach_m), furthest_m)), hydrophones
            )
        wavelength_m = ocean.shortest_wavelength_m(tones_hz[tones.max()])
        self.grid = design_grid(self._models.at(start, self.space.extent), self.space, wavelength_m)
        self.located: Reals = self.space.coordinates(bests_m)
        self._grids = [self._sector(bearing) if is_far else self.grid for bearing in self.located[:, 0]]

    def search(self, scaled: Reals, *, quickly: bool = False) -> Trial | None:
        """Over the region. `quickly` perturbs the site's modes, and searches only the windows of one scan."""
        try:
            model = self._models.at(
                scaled, self.space.extent, self._channels, 0 * scaled if quickly else None
            )
            tables: dict[float, Tables] = {}
            peaks = []
            for data, grid in zip(self._scanned, self._grids, strict=True):
                if grid.across[0] not in tables:
                    if quickly and tables:
                        continue
                    tables[grid.across[0]] = tables_on_grid(model, self.space, grid)
                first_level = tables[grid.across[0]].first_level(Bartlett(data))
                score = bartlett_score(model, self.space, data)
                peaks.append(multilevel_search(score, self.space, grid, first_level).cells[0])
        except InputError:
            return None
        cells = np.array(peaks)
        if self._channels is not None and not quickly:
            return self.follow(scaled, cells[:, :3].copy())
        return Trial(scaled, cells[:, :3].copy(), float(cells[:, SCORE].mean()))

    def follow(self, scaled: Reals, guesses: Reals) -> Trial | None:
        """The summits nearest to a guess for each window."""
        guesses = guesses.clip(self.space.lower_edge, self.space.upper_edge)
        try:
            model = self._models.at(scaled, self._extent_around(guesses, cells=4))
        except InputError:
            return None
        summits = [
            polish(bartlett_score(model, self.space, data), self.space, guess[None], size[None])
            for data, guess, size in zip(self.data, guesses, self.grid.sizes_at(guesses), strict=True)
        ]
        return Trial(
            scaled, np.vstack([at for at, _ in summits]), float(np.mean([power for _, power in summits]))
        )

    def slope(self, trial: Trial, limits: Reals) -> Slope:
        """Along the unknowns whose `limits` are above 0."""
        nudges, space = self.problem.unknowns.nudges, self.space
        models = self._models.around(
            trial.scaled, self._extent_around(trial.peaks, cells=1), nudges * (limits > 0)
        )
        used = np.array([data.used for data in self.data])[:, None, None]
        turns = turns_at(trial.peaks, space, self.grid, models, nudges, used)
        gradients, powers, tolerances = [], [], []
        for data, units, slopes, peak in zip(self.data, *turns, trial.peaks, strict=True):
            amplitudes = data.vectors @ units[..., None]
            pulls = slopes @ (data.vectors.transpose(0, 2, 1) @ amplitudes.conj())
            gradients.append(2 * pulls.real.sum(axis=(0, 2)))
            powers.append((abs(amplitudes) ** 2).sum(axis=(1, 2)))
            probes = probe_points(np.hstack([peak[None], self.grid.sizes_at(peak[None])]), space.upper_edge)
            replicas = replicas_of(models[0], space.positions_m(probes))
            tolerances.append(bartlett_spread(space, data, probes, replicas).tolerance)
        shifts, curvatures = response_of(curvatures_of(turns, np.array(powers), space))
        along = np.array(gradients)
        # A peak on the region's edge cannot follow, and keeps a slope of its own there.
        is_free = (trial.peaks > space.lower_edge) & (trial.peaks < space.upper_edge)
        gradient = (along[:, 3:] + ((along[:, :3] * is_free)[:, None] @ shifts)[:, 0]).mean(axis=0)
        # The windows share the model's error, so together they are trusted no more than one.
        return Slope(
            gradient, curvatures.mean(axis=0), shifts, max(float(np.median(tolerances)), _LEAST_TOLERANCE)
        )

    def correct_by(self, tables: Tables, trial: Trial) -> None:
        """Makes the windows sound as if quick models were right: `tables` hold the trial's ocean in full.

        A window's part along the full replica at its peak is turned into the quick replica there.
        """
        peaks_m = self.space.positions_m(trial.peaks)
        pairs = zip(tables.replicas(peaks_m)[:, self._rows], self._replicas(trial), strict=True)
        for index, (data, pair) in enumerate(zip(self.data, pairs, strict=True)):
            assert data.spectra is not None
            replicas = np.array(pair, complex) * data.used
            full, quick = replicas / (np.linalg.norm(replicas, axis=2, keepdims=True) + 1e-300)
            quick *= np.exp(1j * np.angle((full * quick.conj()).sum(axis=1, keepdims=True)))
            amplitudes = (data.spectra * full).sum(axis=2, keepdims=True)
            self.data[index] = DataVectors.of(data.spectra + amplitudes * (quick - full).conj())

    def explained_share(self, trial: Trial) -> float:
        matches = (Match(*each, self._noise) for each in zip(self.data, self._replicas(trial), strict=True))
        return float(np.median([match.explained_share for match in matches]))

    def _replicas(self, trial: Trial) -> Complexes:
        model = self._models.at(trial.scaled, self._extent_around(trial.peaks, cells=1))
        return replicas_of(model, self.space.positions_m(trial.peaks))

    def _sector(self, bearing_deg: float) -> SearchGrid:
        first = min(
            max(int(self.grid.across.searchsorted(bearing_deg)) - 2, 0), self.grid.shape[0] - _SECTOR_CELLS
        )
        return self.grid._replace(across=self.grid.across[max(first, 0) :][: _SECTOR_CELLS + 1])

    def _extent_around(self, peaks: Reals, cells: float) -> Extent:
        whole, margin_m = self.space.extent, cells * float(self.grid.depth[1] - self.grid.depth[0])
        low_m, high_m = whole.low_m.copy(), whole.high_m.copy()
        low_m[2] = max(peaks[:, 2].min() - margin_m, low_m[2])
        high_m[2] = min(peaks[:, 2].max() + margin_m, high_m[2])
        return whole._replace(low_m=low_m, high_m=high_m)
