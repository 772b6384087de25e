"""From one pick and all that might go with it, to a position, its rivals and its doubts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hydrofix.arrays import Reals
from hydrofix.features.events.picks import Pick
from hydrofix.locate.arrival_times.fit import Fit, Solution
from hydrofix.locate.arrival_times.network import Network
from hydrofix.locate.arrival_times.search import MISS_CHANCE, Cells, TimeSearch
from hydrofix.locate.detection.result import AlternativePeak, Detection

_MOST_FITS, _MOST_RIVALS = 6, 3
# A rival has at least a fiftieth of the best's chance, and lies this many of its sigmas away.
_RIVAL_NATS, _RIVAL_SIGMAS = math.log(50), 3.5
# The search's masses may be this much under a fit's evidence.
_ROUGH_NATS = 2.5
# A little over a rival's, so that the region settles a tie with a mirror image outside it.
_OUTSIDE_NATS = _RIVAL_NATS + 1
_SUSPECT_SIGMAS = 2.5
_POOR_CHANCE = 1e-3
# A horizontal sigma over this share of the array's size, or of the distance to it, is too wide to act on.
# Over the second, it says nothing of where the sound was.
_IMPRECISE_SHARE, _VAGUE_SHARE = 0.15, 0.5
# A position is under the seabed if it still is this many sigmas away. An even spread reaches only 1.7.
_BURIED_SIGMAS = 2.0
_AROUND = _BURIED_SIGMAS * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])


@dataclass(frozen=True)
class Placed:
    """`fit` is the share of the channels with a pick that agree."""

    best: Solution
    rivals: tuple[Solution, ...]
    fit: float
    doubts: frozenset[str]
    is_vague: bool

    def doubted(self, word: str) -> "Placed":
        return replace(self, doubts=self.doubts | {word})

    def detection(self, emitted_ns: int, channel_count: int) -> Detection:
        best = self.best
        power = len(best.picks) / channel_count * math.exp(-best.chi2 / (4 * len(best.picks)))
        sigmas_m = np.sqrt(best.covariance_m2.diagonal())
        return Detection(
            position_m=best.position_m,
            power=power,
            covariance_m2=best.noise_share * best.covariance_m2,
            bias_m2=(1 - best.noise_share) * best.covariance_m2,
            width_m=(2 * float(sigmas_m[:2].max()), 2 * float(sigmas_m[2])),
            tolerance=0.0,
            on_edge="on_edge" in self.doubts,
            alternatives=tuple(
                AlternativePeak(each.position_m, power * math.exp(min(each.evidence - best.evidence, 0) / 8))
                for each in self.rivals
            ),
            fit=self.fit,
            emitted_ns=emitted_ns,
            raised_doubts=self.doubts,
        )


class Placer:
    """It counts the cells that it scores."""

    def __init__(self, network: Network) -> None:
        self.network, self._search = network, TimeSearch(network)
        self.points_evaluated = 0
        self._weights = np.random.default_rng(0).integers(2**40, size=len(network.receivers_m))

    def least_picks(self, channel_count: int) -> int:
        """One more than gives a position on the chart, unless the array has no more."""
        needed = 2 if self.network.space.vertical else 3
        return needed + (channel_count > needed)

    def fits(
        self,
        anchor: Pick,
        others: Sequence[Pick],
        channel_count: int,
        senders: Sequence[Sequence[int]] = (),
        *,
        blurred: bool,
        least_evidence: float = -math.inf,
    ) -> list[Solution]:
        """Every likely way to go with the anchor, of `channel_count` working channels, best first."""
        others = sorted(others, key=lambda pick: pick.channel)
        least = self.least_picks(channel_count)
        if len({pick.channel for pick in others}) + 1 < least:
            return []
        cells = self._search.cells(anchor, others, blurred=blurred)
        self.points_evaluated += cells.evaluated

        missed = (channel_count - 1) * math.log(MISS_CHANCE)

        def fitted(picks: Sequence[Pick], near_m: Reals) -> list[Solution]:
            found = Fit(self.network, picks, near_m, senders, blurred=blurred).solutions()
            found = [replace(each, evidence=each.evidence + missed) for each in found]
            return [replace(each, is_outside=self._is_outside(each)) for each in found]

        solutions: list[Solution] = []
        is_open = (cells.choices >= 0).sum(axis=1) + 1 >= least
        # Cells that chose the same picks are of one kind, and their masses add up to about its evidence.
        _, kinds = np.unique(cells.choices @ self._weights, return_inverse=True)
        masses = np.exp(cells.log_masses - cells.log_masses[0])
        bar = math.exp(min(least_evidence - missed - cells.log_masses[0] - _ROUGH_NATS, 100))
        for _ in range(_MOST_FITS):
            totals = np.bincount(kinds, masses * is_open)
            if totals.max() <= bar:
                break
            cell = int(np.argmax(is_open & (kinds == totals.argmax())))
            picks = [anchor, *(others[index] for index in cells.choices[cell].tolist() if index >= 0)]
            found = fitted(picks, cells.centres_m[cell])
            latest = max(found, key=_rank)
            while len(picks) > least and latest.misfits[1:].max() > _SUSPECT_SIGMAS:
                del picks[1 + int(latest.misfits[1:].argmax())]
                found += (fewer := fitted(picks, latest.position_m))
                if (latest := max(fewer, key=_rank)).evidence < max(each.evidence for each in found):
                    break
            solutions += found
            is_open[is_open] = ~_are_covered(cells, is_open, cell, found)
            rivalling = max(map(_rank, solutions)) - _RIVAL_NATS - _ROUGH_NATS - missed - cells.log_masses[0]
            bar = max(bar, math.exp(min(rivalling, 0)))
        return sorted(solutions, key=_rank, reverse=True)

    def placed(self, solutions: Sequence[Solution], picked_channels: int) -> Placed:
        best, *rest = solutions
        rivals: list[Solution] = []
        covariance_m2, total = best.covariance_m2.copy(), 1.0
        for each in rest:
            chance = math.exp(_rank(each) - _rank(best))
            if chance < math.exp(-_RIVAL_NATS):
                break
            if all(one.sigmas_to(each.position_m)[0] > _RIVAL_SIGMAS for one in (best, *rivals)):
                rivals.append(each)
            elif best.sigmas_to(each.position_m)[0] <= _RIVAL_SIGMAS:
                apart_m = each.position_m - best.position_m
                covariance_m2 += chance * (each.covariance_m2 + np.outer(apart_m, apart_m))
                total += chance
        best = self._in_water(replace(best, covariance_m2=covariance_m2 / total))
        network, fit = self.network, len(best.picks) / picked_channels
        size_m = max(network.aperture_m, math.dist(best.position_m, network.receivers_m.mean(axis=0)))
        is_poor = best.spare > 0 and special.chdtrc(best.spare, best.chi2) < _POOR_CHANCE
        is_outside, sigma_m = best.is_outside, math.sqrt(best.covariance_m2[:2, :2].trace())
        doubts = {
            "poor_fit": is_poor or picked_channels - len(best.picks) > max(best.spare, 1),
            "outside_region": is_outside,
            "on_edge": is_outside or best.is_beyond_depths,
            "ambiguous": bool(rivals),
            "few_arrivals": best.spare < 1,
            "imprecise": sigma_m > _IMPRECISE_SHARE * size_m,
        }
        raised = frozenset(word for word, holds in doubts.items() if holds)
        return Placed(best, tuple(rivals[:_MOST_RIVALS]), fit, raised, sigma_m > _VAGUE_SHARE * size_m)

    def _in_water(self, solution: Solution) -> Solution:
        """A depth that the array cannot tell is the middle of the region's, which may be under a shoal."""
        ocean, (x_m, y_m, depth_m) = self.network.ocean, solution.position_m.tolist()
        if ocean.bathymetry is None or solution.is_outside:
            return solution
        return replace(
            solution, position_m=np.array([x_m, y_m, min(depth_m, float(ocean.bottom_at(x_m, y_m)))])
        )

    def _is_buried(self, solution: Solution) -> bool:
        """Whether it is on land, or under the seabed by more than its errors allow."""
        ocean, sigmas_m = self.network.ocean, np.sqrt(solution.covariance_m2.diagonal())
        if ocean.bathymetry is None:
            return False
        bottoms_m = ocean.bottom_at(*(solution.position_m[:2] + _AROUND * sigmas_m[:2]).T)
        return bool(
            not bottoms_m[0] or solution.position_m[2] - _BURIED_SIGMAS * sigmas_m[2] > bottoms_m.max()
        )

    def _is_outside(self, solution: Solution) -> bool:
        if self._is_buried(solution):
            return True
        space = self.network.space
        coordinates = space.coordinates(solution.position_m[None])
        if space.contains(coordinates)[0]:
            return False
        # Past the last bearing, the first may be the nearer.
        sides = np.vstack([coordinates, coordinates - [360 * space.polar, 0, 0]])
        nearest_m = space.positions_m(sides.clip(space.low, space.high))
        return bool(solution.sigmas_to(nearest_m).min() > 1)


def _rank(solution: Solution) -> float:
    return solution.evidence - _OUTSIDE_NATS * solution.is_outside


def _are_covered(cells: Cells, among: np.ndarray, fitted: int, solutions: Sequence[Solution]) -> np.ndarray:
    """Which cells could only give these solutions again: those at one, or near one with no other pick."""
    choices, centres_m, halves_m = cells.choices[among], cells.centres_m[among], cells.halves_m[among]
    sigmas = np.min([solution.sigmas_to(centres_m, halves_m) for solution in solutions], axis=0)
    is_near = (abs(centres_m - cells.centres_m[fitted]) <= 2 * (halves_m + cells.halves_m[fitted])).all(
        axis=1
    )
    is_alike = ((choices == cells.choices[fitted]) | (choices < 0)).all(axis=1)
    return np.asarray((sigmas < _SUSPECT_SIGMAS) | (is_alike & (is_near | (sigmas < 2 * _RIVAL_SIGMAS))))
