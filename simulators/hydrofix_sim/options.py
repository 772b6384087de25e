"""Reads the options that are written as `key=value,key=value`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields, replace

from hydrofix.errors import InputError
from hydrofix.formats.site import Site
from hydrofix_sim.course import Mover
from hydrofix_sim.event_scene import Caller, EventScene, band_of, usual_caller
from hydrofix_sim.faults import CHANNEL_FAULTS, FAULTS_OF_SAMPLES, SENDER_FAULTS, Fault, in_turn
from hydrofix_sim.scene import DEFAULT_SNR_DB, Mismatch, Scene, patrol
from hydrofix_sim.short_sounds import Waveform

_PING_SNR_DB = 15.0
_ANGLE = (-360.0, 360.0)
# Half way round the Earth.
_FAR_M = 2e7
_SOURCE_BOUNDS = {
    "range_m": (0, _FAR_M),
    "bearing_deg": _ANGLE,
    "x_m": (-_FAR_M, _FAR_M),
    "y_m": (-_FAR_M, _FAR_M),
    "depth_m": (0, 12_000),
    "snr_db": (-100, 100),
    "speed_m_s": (0, 100),
    "course_deg": _ANGLE,
    "turn_s": (0.001, math.inf),
}
_MISMATCH_BOUNDS = {
    field.name: _ANGLE if "deg" in field.name else (-1000, 1000) for field in fields(Mismatch)
} | {"slope_deg": (-30, 30)}


def parse_sources(texts: Sequence[str], site: Site) -> list[Mover]:
    if list(texts) == ["none"]:
        return []
    return [_source(text, patrol(site)) for text in texts] or [patrol(site)]


def parse_callers(texts: Sequence[str], site: Site) -> list[Caller]:
    """Without any, a pinger lies at the bottom of the search region, or a caller patrols it."""
    default = patrol(site)
    if site.events and site.events.period_s:
        default = Mover((*default.start_m[:2], 0.997 * site.search.region.depth_m[1]), _PING_SNR_DB)
    if not texts:
        return [usual_caller(site, default)]
    return [
        _caller(text, index, site, default) for index, text in enumerate(texts) if list(texts) != ["none"]
    ]


def _caller(text: str, index: int, site: Site, default: Mover) -> Caller:
    band = band_of(site)
    bounds = {
        "tone_hz": (band.low_hz, band.high_hz),
        "period_s": (band.duration_s, math.inf),
        "first_s": (0, 1e9),
    }
    given = _numbers(f"--source {text}", text, _SOURCE_BOUNDS | bounds)
    moving = ",".join(
        f"{key}={value}" for key, value in ({"snr_db": default.snr_db} | given).items() if key not in bounds
    )
    caller = usual_caller(site, _source(moving, default), index)
    if tone_hz := given.get("tone_hz"):
        caller = replace(caller, waveform=Waveform(tone_hz, tone_hz, band.duration_s))
    return replace(
        caller, first_s=given.get("first_s", caller.first_s), period_s=given.get("period_s", caller.period_s)
    )


def parse_mismatch(text: str) -> Mismatch:
    return Mismatch(**_numbers(f"--mismatch {text}", text, _MISMATCH_BOUNDS))


def parse_faults(
    texts: Sequence[str], scene: Scene | EventScene, sender_count: int, *, is_live: bool
) -> list[Fault]:
    """A recording has no senders, so it takes only the faults of channels."""
    possible = [
        kind
        for kind in (SENDER_FAULTS if is_live else ()) + CHANNEL_FAULTS
        if not (scene.gives_spectra and kind in FAULTS_OF_SAMPLES)
    ]
    return [fault for text in texts for fault in _faults(text, possible, scene, sender_count)]


def _source(text: str, default: Mover) -> Mover:
    given = _numbers(f"--source {text}", text, _SOURCE_BOUNDS)
    x_m, y_m, depth_m = default.start_m
    if given.keys() & {"range_m", "bearing_deg"}:
        if given.keys() & {"x_m", "y_m"}:
            raise InputError(f"--source {text}: give range_m and bearing_deg, or x_m and y_m, and not both")
        range_m = given.get("range_m", math.hypot(x_m, y_m))
        bearing = math.radians(given["bearing_deg"]) if "bearing_deg" in given else math.atan2(x_m, y_m)
        x_m, y_m = range_m * math.sin(bearing), range_m * math.cos(bearing)
    x_m, y_m = given.get("x_m", x_m), given.get("y_m", y_m)
    return Mover(
        (x_m, y_m, given.get("depth_m", depth_m)),
        given.get("snr_db", DEFAULT_SNR_DB),
        given.get("speed_m_s", 0.0),
        given.get("course_deg", math.degrees(math.atan2(x_m, y_m))),
        given.get("turn_s", math.inf),
    )


def _faults(
    text: str, possible: Collection[str], scene: Scene | EventScene, sender_count: int
) -> list[Fault]:
    kind, *settings = (item.strip() for item in text.split(","))
    if kind != "all" and kind not in possible:
        raise InputError(
            f"--fault {text}: begin with one that this scene can have: all, {', '.join(possible)}"
        )
    channel_count = len(scene.site.hydrophones)
    bounds = {
        "start_s": (0, math.inf),
        "duration_s": (0.001, math.inf),
        "sender": (0, sender_count - 1),
        "channel": (0, channel_count - 1),
    }
    given = _numbers(f"--fault {text}", ",".join(item for item in settings if item != "sender=all"), bounds)
    if not all(given.get(key, 0) % 1 == 0 for key in ("sender", "channel")):
        raise InputError(f"--fault {text}: sender and channel are whole numbers")
    # Long enough to fill a window, and for the daemon to stop waiting.
    spell_s = 2 * max(scene.window_s, scene.hop_s) + 2 * scene.site.daemon.lateness_s
    duration_s = given.get("duration_s", spell_s)
    sender = None if "sender=all" in settings else int(given.get("sender", sender_count - 1))
    channel = int(given.get("channel", channel_count // 2))
    kinds = possible if kind == "all" else [kind]
    faults = [Fault(each, given.get("start_s", spell_s), duration_s, sender, channel) for each in kinds]
    return in_turn(faults, duration_s + spell_s)


def _numbers(option: str, text: str, bounds: Mapping[str, tuple[float, float]]) -> dict[str, float]:
    numbers = {}
    for item in filter(str.strip, text.split(",")):
        key, _, value = (part.strip() for part in item.partition("="))
        if key not in bounds or key in numbers:
            raise InputError(f"{option}: write key=value, once each, with keys from {', '.join(bounds)}")
        low, high = bounds[key]
        try:
            numbers[key] = float(value)
        except ValueError:
            numbers[key] = math.nan
        if not low <= numbers[key] <= high:
            raise InputError(f"{option}: {key} must be a number from {low:g} to {high:g}")
    return numbers
