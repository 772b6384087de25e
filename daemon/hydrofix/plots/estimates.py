"""A recording's estimates: where they lie, and against time beneath the sound."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hydrofix.features.spectrogram import Spectrogram
from hydrofix.formats.estimate import Message, doubts_of
from hydrofix.formats.site import Site
from hydrofix.formats.times import iso_time
from hydrofix.locate.surface import Surface
from hydrofix.plots.chart import draw_chart
from hydrofix.plots.figure import GUIDE, ZONE, new_figure, save_figure
from hydrofix.plots.spectrogram import draw_spectrogram
from hydrofix.plots.surface import draw_surface

_LABELS = {"range_m": "Range (m)", "depth_m": "Depth (m)", "bearing_deg": "Bearing (°)"}
_TIME_UNITS_S = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_PLACE_IN, _SOUND_IN, _HISTORY_IN, _MARGINS_IN = 4.0, 2.0, 1.3, 0.9
_HEARD = "#8560c9"
# Colours repeat after ten tracks, so a longer legend would mislead.
_MOST_IN_LEGEND = 10


class _Clock(NamedTuple):
    """Each estimate's place across the figure. `at` gives any time's, unless they are drawn by number."""

    label: str
    places: list[float]
    at: Callable[[float], float] | None = None


Track = list[tuple[float, Message]]


def plot_estimates(
    site: Site, messages: Sequence[Message], surface: Surface | None, sound: Spectrogram | None, path: Path
) -> None:
    """`surface` is that of the last window with a source or, if none has one, of the last window."""
    clock = _clock(messages, sound)
    sound = sound if clock.at else None
    tracks: dict[int, Track] = defaultdict(list)
    for place, message in zip(clock.places, messages, strict=True):
        for source in message["sources"]:
            tracks[source["track_id"]].append((place, source))
    keys = list(_LABELS)[: 2 if site.hydrophones.is_vertical else 3]
    rows_in = [_SOUND_IN] * (sound is not None) + [_HISTORY_IN] * len(keys)
    has_chart = surface is None and not site.hydrophones.is_vertical
    heights_in = [_PLACE_IN] * (surface is not None or has_chart) + [_MARGINS_IN + sum(rows_in)]
    figure = new_figure(10, sum(heights_in), f"{site.name}: {_summary(messages)}")
    panels = figure.subfigures(len(heights_in), squeeze=False, height_ratios=heights_in)[:, 0]
    if surface is not None:
        windows = [each for each in messages if each["sources"] and each["kind"] == "window"]
        draw_surface(panels[0], site, surface, windows)
    elif has_chart:
        draw_chart(panels[0], site, [[source for _, source in track] for track in tracks.values()])

    rows = list(panels[-1].subplots(len(rows_in), sharex=True, height_ratios=rows_in))
    if sound and clock.at:
        draw_spectrogram(rows.pop(0), sound, site, messages, clock.at)
    elif len(set(clock.places)) > 1:
        margin = 0.02 * (max(clock.places) - min(clock.places))
        rows[-1].set_xlim(min(clock.places) - margin, max(clock.places) + margin)
    for axes, key in zip(rows, keys, strict=True):
        _draw_history(axes, tracks, key)
    _mark_zones(rows[0], site)
    _mark_unplaced(rows[0], messages, clock)
    rows[-1].set_xlabel(clock.label)
    _add_legend(panels[-1], rows[0])
    save_figure(figure, path)


def _summary(messages: Sequence[Message]) -> str:
    found = [message["sources"] for message in messages if message["sources"]]
    reliable = sum(any(not doubts_of(source) for source in sources) for sources in found)
    kinds = " and ".join(sorted({f"{message['kind']}s" for message in messages}))
    return (
        f"a source in {len(found)} of {len(messages)} {kinds}, reliable in {reliable}"
        if kinds
        else "no event"
    )


def _clock(messages: Sequence[Message], sound: Spectrogram | None) -> _Clock:
    """A position belongs to the middle of its span. Windows whose times do not rise go by number."""
    if (np.diff([each["end_ns"] for each in messages if each["kind"] == "window"]) <= 0).any():
        return _Clock("Window", [message["seq"] for message in messages])
    spans_ns = [(each["start_ns"], each["end_ns"]) for each in messages]
    ends_ns = [end_ns for span in [*spans_ns, *([sound[1:3]] if sound else [])] for end_ns in span] or [0]
    start_ns, span_s = min(ends_ns), (max(ends_ns) - min(ends_ns)) / 1e9
    unit = next((unit for unit, unit_s in _TIME_UNITS_S.items() if span_s > 3 * unit_s), "s")

    def at(time_ns: float) -> float:
        return (time_ns - start_ns) / 1e9 / _TIME_UNITS_S[unit]

    since = f"after {iso_time(start_ns)}" if start_ns else "into the recording"
    return _Clock(f"Time ({unit}) {since}", [at(sum(span) // 2) for span in spans_ns], at)


def _draw_history(axes: Axes, tracks: dict[int, Track], key: str) -> None:
    for index, (track_id, track) in enumerate(tracks.items()):
        _draw_track(axes, track, key, f"C{index}", f"track {track_id}" * (len(tracks) <= _MOST_IN_LEGEND))
    axes.set_ylabel(_LABELS[key])
    axes.ticklabel_format(useOffset=False)
    axes.yaxis.set_inverted(key == "depth_m")
    axes.grid(color=GUIDE, alpha=0.25)
    if not tracks:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "no source", color=GUIDE, ha="center", va="center", transform=axes.transAxes)


def _draw_track(axes: Axes, track: Track, key: str, colour: str, label: str) -> None:
    """The line passes through the reliable positions alone."""
    times, values, sigmas, smoothed = np.array(
        [(time, source[key], source["sigma"][key], source["track"][key]) for time, source in track], float
    ).T
    is_doubted = np.array([bool(doubts_of(source)) for _, source in track])
    axes.errorbar(times, values, 2 * sigmas, fmt="none", color=colour, alpha=0.4, elinewidth=0.8)
    axes.plot(times[is_doubted], values[is_doubted], "o", color=colour, ms=4, mfc="white", gid="doubted")
    times, values, smoothed = times[~is_doubted], values[~is_doubted], smoothed[~is_doubted]
    axes.plot(times, values, ".", color=colour, alpha=0.6)
    if key == "bearing_deg":  # lift the pen where a track crosses north
        crossings = 1 + np.flatnonzero(np.abs(np.diff(smoothed)) > 180)
        times, smoothed = np.insert([times, smoothed], crossings, np.nan, axis=1)
    axes.plot(times, smoothed, color=colour, label=label)


def _mark_zones(axes: Axes, site: Site) -> None:
    low_m, high_m = axes.set_ylim(axes.get_ylim())
    for zone in site.zones:
        if zone.range_m and zone.range_m[0] < high_m and zone.range_m[1] > low_m:
            name = zone.name.replace("$", r"\$")
            axes.axhspan(*zone.range_m, color=ZONE, alpha=0.1, lw=0, label=f"zone {name}")


def _mark_unplaced(axes: Axes, messages: Sequence[Message], clock: _Clock) -> None:
    pairs = zip(clock.places, messages, strict=True)
    if places := [place for place, message in pairs if message["heard"] and not message["sources"]]:
        low, along = [0.06] * len(places), axes.get_xaxis_transform()
        axes.plot(places, low, "|", ms=8, mew=2, color=_HEARD, transform=along, label="heard, not placed")


def _add_legend(panel: SubFigure, axes: Axes) -> None:
    panel.align_ylabels()
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        title = "Bars are ±2σ, hollow dots are doubted, and lines are smoothed"
        panel.legend(handles, labels, title=title, loc="outside upper center", ncols=5, frameon=False)
