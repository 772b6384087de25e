"""`hydrofix-sim stream`."""

import math
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hydrofix.cli.keys import DaemonKeyOption, SecretKeyOption
from hydrofix.errors import InputError
from hydrofix_sim.commands import publishing

_RECORDING_S = 60.0
_LONGEST_S = 1e9
_MAX_CLOCK_ERROR_PPM = 10_000
_SOURCE_HELP = (
    "Such as range_m=2000,depth_m=40,speed_m_s=2, once for each source; or none. Other keys: bearing_deg, "
    "x_m, y_m, snr_db, course_deg, turn_s; for [events] also tone_hz, period_s, first_s. "
    "Without it, one source patrols the search region."
)
_MISMATCH_HELP = (
    "How the truth differs from the site, such as water_depth_m=2,tilt_deg=6. "
    "Other keys: array_depth_m, sediment_speed_m_s, tilt_bearing_deg, slope_deg."
)
_FAULT_HELP = (
    "Such as stall,start_s=10,duration_s=5. Other keys: sender (a number, or all), channel. Kinds: lost, "
    "late, duplicate, reordered, restart, stall, clock_step, rate_change, wild_timestamp, malformed, "
    "offline, dead, clipped, non_finite, too_loud; or all, one after another."
)


class NoiseChoice(StrEnum):
    WHITE = "white"
    SURFACE = "surface"
    SNAPS = "snaps"


def stream(
    site_file: publishing.SiteFile,
    source: Annotated[list[str] | None, typer.Option(metavar="KEYS", help=_SOURCE_HELP)] = None,
    noise: Annotated[
        NoiseChoice, typer.Option(help="Surface noise is coloured and coherent. Snaps are for [events].")
    ] = NoiseChoice.WHITE,
    mismatch: Annotated[str, typer.Option(metavar="KEYS", help=_MISMATCH_HELP)] = "",
    fault: Annotated[list[str] | None, typer.Option(metavar="KIND,KEYS", help=_FAULT_HELP)] = None,
    senders: Annotated[int, typer.Option(min=1, help="How many share the channels.")] = 1,
    clock_error: Annotated[
        list[float] | None,
        typer.Option(metavar="PPM", help="How much faster a sender samples than it states; once for each."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same samples.")] = 0,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="By default endless, or 60 for a recording.")
    ] = None,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="By default, 2.5 times the top tone.")
    ] = None,
    spectra: Annotated[bool, typer.Option("--spectra", help="Send spectrum messages, not frames.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .wav, .flac or .npz instead."),
    ] = None,
    truth: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The true positions as CSV; beside --output by default."),
    ] = None,
    speed: publishing.Speed = 1.0,
    endpoint: publishing.Endpoint = None,
    secret_key: SecretKeyOption = None,
    daemon_key: DaemonKeyOption = None,
) -> None:
    """Publish a simulated scene, or record it with its truth."""
    from hydrofix.cli.progress import progress
    from hydrofix.formats.site.loader import load_site
    from hydrofix_sim import options, recorder
    from hydrofix_sim.event_scene import EventScene
    from hydrofix_sim.faults import with_channel_faults
    from hydrofix_sim.link import carry, carry_each
    from hydrofix_sim.messages import this_second_ns
    from hydrofix_sim.scene import Scene

    publishing.require_speed(speed)
    duration_s = _duration_s(duration, is_live=output is None)
    site = load_site(site_file)
    if senders > len(site.hydrophones):
        raise InputError(
            f"--senders is {senders}: give at most one for each of {len(site.hydrophones)} channels"
        )
    errors = options.parse_mismatch(mismatch)
    scene: Scene | EventScene
    if site.has_windows and noise is not NoiseChoice.SNAPS:
        scene = Scene(
            site,
            options.parse_sources(source or [], site),
            mismatch=errors,
            noise="surface" if noise is NoiseChoice.SURFACE else "white",
            seed=seed,
            duration_s=duration_s,
            as_spectra=spectra or (output is not None and output.suffix.lower() == ".npz"),
            sample_rate_hz=sample_rate,
        )
    elif spectra or clock_error or noise is NoiseChoice.SURFACE:
        raise InputError("--spectra, --clock-error and --noise surface are for a site with [signal]")
    else:
        ocean, hydrophones = errors.truth_of(site)
        scene = EventScene(
            replace(site, hydrophones=hydrophones),
            options.parse_callers(source or [], site),
            ocean=ocean,
            sender_count=1 if output else senders,
            snaps=noise is NoiseChoice.SNAPS,
            seed=seed,
            duration_s=duration_s,
            sample_rate_hz=sample_rate,
        )
    faults = options.parse_faults(fault or [], scene, senders, is_live=output is None)
    if clock_error and (output or scene.gives_spectra or len(clock_error) != senders):
        raise InputError("--clock-error is for live frames: give it once for each of --senders")
    if not all(abs(error_ppm) <= _MAX_CLOCK_ERROR_PPM for error_ppm in clock_error or ()):
        raise InputError(f"--clock-error must lie within ±{_MAX_CLOCK_ERROR_PPM} ppm")
    if output:
        recorder.require_writable_as(output, scene)
        start_ns = this_second_ns()
        sounds = with_channel_faults(scene.sounds(start_ns), faults)
        sounds = recorder.with_truth(sounds, truth or output.with_suffix(".truth.csv"), scene, start_ns)
        recorder.write_recording(output, scene, progress(sounds, "Simulating"), start_ns)
        return
    with publishing.publisher_for(site, endpoint, secret_key, daemon_key) as publisher:
        publisher.connect()
        start_ns = this_second_ns()
        clean = (
            [scene.drifting_sounds(start_ns, error_ppm) for error_ppm in clock_error or ()]
            if isinstance(scene, Scene)
            else []
        )
        heard = [with_channel_faults(each, faults) for each in clean or [scene.sounds(start_ns)]]
        if truth:
            heard[0] = recorder.with_truth(heard[0], truth, scene, start_ns)
        if clock_error:
            publisher.play(carry_each(zip(*heard, strict=True), senders, faults), speed)
        else:
            publisher.play(carry(heard[0], senders, faults), speed)


def _duration_s(given_s: float | None, *, is_live: bool) -> float:
    if given_s is None:
        return math.inf if is_live else _RECORDING_S
    if not 0 < given_s <= _LONGEST_S:
        raise InputError(f"--duration is {given_s:g}: give a positive number of seconds, or leave it out")
    return given_s
