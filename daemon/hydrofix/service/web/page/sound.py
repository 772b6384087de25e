"""The newest columns of a channel's spectrogram, and the tones in it."""

import base64
import math
from typing import Any

import numpy as np

from hydrofix.features.spectrogram import ROWS
from hydrofix.features.steady_sounds import steady_sounds
from hydrofix.formats.site import Site
from hydrofix.formats.site.listening import lens_for
from hydrofix.service.sound.tape import Tape
from hydrofix.stream.messages import NS_PER_S

SPAN_S = 60
# Levels are sent as tenths of a decibel in 16 bits; spectrogram.js reads the same value.
_NO_SOUND = -(2**15)
# A ping would be lost in the columns of a whole minute, so it gets finer ones, and a shorter span.
_MOST_COLUMNS, _PING_STEP_NS = 600, NS_PER_S // 40
_LOWEST_TOP_HZ = 50
_TONE_SPAN_S, _MOST_TONES, _MOST_BANDS = 16, 12, 3


def describe_sound(site: Site, tape: Tape, channel: int, top_hz: float, after: int) -> dict[str, Any] | None:
    """Column k covers the k-th step since 1970. It gives those past `after`, or all if time has gone back."""
    if (frame := tape.latest(channel)) is None:
        return None
    lens = lens_for(site, frame.sample_rate_hz, top_hz and max(top_hz, _LOWEST_TOP_HZ))
    has_pings = not site.has_windows and lens.column_s * NS_PER_S < _PING_STEP_NS
    step_ns = lens.step_ns(_PING_STEP_NS if has_pings else SPAN_S * NS_PER_S // _MOST_COLUMNS)
    span_ns = min(SPAN_S * NS_PER_S, _MOST_COLUMNS * step_ns)
    lead_ns = max(math.ceil(lens.column_s * NS_PER_S) - step_ns, 0) // 2
    last = (frame.end_ns - lead_ns) // step_ns - 1
    oldest = last - span_ns // step_ns
    first = after + 1 if oldest <= after <= last else oldest
    levels_db = np.full((last + 1 - first, ROWS), np.nan)
    for take in tape.takes(first * step_ns - lead_ns, frame.end_ns, channel) if len(levels_db) else ():
        rate_hz, trace = take.frames[0].sample_rate_hz, take.samples(channel)
        length = max(lens.length(rate_hz), int(step_ns / take.period_ns))
        for column in range(len(levels_db)):
            sample = math.floor(((first + column) * step_ns - lead_ns - take.start_ns) / take.period_ns)
            if 0 <= sample <= len(trace) - length:
                levels_db[column] = lens.column_db(trace[sample : sample + length], rate_hz)
    levels = np.nan_to_num(np.rint(10 * levels_db), nan=_NO_SOUND).astype("<i2")
    return {
        "bottom_hz": lens.bottom_hz,
        "top_hz": lens.top_hz,
        "nyquist_hz": frame.sample_rate_hz / 2,
        "span_s": span_ns / 1e9,
        "step_s": step_ns / 1e9,
        "rows": ROWS,
        "first": first,
        "levels": base64.b64encode(levels.tobytes()).decode(),
    }


def describe_tones(tape: Tape, channel: int) -> dict[str, Any] | None:
    """The clearest steady sounds of the last seconds, or None until there is enough unbroken sound."""
    if (frame := tape.latest(channel)) is None:
        return None
    takes = tape.takes(frame.end_ns - _TONE_SPAN_S * NS_PER_S, frame.end_ns, channel)
    take = max(takes, key=lambda each: each.end_ns - each.start_ns, default=None)
    heard = take and steady_sounds(take.samples(channel)[None], take.frames[0].sample_rate_hz)
    if not heard:
        return None
    tones_hz = sorted(tone.frequency_hz for tone in heard.tones[:_MOST_TONES])
    return {"tones_hz": tones_hz, "bands_hz": sorted(band[:2] for band in heard.bands[:_MOST_BANDS])}
