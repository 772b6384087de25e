"""From a search's peaks to a detection: its position, power, covariance and alternatives."""

import numpy as np

from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.candidates import Candidate
from hydrofix.locate.detection.result import AlternativePeak, Detection
from hydrofix.locate.processors.misfit import Misfit
from hydrofix.locate.search.cells import SCORE
from hydrofix.locate.search.tables import Tables
from hydrofix.locate.uncertainty.covariance import (
    PROBES,
    alternative_allowance,
    bartlett_spread,
    misfit_spread,
    probe_points,
)
from hydrofix.propagation.replicas import from_blocks

# A peak this close to the region's edge, in first-level cells, may be the flank of one outside.
_EDGE_CELLS = 0.05


def describe(tables: Tables, source: Candidate, whole: DataVectors) -> Detection:
    """`source` was found in the `whole` window less any other sources."""
    space, peaks, processor = tables.space, source.peaks, source.processor
    probes = probe_points(peaks.cells, space.upper_edge)
    points_m = space.positions_m(probes)
    blocks = tables.model.replica_blocks(points_m)
    replicas, powers = from_blocks(blocks, PROBES), whole.bartlett_powers(blocks).tolist()
    if isinstance(processor, Misfit):
        spread = misfit_spread(space, processor, probes, replicas)
    else:
        spread = bartlett_spread(space, processor.data, probes, replicas)

    best_score, *other_scores = peaks.cells[:, SCORE].tolist()
    alternatives = []
    if other_scores:
        likenesses = (
            DataVectors.of(np.where(whole.used, replicas[:1].conj(), 0)).bartlett_powers(blocks).tolist()
        )
        for probe, score in enumerate(other_scores, start=PROBES):
            if score >= best_score - alternative_allowance(
                best_score, peaks.background, spread, likenesses[probe]
            ):
                alternatives.append(AlternativePeak(points_m[probe], min(powers[probe], 1.0)))

    peak = peaks.cells[0].tolist()
    axes = zip(peak[:3], peak[3:SCORE], space.lower_edge.tolist(), space.upper_edge.tolist(), strict=True)
    return Detection(
        position_m=points_m[0],
        power=min(powers[0], 1.0),
        covariance_m2=space.covariance_m2(probes[0], spread.covariance),
        width_m=(peak[4], peak[5]),
        tolerance=spread.tolerance,
        # A probe has no power if it is on land or under the seabed.
        on_edge=0 in powers[1:PROBES]
        or any(min(at - low, high - at) < _EDGE_CELLS * size for at, size, low, high in axes),
        alternatives=tuple(alternatives),
        fit=source.match.fit,
        explained_share=source.match.explained_share,
    )
