"""From detections, tracks and calibrations to the terms of an estimate."""

import math
from collections.abc import Mapping
from typing import TypedDict

from hydrofix.arrays import Reals
from hydrofix.formats.estimate import Alternative, CalibrationReport, Source, Track
from hydrofix.formats.geography import latitude_longitude
from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.locate.detection.result import Detection
from hydrofix.tracking.tracker import TrackState

# A bearing that could be anything: 360° / √12.
_MAX_BEARING_SIGMA_DEG = 103.9


class _Place(TypedDict, total=False):
    range_m: float
    depth_m: float
    bearing_deg: float
    x_m: float
    y_m: float
    latitude_deg: float
    longitude_deg: float


class Reporter:
    def __init__(self, site: Site) -> None:
        self._site, self._vertical = site, site.hydrophones.is_vertical

    def source(self, detection: Detection, track: TrackState) -> Source:
        return Source(
            **self._place(detection.position_m),
            power=detection.power,
            sigma=self._sigma(detection),
            ambiguous=bool(detection.alternatives),
            alternatives=[
                Alternative(**self._place(alternative.position_m), power=alternative.power)
                for alternative in detection.alternatives
            ],
            on_edge=detection.on_edge,
            track_id=track.track_id,
            track=self._track(track),
            reliable=not detection.doubts,
            doubts=detection.doubts,
            fit=detection.fit,
            emitted_ns=detection.emitted_ns,
        )

    def calibration(self, calibration: Calibration) -> CalibrationReport | None:
        if self._site.uncertain is None:
            return None
        fitted = calibration.applied_to(self._site.setup)
        values = {key: value for each in PARAMETERS.values() for key, value in each.report(fitted).items()}
        return CalibrationReport(settled=calibration.settled, at_bound=list(calibration.at_bound), **values)

    def _place(self, position_m: Reals) -> _Place:
        x_m, y_m, depth_m = position_m.tolist()
        place = _Place(range_m=math.hypot(x_m, y_m), depth_m=depth_m)
        if not self._vertical:
            # The second remainder is for a tiny negative angle, which the first rounds up to 360.
            place.update(
                {"bearing_deg": math.degrees(math.atan2(x_m, y_m)) % 360 % 360, "x_m": x_m, "y_m": y_m}
            )
            if self._site.origin:
                place["latitude_deg"], place["longitude_deg"] = latitude_longitude(
                    self._site.origin, x_m, y_m
                )
        return place

    def _track(self, track: TrackState) -> Track:
        x_rate_m_s, y_rate_m_s, depth_rate_m_s = track.velocity_m_s.tolist()
        east, north = _direction(track.position_m)
        return Track(
            **self._place(track.position_m),
            range_rate_m_s=east * x_rate_m_s + north * y_rate_m_s,
            depth_rate_m_s=depth_rate_m_s,
            x_rate_m_s=None if self._vertical else x_rate_m_s,
            y_rate_m_s=None if self._vertical else y_rate_m_s,
            reliable=track.reliable,
        )

    def _sigma(self, detection: Detection) -> dict[str, float | None]:
        (xx, xy, _), (_, yy, _), (_, _, zz) = (detection.covariance_m2 + detection.bias_m2).tolist()
        east, north = _direction(detection.position_m)
        range_m = math.hypot(*detection.position_m[:2].tolist())

        def along(x: float, y: float) -> float:
            return math.sqrt(max(x * x * xx + 2 * x * y * xy + y * y * yy, 0))

        sigma: dict[str, float | None] = {
            "range_m": along(east, north),
            "depth_m": math.sqrt(max(zz, 0)),
        }
        if self._vertical:
            return sigma | dict.fromkeys(["bearing_deg", "x_m", "y_m"])
        bearing_deg = min(math.degrees(along(north, -east) / (range_m + 1e-9)), _MAX_BEARING_SIGMA_DEG)
        return sigma | {"bearing_deg": bearing_deg, "x_m": along(1, 0), "y_m": along(0, 1)}


def _direction(position_m: Reals) -> tuple[float, float]:
    bearing = math.atan2(position_m[0], position_m[1])
    return math.sin(bearing), math.cos(bearing)


def channels_by_fault(faults: Mapping[int, str]) -> dict[str, list[int]]:
    excluded: dict[str, list[int]] = {}
    for channel, fault in sorted(faults.items()):
        excluded.setdefault(fault, []).append(int(channel))
    return excluded
