"""Test sources in white noise, and whether the locator finds them."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.stats.qmc import Halton

from hydrofix.arrays import Complexes, Flags, Reals
from hydrofix.errors import InputError
from hydrofix.formats.site import Site
from hydrofix.locate.detection.result import WindowResult
from hydrofix.locate.locator import Locator
from hydrofix.locate.search.tables import Tables
from hydrofix.locate.space import Space
from hydrofix.propagation.groups import by_group
from hydrofix.stream.grid import Grid

Verdict = Literal["located", "misplaced", "not detected"]

# Of the distance from the array, and of the water depth. Noise moves a peak less, and sidelobes lie further.
TOLERANCE = 0.05
_MOST_SILENT_PLACES = 2000


@dataclass(frozen=True)
class Trial:
    source_m: Reals
    verdict: Verdict
    search_s: float


def spread_over(space: Space) -> Iterator[Reals]:
    """Coordinates without end, which cover the region evenly wherever they are cut short."""
    halton = Halton(3, rng=0)
    while True:
        # The sequence's first two dimensions are its most even, so range and depth get them.
        yield space.low + np.roll(halton.random()[0], 1) * (space.high - space.low)


def heard_places(tables: Tables) -> Iterator[Reals]:
    """The same, less those on land, behind it or under the seabed."""
    silent = 0
    for coordinates in spread_over(tables.space):
        silent = 0 if tables.replicas_at(coordinates[None]).any() else silent + 1
        if silent > _MOST_SILENT_PLACES:
            raise InputError(
                "search: nearly all of the region is on land, behind it or under the seabed: move it"
            )
        if not silent:
            yield coordinates


def snapshot_count(site: Site) -> int:
    """A site with no timing does not say how many snapshots it will be sent, so it gets the fewest."""
    return 1 if site.signal.window_s is None else len(Grid.of(site.signal).snapshot_starts_ns(0))


def in_use(site: Site) -> Flags:
    """Which of a replica's `[tone, channel]` are neither ignored nor the padding of a small group."""
    channels = np.isin(range(len(site.hydrophones)), site.ignore_channels, invert=True)
    return np.asarray(by_group(np.tile(channels, (1, len(site.signal.tones_hz), 1)), site.hydrophones)[0])


def run_trials(site: Site, locator: Locator, snr_db: float) -> Iterator[Trial]:
    """Trials without end, the same on every run."""
    space, rng = locator.tables.space, np.random.default_rng(0)
    for coordinates in heard_places(locator.tables):
        source_m = space.positions_m(coordinates[None])[0]
        spectra = _heard(site, locator.tables.replicas(source_m[None])[0], snr_db, rng)
        started_s = time.perf_counter()
        result = locator.locate(spectra)
        search_s = time.perf_counter() - started_s
        yield Trial(source_m, _judge(site, source_m, result), search_s)


def _heard(site: Site, replica: Complexes, snr_db: float, rng: np.random.Generator) -> Complexes:
    """Measured spectra `[snapshot, tone, channel]`, with the SNR in each tone and snapshot."""
    shape = (snapshot_count(site), *replica.shape)
    powers = (np.abs(replica.astype(complex)) ** 2).mean(axis=1, keepdims=True)
    # Noise is there even at a tone that does not reach the array.
    noise_powers = np.where(powers > 0, powers, 1.0) / 10 ** (snr_db / 10)
    noise = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) * np.sqrt(noise_powers / 2)
    turns = 0.0 if site.search.processor == "misfit" else rng.random((*shape[:2], 1))
    spectra: Complexes = (replica.conj() * np.exp(2j * np.pi * turns) + noise).astype(np.complex64)
    spectra *= in_use(site)
    return spectra


def _judge(site: Site, source_m: Reals, result: WindowResult) -> Verdict:
    if not result.detections:
        return "not detected"
    error_m = result.detections[0].position_m - source_m
    distance_m = np.linalg.norm(source_m - site.hydrophones.leaning_m().mean(axis=0))
    near = np.hypot(*error_m[:2]) <= TOLERANCE * distance_m
    return "located" if near and abs(error_m[2]) <= TOLERANCE * site.ocean.water_depth_m else "misplaced"
