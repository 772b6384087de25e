"""From what a search found to what may be acted on: the ocean's share of the error, and every doubt."""

import math
from collections.abc import Sequence
from dataclasses import replace

from hydrofix.arrays import Complexes
from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.ocean_error import OceanError
from hydrofix.inversion.rivals import Rivals
from hydrofix.locate.detection.result import Detection, WindowResult
from hydrofix.locate.doubts import GOOD_FIT, is_imprecise
from hydrofix.locate.search.tables import Tables
from hydrofix.pipeline.site_tables import ocean_problem
from hydrofix.propagation.groups import placing_error_m2


class Review:
    """For one calibration and one set of tones. What it says of a window depends on no other window."""

    def __init__(
        self, site: Site, tones_hz: Sequence[float], calibration: Calibration, tables: Tables
    ) -> None:
        problem, self._water_depth_m = ocean_problem(site), site.ocean.water_depth_m
        self._hydrophones = site.hydrophones
        self._placed_m = site.tolerances.position_or_default_m(site.hydrophones)
        self._ocean_error = OceanError(problem, tones_hz, calibration, tables)
        # Quick models know nothing of the scattered field.
        self._rivals = (
            Rivals(problem, tones_hz, calibration, tables) if site.search.field == "total" else None
        )
        self._doubts = ["unsettled"] if problem.unknowns.any_stated and not calibration.settled else []
        self._doubts += ["at_bound"] if calibration.is_past_bounds else []

    def of(self, result: WindowResult, spectra: Complexes) -> WindowResult:
        if not result.detections:
            return result
        first, *others = map(self._judged, result.detections)
        if self._rivals:
            known = len(first.alternatives)
            first = self._rivals.contest(first, spectra, others)
            # A rival ocean moves every source, and one from outside leaves sidelobes that pass for others.
            shared = ["ambiguous"] * (len(first.alternatives) > known)
            shared += first.raised_doubts & {"outside_region"}
            others = [other.doubted(*shared) for other in others]
        return replace(result, detections=(first, *others))

    def _judged(self, detection: Detection) -> Detection:
        bias_m2, doubts = self._ocean_error.bias_m2(detection), list(self._doubts)
        if detection.explained_share < GOOD_FIT:
            doubts.append("poor_fit")
        range_m = math.hypot(*detection.position_m[:2].tolist())
        if self._hydrophones.groups:
            bias_m2 = bias_m2 + placing_error_m2(self._hydrophones, detection.position_m, self._placed_m)
            # Among the groups, the origin means nothing.
            range_m = max(
                math.dist(each[:2], detection.position_m[:2]) for each in self._hydrophones.positions_m
            )
        if is_imprecise(detection.covariance_m2 + bias_m2, range_m, self._water_depth_m):
            doubts.append("imprecise")
        return replace(detection, bias_m2=bias_m2, raised_doubts=detection.raised_doubts.union(doubts))
