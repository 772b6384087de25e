"""Locates the paper's source, and random ones: from its one cube, and from three."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.locator import Locator
from hydrofix.locate.search.cutoff import CutoffResult
from hydrofix.locate.search.tables import build_tables
from hydrofix.locate.settings import Search
from hydrofix.ocean.environment import Ocean
from hydrofix.planning.bound import Sensitivity
from hydrofix.propagation.green import Green
from hydrofix_sim.paper.examples import FIVE_TONES_HZ, TONE_HZ, Example, with_noise

HIT_M = 2.0
WAYS = ("As printed", "Multilevel", "Five tones", "Five, misfit")
THREE_CUBE_WAYS = ("Cut-off", "Looser cut-off", "Multilevel")
# The paper's 4 m mesh is a wavelength at 230 Hz, and its cut-off keeps only the cells at the best vertex.
LOOSER_MESH_M, LOOSER_CUTOFF = 2.0, 0.3
# Half the side of the locator's cells, so that the data do not come from the very model that inverts them.
_DATA_MESH_M = 1 / 6


@dataclass(frozen=True)
class Outcome:
    """Distances from the source, `[way, trial]`, and the Cramér-Rao bound for the first way's data.

    `drawn` is a cut-off search for the paper's source, in the first trial.
    """

    own_source_errors_m: Reals
    random_source_errors_m: Reals
    bound_m: float
    drawn: CutoffResult


def run_trials(example: Example, trials: int, noise: float, seed: int) -> Outcome:
    """For each of WAYS, as many trials of the paper's source as of random ones, each with its own noise."""
    rng = np.random.default_rng(seed)
    sources_m = _sources_m(rng, example, trials)
    scattered = measure(rng, example, sources_m, (TONE_HZ,), noise, scattered=True)
    total = measure(rng, example, sources_m, FIVE_TONES_HZ, noise, scattered=False)
    printed = _as_printed(example)
    locators = [
        *_locators(example, (TONE_HZ,), printed, replace(printed, strategy="multilevel")),
        *_locators(example, FIVE_TONES_HZ, Search(example.region)),
        *_locators(example, FIVE_TONES_HZ, Search(example.region, processor="misfit")),
    ]
    bound_m = _bound_m(example, locators[0], TONE_HZ, noise)
    return _outcome(locators, [scattered, scattered, total, total], sources_m, bound_m, drawn=0)


def run_three_cubes(example: Example, trials: int, noise: float, seed: int) -> Outcome:
    """The same for THREE_CUBE_WAYS: the paper's indicator on the scattered field at five tones."""
    rng, example = np.random.default_rng(seed), example.with_three_cubes()
    sources_m = _sources_m(rng, example, trials)
    windows = measure(rng, example, sources_m, FIVE_TONES_HZ, noise, scattered=True)
    printed = _as_printed(example)
    looser = replace(printed, initial_mesh_m=LOOSER_MESH_M, cutoff=LOOSER_CUTOFF)
    locators = _locators(example, FIVE_TONES_HZ, printed, looser, replace(printed, strategy="multilevel"))
    bound_m = _bound_m(example, locators[0], max(FIVE_TONES_HZ), noise)
    return _outcome(locators, [windows] * len(locators), sources_m, bound_m, drawn=1)


def _sources_m(rng: np.random.Generator, example: Example, trials: int) -> Reals:
    return np.vstack([np.tile(example.source_m, (trials, 1)), example.random_sources_m(rng, trials)])


def _as_printed(example: Example) -> Search:
    return Search(example.region, processor="misfit", strategy="cutoff", field="scattered")


def _bound_m(example: Example, locator: Locator, highest_hz: float, noise: float) -> float:
    tables, wavelength_m = locator.tables, example.ocean().shortest_wavelength_m(highest_hz)
    return Sensitivity(tables.replicas, tables.space, wavelength_m).in_papers_noise_m(noise, coherent=True)


def _outcome(
    locators: list[Locator], data: list[Complexes], sources_m: Reals, bound_m: float, drawn: int
) -> Outcome:
    results = [list(map(locator.locate, windows)) for locator, windows in zip(locators, data, strict=True)]
    found_m = np.array([[result.best_m for result in way] for way in results])
    own_m, random_m = np.split(np.linalg.norm(found_m - sources_m, axis=2), 2, axis=1)
    search = results[drawn][0].cutoff
    assert search is not None
    return Outcome(own_m, random_m, bound_m, search)


def measure(
    rng: np.random.Generator,
    example: Example,
    sources_m: Reals,
    tones_hz: tuple[float, ...],
    noise: float,
    *,
    scattered: bool,
) -> Complexes:
    """Noisy spectra `[source, snapshot, tone, channel]`, conjugated as measured ones are."""
    ocean, receivers_m = example.ocean(_DATA_MESH_M), example.hydrophones.positions_m
    # Three cubes' matrix is too large to keep for every tone.
    green = Green if example.more_cubes_m else _green
    fields = [
        green(ocean, tone_hz).between(sources_m, receivers_m, scattered=scattered) for tone_hz in tones_hz
    ]
    return with_noise(rng, np.stack(fields, axis=1), noise).conj()[:, None].astype(np.complex64)


@lru_cache(maxsize=len(FIVE_TONES_HZ))
def _green(ocean: Ocean, tone_hz: float) -> Green:
    """Examples that follow one another share a cube, and so its matrix."""
    return Green(ocean, tone_hz)


def _locators(example: Example, tones_hz: tuple[float, ...], *searches: Search) -> list[Locator]:
    """They share tables, which are not worth a place in the cache on disk."""
    tables = build_tables(example.ocean(), example.hydrophones, tones_hz, searches[0], cached=False)
    return [Locator(tables, search) for search in searches]
