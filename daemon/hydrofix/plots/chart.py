"""Positions on a chart of the site: the whole of it, and close up."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle, Patch, Polygon

from hydrofix.formats.estimate import Message, doubts_of
from hydrofix.formats.site import Site
from hydrofix.plots.figure import INK, ZONE, plan_axes
from hydrofix.plots.seabed import draw_contours

_MOST_NUMBERED = 16


def draw_chart(panel: SubFigure, site: Site, tracks: Sequence[Sequence[Message]]) -> None:
    """Each track is its sources. The close view is of the reliable ones, if there are any."""
    whole, close = panel.subplots(1, 2)
    sources = [source for track in tracks for source in track]
    trusted = [source for source in sources if not doubts_of(source)] or sources
    hydrophones_m = np.array(site.hydrophones.positions_m)[:, :2]
    places_m, sigmas_m = _places_m(trusted), _places_m([source["sigma"] for source in trusted])
    reach_m = 2 * np.median(sigmas_m, axis=0) if trusted else 0
    views_m = (
        np.vstack([hydrophones_m, _places_m(sources)]),
        np.vstack([places_m - reach_m, places_m + reach_m]),
    )
    for axes, view_m in zip((whole, close), views_m, strict=True):
        view_m = view_m if len(view_m) else hydrophones_m
        middle_m = (view_m.min(axis=0) + view_m.max(axis=0)) / 2
        half_m = 0.6 * max(np.ptp(view_m, axis=0).max(), 1)
        axes.set(xlim=middle_m[0] + [-1.3 * half_m, 1.3 * half_m], ylim=middle_m[1] + [-half_m, half_m])
        axes.ticklabel_format(useOffset=False)
        plan_axes(axes)
        _draw_site(axes, site)
        for index, track in enumerate(tracks):
            _draw_positions(axes, track, f"C{index}", has_bars=axes is close)
    whole.set_title("The site", fontsize="medium")
    close.set_title("Close up, with bars of ±2σ", fontsize="medium")


def _places_m(places: Sequence[Message]) -> np.ndarray:
    return np.array([(place["x_m"], place["y_m"]) for place in places], float).reshape(-1, 2)


def _draw_site(axes: Axes, site: Site) -> None:
    draw_contours(axes, site.ocean)
    for zone in site.zones:
        rings: list[Patch] = [Circle((0, 0), radius_m) for radius_m in zone.range_m or ()]
        for outline in rings or [Polygon(np.array(zone.polygon_m))]:
            outline.set(fill=False, edgecolor=ZONE)
            axes.add_patch(outline)
        top_m = max(
            zone.polygon_m or [(0, radius_m) for radius_m in zone.range_m or ()],
            key=lambda corner_m: corner_m[1],
        )
        axes.annotate(
            zone.name, top_m, (0, 3), textcoords="offset points", color=ZONE, ha="center", parse_math=False
        )
    strings: dict[tuple[float, float], list[str]] = {}
    for channel, (x_m, y_m, _) in enumerate(site.hydrophones.positions_m):
        strings.setdefault((x_m, y_m), []).append(str(channel))
    axes.plot(*zip(*strings, strict=True), "v", color=INK, ms=6)
    for place_m, channels in strings.items() if len(site.hydrophones) <= _MOST_NUMBERED else ():
        axes.annotate(", ".join(channels), place_m, (5, 3), textcoords="offset points", color=INK)


def _draw_positions(axes: Axes, sources: Sequence[Message], colour: str, *, has_bars: bool) -> None:
    for is_doubted, fill in ((True, "none"), (False, "full")):
        some = [source for source in sources if bool(doubts_of(source)) == is_doubted]
        x_m, y_m = _places_m(some).T
        if has_bars and some:
            across_m, along_m = 2 * _places_m([source["sigma"] for source in some]).T
            axes.errorbar(x_m, y_m, along_m, across_m, fmt="none", color=colour, alpha=0.3, elinewidth=0.8)
        axes.plot(x_m, y_m, "o" if is_doubted else "o-", color=colour, ms=4, lw=0.6, fillstyle=fill)
