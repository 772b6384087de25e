"""A site's tables, for whichever calibration is in use."""

import logging
from dataclasses import replace

import numpy as np

from hydrofix import limits
from hydrofix.errors import InputError
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration, Uncertain, Unknowns
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.inversion.problem import Problem
from hydrofix.locate.search.cost import SAMPLED_TONES, TableCost, sampled_cost, table_cost
from hydrofix.locate.search.grid import SearchGrid
from hydrofix.locate.search.tables import Tables, build_tables
from hydrofix.locate.space import Space
from hydrofix.ocean.bathymetry import DepthGrid
from hydrofix.pipeline.memory import KEPT_TABLE_SETS, SiteCost
from hydrofix.propagation.groups import by_group
from hydrofix.propagation.modes.complete import is_above_cut_off
from hydrofix.propagation.replicas import PropagationModel
from hydrofix.propagation.shortfall import leaky_shortfall

log = logging.getLogger(__name__)

# A site that takes more than this, beside the program and the feed, says so before it is built.
_NOTABLE_BYTES = 2**29


class SiteTables:
    """Builds tables when first asked for them. Two threads may ask at once.

    `memory_bytes` is the most that the site will take. With `reserves`, nothing else is given that memory.
    """

    def __init__(self, site: Site, *, reserves: bool = False) -> None:
        self._site = site
        self._recent: dict[object, Tables] = {}
        self._reservation, self._reserves = limits.Reservation(), reserves
        self._admitted_hz: tuple[float, ...] = ()
        self.memory_bytes = float(limits.FIXED_BYTES)

    def __call__(self, tones_hz: tuple[float, ...], calibration: Calibration) -> Tables:
        key = (tones_hz, calibration.offsets)
        tables = self._recent.get(key)
        if tables is None:
            self._recent = dict(list(self._recent.items())[1 - KEPT_TABLE_SETS :])
            tables = self._build(tones_hz, calibration)
        others = [item for item in self._recent.items() if item[0] != key]
        self._recent = dict([*others[1 - KEPT_TABLE_SETS :], (key, tables)])
        return tables

    def _build(self, tones_hz: tuple[float, ...], calibration: Calibration) -> Tables:
        site, region = self._site, self._site.search.region
        ocean, hydrophones = calibration.applied_to(site.setup)
        if not ocean.is_range_dependent:
            floor_m = ocean.floor_m
            region = replace(
                region, depth_m=(min(region.depth_m[0], floor_m), min(region.depth_m[1], floor_m))
            )
        search = replace(site.search, region=region)
        is_new = tones_hz != self._admitted_hz

        def admit(model: PropagationModel, grid: SearchGrid) -> None:
            if is_new:
                self._admit(tones_hz, table_cost(model, grid, hydrophones, search))

        try:
            if is_new and len(tones_hz) > 4 * SAMPLED_TONES:
                sampled = sampled_cost(ocean, hydrophones, tones_hz, search)
                SiteCost(site, tones_hz, sampled).require_room(self._reservation)
            # Fitted values seldom come twice, so their tables would only fill the cache.
            return build_tables(
                ocean,
                hydrophones,
                tones_hz,
                search,
                admit=admit,
                cached=not calibration.offsets,
                snapshot_s=site.signal.snapshot_s,
            )
        except InputError as error:
            raise InputError(f"{site.path or site.name}: {error}") from error

    def _admit(self, tones_hz: tuple[float, ...], tables: TableCost) -> None:
        cost = SiteCost(self._site, tones_hz, tables)
        cost.require_room(self._reservation)
        self._reservation.size_bytes = cost.size_bytes * self._reserves
        self._admitted_hz, self.memory_bytes = tones_hz, limits.FIXED_BYTES + cost.size_bytes
        if cost.size_bytes > _NOTABLE_BYTES:
            log.warning("this site may take the process to %.1f GiB of memory", self.memory_bytes / 2**30)


def grouped(window: SpectraWindow, site: Site) -> SpectraWindow:
    """As the site's tables take it."""
    if not site.hydrophones.groups or window.shortfall:
        return window
    spectra = by_group(window.spectra, site.hydrophones)
    return replace(
        window, spectra=spectra, shortfall=None if spectra.any() else "no group has two usable channels"
    )


def ocean_problem(site: Site) -> Problem:
    """What is not known of a site. Nothing tells how an ocean's errors move a scattered field's source."""
    exact = PARAMETERS if site.search.field == "scattered" else site.exact
    return Problem(site.setup, site.search.region, Unknowns(site.uncertain or Uncertain(), site.setup, exact))


def calibration_problem(site: Site) -> Problem:
    if site.search.field == "scattered":
        raise InputError(
            f'{site.path or site.name}: signal.field: calibration needs "total", not "scattered"'
        )
    return ocean_problem(site)


def model_warnings(site: Site) -> list[str]:
    """Where the site asks for more than the ocean model gives."""
    warnings = []
    space = Space(site.search.region, site.hydrophones)
    nearest_m = space.extent.nearest_range_m
    if isinstance(grid := site.ocean.bathymetry, DepthGrid):
        x_m, y_m, _ = space.sample(np.random.default_rng(0), 10_000).T
        if share := np.isnan(grid.depth_at(x_m, y_m)).mean():
            warnings.append(
                f"the grid has no depth for {max(share, 0.001):.1%} of the search region. That is taken as "
                "land: it is not searched, and no sound crosses it"
            )
    tones_hz = sorted(site.signal.tones_hz)
    # The lowest tone is the quickest to measure at, and the highest is the first to lose its leaky modes.
    shortfalls = (
        leaky_shortfall(site.ocean, tone_hz, nearest_m) for tone_hz in tones_hz[:1] + tones_hz[1:][-1:]
    )
    if shortfall := next(filter(None, shortfalls), None):
        warnings.append(
            f"the search region comes within {nearest_m:.0f} m of the array, and {shortfall}: "
            "sources that close may be misplaced"
        )
    # Higher tones have more modes, so the first that has any ends the list.
    for tone_hz in tones_hz:
        if is_above_cut_off(site.ocean, tone_hz):
            break
        warnings.append(
            f"no mode propagates at {tone_hz:g} Hz, so that tone only lowers the power: remove it"
        )
    return warnings
