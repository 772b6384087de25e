"""How well a site can place short sounds: the fit's own sigma, for exact times from over the region."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydrofix.arrays import Flags, Reals
from hydrofix.features.events.folding import can_fold
from hydrofix.features.events.picks import Pick
from hydrofix.formats.site import Site
from hydrofix.locate.arrival_times.given import timing_error_s
from hydrofix.locate.arrival_times.network import Network
from hydrofix.locate.arrival_times.placing import Placer
from hydrofix.pipeline.events import site_network
from hydrofix.planning.remarks import Remarks
from hydrofix.planning.report import entry

_COLUMNS, _ROWS = 24, 12
# A clear sound is timed to about this share of one over the band's width.
_TIMING_SHARE = 0.3
# A worn pinger at tens of kilohertz may be this far off its tone.
_OFF_TONE_HZ, _PINGER_HZ = 1000.0, 20_000.0


@dataclass(frozen=True)
class ErrorMap:
    """`[row, column]`, and NaN outside the region. Rows are y and columns x, or for a vertical array depth
    and range. A plan is of sources at `depth_m`.
    """

    network: Network
    timing_s: float
    columns_m: Reals
    rows_m: Reals
    depth_m: float
    horizontal_m: Reals
    vertical_m: Reals
    is_doubted: Flags


def map_errors(site: Site) -> ErrorMap:
    network = site_network(site)
    placer, space, band = Placer(network), network.space, site.events.band if site.events else None
    timing_s = (
        _TIMING_SHARE / band.width_hz if band else timing_error_s(network.aperture_m / network.speed_m_s)
    )
    blurred = bool(band and site.events and not site.events.period_s)
    low_m, high_m = space.bounding_box_m()
    depth_m = float(high_m[2] if network.favours_seabed else (low_m[2] + high_m[2]) / 2)
    axes = (1, 2) if space.vertical else (0, 1)
    columns_m, rows_m = (
        low_m[axis] + (np.arange(count) + 0.5) / count * (high_m - low_m)[axis]
        for axis, count in zip(axes, (_COLUMNS, _ROWS), strict=True)
    )
    sigmas_m, is_doubted = np.full((2, _ROWS, _COLUMNS), np.nan), np.zeros((_ROWS, _COLUMNS), bool)
    channels, rate_hz = sorted(site.wiring.wanted), 1 / max(float(network.reaches_s.max()), 1)
    for row, column in np.ndindex(_ROWS, _COLUMNS):
        point_m = np.array([[0.0, 0.0, depth_m]])
        point_m[0, axes] = columns_m[column], rows_m[row]
        if not space.vertical:
            point_m[0, 2] = min(depth_m, float(network.ocean.bottom_at(*point_m[0, :2])))
        if not (space.contains(space.coordinates(point_m))[0] and network.ocean.holds(point_m)[0]):
            continue
        times_s = network.timing(point_m, blurred=blurred).times_s[0]
        anchor, *others = (Pick(channel, times_s[channel], timing_s, rate_hz=rate_hz) for channel in channels)
        sigmas_m[:, row, column], is_doubted[row, column] = np.inf, True
        if solutions := placer.fits(anchor, others, len(channels), blurred=blurred):
            placed = placer.placed(solutions, len(channels))
            variances_m2 = placed.best.covariance_m2.diagonal()
            sigmas_m[:, row, column] = np.sqrt([variances_m2[:2].sum(), variances_m2[2]])
            is_doubted[row, column] = bool(placed.doubts)
    return ErrorMap(network, timing_s, columns_m, rows_m, depth_m, sigmas_m[0], sigmas_m[1], is_doubted)


def event_report_lines(site: Site, errors: ErrorMap, remarks: Remarks) -> Iterator[str]:
    network, inside = errors.network, ~np.isnan(errors.horizontal_m)
    hydrophones = f"{len(site.wiring.wanted)} hydrophones, {network.aperture_m:.4g} m across"
    yield entry(
        "Site", f"{site.name} is valid for events: {hydrophones}, in {site.ocean.water_depth_m:g} m of water"
    )
    yield from (entry("Read", text) for text in remarks.read)
    yield entry("Listening", _listening(site))
    yield entry("Tables", f"{network.size_bytes / 1e6:.2f} MB of travel times")
    yield entry(
        "Allows for",
        f"{network.position_s * network.speed_m_s:.3g} m in each place, {1e3 * network.clock_s:.3g} ms in "
        f"each clock, {network.speed_share * network.speed_m_s:.3g} m/s in the sound speed, and "
        f"{1e3 * errors.timing_s:.2g} ms in the timing of a clear sound",
    )
    if inside.any():
        across_m, down_m = (
            np.percentile(each[inside], [50, 90], method="nearest")
            for each in (errors.horizontal_m, errors.vertical_m)
        )
        is_resolved = down_m[0] < 0.2 * np.ptp(site.search.region.depth_m)
        in_depth = f"In depth it is {down_m[0]:.3g} m and {down_m[1]:.3g} m"
        yield entry(
            "Error",
            f"one sigma on the chart is at most {across_m[0]:.3g} m over half of the region, and "
            f"{across_m[1]:.3g} m over 90% of it. {in_depth if is_resolved else 'Depth is not resolved'}. "
            "This takes every hydrophone to hear the sound.",
        )
        yield ""
        yield from _map_lines(errors)
    yield ""
    warnings = [*remarks.warnings, *_cautions(site, errors)]
    yield from [entry("Warning", warning) for warning in warnings] or ["No warnings."]


def _listening(site: Site) -> str:
    if not (site.events and (band := site.events.band)):
        return "for arrival times found elsewhere"
    every = f", every {site.events.period_s:g} s or so" if site.events.period_s else ""
    return f"for sounds of about {band.duration_s:g} s, from {band.low_hz:g} to {band.high_hz:g} Hz{every}"


def _map_lines(errors: ErrorMap) -> Iterator[str]:
    is_vertical = errors.network.space.vertical
    finite_m = errors.horizontal_m[np.isfinite(errors.horizontal_m)]
    unit_m = 10.0 ** np.floor(np.log10(max(float(finite_m.min(initial=1e9)), 1e-3)))
    steps_m = unit_m * np.array([1, 2, 5, 10, 20, 50, 100, 200, 500])
    steps_m = steps_m[steps_m.searchsorted(finite_m.min(initial=1e9)) :][:5]
    marks = np.array(list("#=+-:."))[steps_m.searchsorted(errors.horizontal_m)]
    marks = np.where(np.isnan(errors.horizontal_m), " ", np.where(errors.is_doubted, "?", marks))
    key = ", ".join(f"{mark} {step_m:g} m" for mark, step_m in zip("#=+-:", steps_m, strict=False))
    view = "by depth and range" if is_vertical else f"from above, for a source {errors.depth_m:.4g} m deep"
    yield entry("Map", f"One sigma on the chart, {view}. Under {key}; ? would be doubted.")
    for row in range(_ROWS)[:: 1 if is_vertical else -1]:
        yield f"{errors.rows_m[row]:>12.4g} m  |{''.join(2 * mark for mark in marks[row])}|"
    first, last = (f"{each:.4g} m" for each in errors.columns_m[[0, -1]])
    yield f"{'':17}{first}{last:>{2 * _COLUMNS - len(first)}}"


def _cautions(site: Site, errors: ErrorMap) -> Iterator[str]:
    if (doubted := errors.is_doubted.sum() / max(np.sum(~np.isnan(errors.horizontal_m)), 1)) > 0.1:
        yield (
            f"A source would be doubted in {doubted:.0%} of the region. Add hydrophones, move them off one "
            "line, or shrink the region: a position can be checked with four, or five where depth matters."
        )
    if site.ocean.is_range_dependent:
        yield "Travel times are those of a flat ocean with the profile at x = y = 0."
    if site.recorders[1:] and site.tolerances.clock_s is None:
        yield "The recorders' clocks are taken to agree exactly. Unless they do, add clock_s to [uncertain]."
    if site.events and (band := site.events.band) and site.events.period_s:
        if band.low_hz > _PINGER_HZ and band.width_hz < 2 * _OFF_TONE_HZ:
            yield f"A pinger may be {_OFF_TONE_HZ:g} Hz off its tone, and so outside band_hz: widen the band."
        if not can_fold(band, site.events.period_s, len(site.hydrophones)):
            yield "Weak pings will not be added up, since the band is too narrow or too wide for that."
