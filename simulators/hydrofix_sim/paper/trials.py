"""Locates the paper's source, and random ones, in four ways."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.locator import Locator
from hydrofix.locate.search.cutoff import CutoffResult
from hydrofix.locate.search.tables import build_tables
from hydrofix.locate.settings import Search
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.green import Green
from hydrofix_sim.paper.examples import FIVE_TONES_HZ, TONE_HZ, Example, with_noise

HIT_M = 2.0
WAYS = ("As printed", "Multilevel", "Five tones", "Five, misfit")
# Half the side of the locator's cells, so that the data do not come from the very model that inverts them.
_DATA_MESH_M = 1 / 6


@dataclass(frozen=True)
class Outcome:
    """Shares located within HIT_M, one for each of WAYS, and the printed search in the first trial."""

    own_source_shares: Reals
    random_source_shares: Reals
    first_search: CutoffResult


def run_trials(example: Example, trials: int, noise: float, seed: int) -> Outcome:
    """As many trials of the paper's source as of random ones, each with noise of its own."""
    rng = np.random.default_rng(seed)
    sources_m = np.vstack([np.tile(example.source_m, (trials, 1)), example.random_sources_m(rng, trials)])
    scattered = measure(rng, example, sources_m, (TONE_HZ,), noise, scattered=True)
    total = measure(rng, example, sources_m, FIVE_TONES_HZ, noise, scattered=False)

    printed = Search(example.region, processor="misfit", strategy="cutoff", field="scattered")
    locators = [
        *_locators(example, (TONE_HZ,), printed, replace(printed, strategy="multilevel")),
        *_locators(example, FIVE_TONES_HZ, Search(example.region)),
        *_locators(example, FIVE_TONES_HZ, Search(example.region, processor="misfit")),
    ]
    results = [
        [locator.locate(window) for window in windows]
        for locator, windows in zip(locators, (scattered, scattered, total, total), strict=True)
    ]
    found_m = np.array([[result.best_m for result in way] for way in results])
    hits = np.linalg.norm(found_m - sources_m, axis=2) <= HIT_M
    first_search = results[0][0].cutoff
    assert first_search is not None
    return Outcome(hits[:, :trials].mean(axis=1), hits[:, trials:].mean(axis=1), first_search)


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
    fields = [
        _green(ocean, tone_hz).between(sources_m, receivers_m, scattered=scattered) for tone_hz in tones_hz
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
