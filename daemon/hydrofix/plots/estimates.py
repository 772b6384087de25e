"""A recording's estimates: on the ambiguity surface, and against time."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hydrofix.formats.estimate import Message
from hydrofix.formats.times import iso_time
from hydrofix.locate.surface import Surface
from hydrofix.plots.figure import COLOUR_MAP, GUIDE, depth_axis, new_figure, plan_axes, save_figure

_LABELS = {"range_m": "Range (m)", "depth_m": "Depth (m)", "bearing_deg": "Bearing (°)"}
_TIME_UNITS_S = {"d": 86400, "h": 3600, "min": 60, "s": 1}
# A red and an orange that viridis does not have.
_ESTIMATE, _RIVAL = "#ff4d5e", "#ff9f43"
# Colours repeat after ten tracks, so a longer legend would mislead.
_MOST_IN_LEGEND = 10


def plot_estimates(messages: Sequence[Message], surface: Surface | None, path: Path) -> None:
    """`surface` is that of the last window with a source or, if none has one, of the last window."""
    found = [message for message in messages if message["sources"]]
    site = f"{messages[0]['site']}: " if messages else ""
    title = f"{site}a source in {len(found)} of {len(messages)} windows"
    keys = list(_LABELS) if found and found[0]["sources"][0]["bearing_deg"] is not None else list(_LABELS)[:2]
    heights_in = [0.8 + 1.4 * len(keys)] if surface is None else [4.0, 0.8 + 1.4 * len(keys)]
    figure = new_figure(10, sum(heights_in), title)
    panels = figure.subfigures(len(heights_in), squeeze=False, height_ratios=heights_in)[:, 0]
    if surface is not None:
        _draw_surface(panels[0], surface, found)
    _draw_histories(panels[-1], messages, keys)
    save_figure(figure, path)


def _draw_surface(panel: SubFigure, surface: Surface, found: list[Message]) -> None:
    widths = [1] if surface.plan is None else [3, 2]
    section, *plan = panel.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
    style = {"cmap": COLOUR_MAP, "vmin": 0, "vmax": np.nanmax(surface.section), "rasterized": True}
    mesh = section.pcolormesh(surface.ranges_m, surface.depths_m, surface.section, **style)
    _mark_sources(section, found, "range_m", "depth_m")
    depth_axis(section, *section.get_ylim())
    section.set_xlabel("Range (m)")
    for axes in plan:
        axes.pcolormesh(surface.x_m, surface.y_m, surface.plan, **style)
        _mark_sources(axes, found, "x_m", "y_m")
        plan_axes(axes)
    window = f"window {found[-1]['seq']}" if found else "the last window"
    panel.colorbar(mesh, ax=[section, *plan], label=f"Power in {window}", pad=0.015)
    if found:
        panel.legend(*section.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)


def _mark_sources(axes: Axes, found: list[Message], across: str, up: str) -> None:
    if not found:
        return
    earlier = [source for message in found[:-1] for source in message["sources"]]
    last = found[-1]["sources"]
    rivals = [rival for source in last for rival in source["alternatives"]]
    for label, places, marker, colour, size in (
        (f"estimate in window {found[-1]['seq']}", last, "o", _ESTIMATE, 14),
        ("its rivals", rivals, "D", _RIVAL, 9),
        ("earlier estimates", earlier, ".", _ESTIMATE, 1.5),
    ):
        if places:
            points = np.array([(place[across], place[up]) for place in places])
            axes.plot(*points.T, marker, color=colour, ms=size, fillstyle="none", mew=1.5, label=label)


def _draw_histories(panel: SubFigure, messages: Sequence[Message], keys: list[str]) -> None:
    times, time_label = _times(messages)
    tracks: dict[int, list[tuple[float, Message]]] = defaultdict(list)
    for time, message in zip(times, messages, strict=True):
        for source in message["sources"]:
            tracks[source["track_id"]].append((time, source))

    rows = panel.subplots(len(keys), sharex=True, squeeze=False)[:, 0]
    for axes, key in zip(rows, keys, strict=True):
        for index, (track_id, fixes) in enumerate(tracks.items()):
            _draw_track(axes, fixes, key, f"C{index}", f"track {track_id}")
        axes.set_ylabel(_LABELS[key])
        axes.ticklabel_format(useOffset=False)
        axes.yaxis.set_inverted(key == "depth_m")
        axes.grid(color=GUIDE, alpha=0.25)
        if not tracks:
            axes.set_yticks([])
            axes.text(0.5, 0.5, "no source", color=GUIDE, ha="center", va="center", transform=axes.transAxes)
    if len(set(times)) > 1:
        margin = 0.02 * (max(times) - min(times))
        rows[-1].set_xlim(min(times) - margin, max(times) + margin)
    rows[-1].set_xlabel(time_label)
    panel.align_ylabels()
    if 0 < len(tracks) <= _MOST_IN_LEGEND:
        title = "Dots are single windows, with bars of ±2σ; lines are smoothed"
        entries = rows[0].get_legend_handles_labels()
        panel.legend(*entries, title=title, loc="outside upper center", ncols=5, frameon=False)


def _draw_track(axes: Axes, fixes: list[tuple[float, Message]], key: str, colour: str, label: str) -> None:
    times, values, sigmas, smoothed = np.array(
        [(time, source[key], source["sigma"][key], source["track"][key]) for time, source in fixes], float
    ).T
    axes.errorbar(times, values, 2 * sigmas, fmt=".", color=colour, alpha=0.5, elinewidth=0.8)
    if key == "bearing_deg":  # lift the pen where a track crosses north
        crossings = 1 + np.flatnonzero(np.abs(np.diff(smoothed)) > 180)
        times, smoothed = np.insert([times, smoothed], crossings, np.nan, axis=1)
    axes.plot(times, smoothed, color=colour, label=label)


def _times(messages: Sequence[Message]) -> tuple[list[float], str]:
    """When each window ends, in a unit that suits the span; or its number, where times do not rise."""
    ends_ns = [message["end_ns"] for message in messages]
    if len(ends_ns) < 2 or np.diff(ends_ns).min() <= 0:
        return [message["seq"] for message in messages], "Window"
    start_ns = messages[0]["start_ns"]
    span_s = (ends_ns[-1] - start_ns) / 1e9
    unit = next((unit for unit, unit_s in _TIME_UNITS_S.items() if span_s > 3 * unit_s), "s")
    since = f"after {iso_time(start_ns)}" if start_ns else "into the recording"
    times = [(end_ns - start_ns) / 1e9 / _TIME_UNITS_S[unit] for end_ns in ends_ns]
    return times, f"Time ({unit}) {since}"
