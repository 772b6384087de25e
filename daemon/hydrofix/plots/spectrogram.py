"""The sound against time, with the site's tones, bands and events marked."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hydrofix.features.spectrogram import ROWS, Spectrogram
from hydrofix.formats.estimate import Message
from hydrofix.formats.site import Site
from hydrofix.formats.site.listening import bands_hz, named_tones_hz
from hydrofix.plots.figure import COLOUR_MAP, ESTIMATE

# Noise alone should look dark and even, and a loud tone must not flatten the rest.
_LEAST_SPAN_DB, _MOST_SPAN_DB = 25, 70
# A few snaps may be louder than anything of interest.
_PERCENTILES = (20, 99.9)


def draw_spectrogram(
    axes: Axes, sound: Spectrogram, site: Site, messages: Sequence[Message], at: Callable[[float], float]
) -> None:
    """`at` gives a time's place on the axis."""
    unit, unit_hz = ("kHz", 1000) if sound.lens.top_hz >= 5000 else ("Hz", 1)
    heard_db = sound.levels_db[:, 2:][np.isfinite(sound.levels_db[:, 2:])]
    quiet_db, loudest_db = np.percentile(heard_db, _PERCENTILES) if heard_db.size else (-100, 0)
    low_db = max(quiet_db, loudest_db - _MOST_SPAN_DB)
    bottom, top = ((row - 0.5) * sound.lens.top_hz / ROWS / unit_hz for row in (0, ROWS))
    image = axes.imshow(
        sound.levels_db.T,
        COLOUR_MAP,
        aspect="auto",
        origin="lower",
        extent=(at(sound.start_ns), at(sound.end_ns), bottom, top),
        vmin=low_db,
        vmax=max(loudest_db, low_db + _LEAST_SPAN_DB),
    )
    axes.figure.colorbar(image, cax=axes.inset_axes((1.025, 0, 0.012, 1)), label="dB re full scale²/Hz")
    axes.set(
        ylabel=f"Channel {sound.channel} ({unit})", ylim=(max(bottom, sound.lens.bottom_hz / unit_hz), top)
    )
    tones = [tone_hz / unit_hz for tone_hz in named_tones_hz(site) if tone_hz < sound.lens.top_hz]
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False, "color": ESTIMATE}
    beside["in_layout"] = False
    axes.plot([1.008] * len(tones), tones, "<", ms=5, label="tones", **beside)
    for edge_hz in (edge_hz for band in bands_hz(site) for edge_hz in band):
        axes.axhline(edge_hz / unit_hz, color="white", ls=":", lw=0.8)
    events = [at(each["start_ns"]) for each in messages if each.get("kind") == "event"]
    above: dict[str, Any] = beside | {"transform": axes.get_xaxis_transform()}
    axes.plot(events, [1.025] * len(events), "v", ms=5, label="events", **above)
