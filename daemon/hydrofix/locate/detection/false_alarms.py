"""Detection's first question: could ambient noise alone give this?

In noise of covariance R, the power that a unit replica w takes at one tone follows about a beta law, of mean
wᴴ R w. The tones' tail chances p are combined by Fisher's rule, in which −Σ ln p follows a gamma law, so
a tone with few modes says little and does no harm. R is the most coherent mix of white and surface noise
that the window itself leaves standing.

One window is enough, so a source that never stops is never mistaken for the background.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import betainc, gammaincc

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.ambient import AmbientNoise
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.match import Match

# Turns cells of the first level into an expected count of maxima (a random field's Euler characteristic).
_PEAKS_PER_CELL_AND_SIGMA = 0.48
# Hann snapshots that overlap by half share 1/36 of their power with each neighbour.
_SNAPSHOTS_PER_LOOK = 1 + 2 / 36


def anywhere(tail: float, cells: tuple[int, ...], variety: float = 1.0) -> float:
    """From the chance at one point to the chance somewhere on a grid. A flat surface has a `variety` of 0."""
    peaks_per_cell = _PEAKS_PER_CELL_AND_SIGMA * math.sqrt(-2 * math.log(tail + 1e-300) * variety)
    return min(tail * math.prod(max(count * peaks_per_cell, 1) for count in cells if count > 1), 1.0)


def noise_chance(match: Match, cells: tuple[int, ...], rate: float, *, white: bool = False) -> float:
    """That noise matches a replica this well in one of `cells`. It is exact only where it is near `rate`."""
    chance_for = _chances(match, cells)
    if white:
        return chance_for(0.0, False)
    if (at_worst := chance_for(1.0, False)) <= rate:
        return at_worst
    if (at_best := chance_for(0.0, False)) > rate:
        return at_best
    return chance_for(match.surface_shares[1], True)


def neighbours_chance(match: Match, neighbours: Complexes, cells: tuple[int, ...]) -> float:
    """The same, for noise that favours the peak as much as it favours `neighbours[point, tone, channel]`.

    Distant ships fill the modes that a replica is made of, far more than the surface does. That shows at
    other ranges, in what the peak's replica leaves.
    """
    data, replicas = match.data, match.replicas[:, :, None]
    others = (neighbours * data.used).transpose(1, 2, 0)
    others = others / (np.linalg.norm(others, axis=1, keepdims=True) + np.float32(1e-30))
    others -= replicas * (replicas.conj().transpose(0, 2, 1) @ others)
    taken = np.square(abs(data.vectors @ others)).sum(dtype=float) * data.tones_heard
    offered = np.square(abs(others)).sum(axis=(1, 2)) @ (1 - match.powers) + 1e-9
    return _chances(match, cells, float(taken / offered) * (1 - 1 / data.channels))(0.0, False)


def repetition_chance(data: DataVectors, noise: AmbientNoise, rate: float) -> float:
    """That noise repeats one wavefront this well: the first snapshots' own is the replica for the last.

    This needs no model of the ocean, and so hears a sound that none can place.
    """
    early = (data.snapshots - noise.snapshots_overlap) // 2
    if data.spectra is None or not early:
        return 1.0
    first = DataVectors.of(data.spectra[:early]).vectors
    _, weights = np.linalg.eigh(first @ first.conj().transpose(0, 2, 1))
    wavefronts = (weights[:, None, :, -1] @ first.conj())[:, 0]
    later = DataVectors.of(data.spectra[early + noise.snapshots_overlap :])
    return noise_chance(Match(later, wavefronts, noise), (), rate) if later.channels > 1 else 1.0


def _chances(match: Match, cells: tuple[int, ...], least_mean: float = 0.0) -> Callable[[float, bool], float]:
    """As a function of the surface noise's share, and of whether to take the dearer bound on far tails."""
    data, noise = match.data, match.noise
    (heard,) = match.powers.nonzero()
    if not len(heard):
        return lambda *_: 1.0
    looks = _independent_snapshots(match)[heard]
    unmatched = np.maximum(1 - match.powers[heard], 1e-7)
    surface_means = noise.surface_means(match.replicas, data.used)[heard]
    # Groups may differ in size.
    channels = data.vectors.any(axis=1).sum(axis=1)[heard] if noise.has_groups else data.channels

    def chance_for(surface_share: float, exactly: bool) -> float:
        means = (1 - surface_share) / channels + surface_share * surface_means
        means = np.minimum(np.maximum(means, least_mean), 0.999)
        freedoms = looks * (1 / means + 1) - 1
        tails = betainc(freedoms * (1 - means), freedoms * means, unmatched)
        # Where the replica takes most of the sound, the beta law's tail is far too heavy.
        if exactly and (is_far := (unmatched < 0.5) & (channels == data.channels)).any():
            exponents = noise.tail_exponents(match.replicas, data.used, match.powers, surface_share)[heard]
            tails = np.where(is_far, np.minimum(tails, np.exp(-looks * exponents)), tails)
        evidence = -float(np.log(tails + 1e-300).sum()) / noise.tones_per_look
        return anywhere(float(gammaincc(max(len(tails) / noise.tones_per_look, 1), evidence)), cells)

    return chance_for


def _independent_snapshots(match: Match) -> Reals:
    """At each tone, (Σ energy)² / Σ energy². One loud snapshot among quiet ones counts as one."""
    if match.data.snapshots == 1:
        return np.ones(len(match.powers))
    energies = np.square(abs(match.snapshots), dtype=float).sum(axis=2)
    if match.data.spectra is None:  # its vectors are mixed snapshots, whose sizes say nothing
        counts = np.full(len(energies), float(match.data.snapshots))
    else:
        counts = energies.sum(axis=1) ** 2 / ((energies**2).sum(axis=1) + 1e-300)
    return np.asarray(np.maximum(counts / _SNAPSHOTS_PER_LOOK**match.noise.snapshots_overlap, 1))
