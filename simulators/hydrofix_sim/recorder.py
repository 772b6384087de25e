"""Writes a scene as a recording that `hydrofix locate` reads, and its truth as CSV."""

import logging
import math
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from hydrofix.errors import InputError
from hydrofix.formats.text import file_error
from hydrofix.formats.times import iso_time
from hydrofix.stream.messages import NS_PER_S
from hydrofix_sim.event_scene import EventScene
from hydrofix_sim.messages import Sound, values_of
from hydrofix_sim.scene import Scene

log = logging.getLogger(__name__)

_MAX_FLAC_CHANNELS = 8
# A plain WAV header counts bytes in 32 bits.
_MAX_WAV_BYTES = 2**32 - 2**16
_TRUTH_COLUMNS = "window,start_ns,source,range_m,depth_m,bearing_deg,x_m,y_m"


def require_writable_as(path: Path, scene: Scene | EventScene) -> None:
    """Refuses, before any work, what the file's format cannot hold."""
    suffix = path.suffix.lower()
    if suffix not in (".wav", ".flac", ".npz"):
        raise InputError(f"{path}: a recording's name must end in .wav, .flac or .npz")
    if isinstance(scene, EventScene) and suffix == ".npz":
        raise InputError(f"{path}: events need samples, not spectra: end the name in .wav or .flac")
    if isinstance(scene, Scene) and next(scene.middles_s(), None) is None:
        raise InputError(f"--duration is {scene.duration_s:g} s: give at least one window of the site")
    if suffix == ".npz":
        return
    if scene.gives_spectra:
        raise InputError(f"{path}: this scene gives spectra and no samples: end the name in .npz")
    if not scene.sample_rate_hz.is_integer():
        raise InputError(f"{path}: its header holds whole hertz: round --sample-rate")
    if suffix == ".flac" and len(scene.site.hydrophones) > _MAX_FLAC_CHANNELS:
        raise InputError(f"{path}: FLAC holds at most {_MAX_FLAC_CHANNELS} channels: end the name in .wav")


def write_recording(path: Path, scene: Scene | EventScene, sounds: Iterable[Sound], start_ns: int) -> None:
    with _writing(path):
        if isinstance(scene, Scene) and scene.gives_spectra:
            _write_spectra(path, scene, sounds, start_ns)
        else:
            _write_samples(path, scene, sounds, start_ns)


def with_truth(
    sounds: Iterable[Sound], path: Path, scene: Scene | EventScene, start_ns: int
) -> Iterator[Sound]:
    """Passes the sounds on. As each window begins, writes where the sources are at its middle."""
    if isinstance(scene, EventScene):
        yield from _with_emissions(sounds, path, scene, start_ns)
        return
    middles_s = scene.middles_s()
    window = 0
    with _writing(path), path.open("w", buffering=1) as file:
        print(_TRUTH_COLUMNS, file=file)
        for sound in sounds:
            while window * scene.hop_s < sound.to_s and (middle_s := next(middles_s, None)) is not None:
                window_ns = start_ns + window * round(scene.hop_s * NS_PER_S)
                for source, (x_m, y_m, depth_m) in enumerate(scene.positions_m(middle_s)):
                    place = math.hypot(x_m, y_m), depth_m, math.degrees(math.atan2(x_m, y_m)) % 360, x_m, y_m
                    print(window, window_ns, source, *(f"{value:.3f}" for value in place), sep=",", file=file)
                window += 1
            yield sound


def _with_emissions(sounds: Iterable[Sound], path: Path, scene: EventScene, start_ns: int) -> Iterator[Sound]:
    emissions = enumerate(scene.emissions())
    coming = next(emissions, None)
    with _writing(path), path.open("w", buffering=1) as file:
        print("event,emitted_ns,source,x_m,y_m,depth_m", file=file)
        for sound in sounds:
            while coming and coming[1].time_s < sound.to_s:
                event, (time_s, source, position_m) = coming
                place = (f"{value:.3f}" for value in position_m)
                print(event, start_ns + round(time_s * NS_PER_S), source, *place, sep=",", file=file)
                coming = next(emissions, None)
            yield sound


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise file_error(path, "write", error) from None


def _write_samples(path: Path, scene: Scene | EventScene, sounds: Iterable[Sound], start_ns: int) -> None:
    import soundfile

    channels, rate_hz = len(scene.site.hydrophones), int(scene.sample_rate_hz)
    is_flac = path.suffix.lower() == ".flac"
    wav_format = "RF64" if 4 * channels * rate_hz * scene.duration_s > _MAX_WAV_BYTES else "WAV"
    layout = (
        {"format": "FLAC", "subtype": "PCM_24"} if is_flac else {"format": wav_format, "subtype": "FLOAT"}
    )
    spoilt = 0
    # Opening it ourselves first gives the system's own reason for a refusal.
    path.open("wb").close()
    try:
        with soundfile.SoundFile(path, "w", rate_hz, channels, **layout) as file:
            file.date = iso_time(start_ns)
            for sound in sounds:
                samples = values_of(sound.message)
                if is_flac:
                    spoilt += int(np.count_nonzero(~(np.abs(samples) <= 1)))
                    samples = np.nan_to_num(samples).clip(-1, 1)
                file.write(samples)
    except soundfile.SoundFileError as error:
        raise file_error(path, "write", error) from None
    if spoilt:
        log.warning("%s: FLAC could not hold %d samples, too loud or not finite: WAV would", path, spoilt)


def _write_spectra(path: Path, scene: Scene, sounds: Iterable[Sound], start_ns: int) -> None:
    """As `numpy.savez` would, but a window at a time."""
    window_count = sum(1 for _ in scene.middles_s())
    with zipfile.ZipFile(path, "w") as archive:
        for name, value in (("tones_hz", scene.tones_hz), ("start_ns", start_ns)):
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, np.array(value))
        with archive.open("spectra.npy", "w", force_zip64=True) as member:
            for window, sound in enumerate(sounds):
                spectra = values_of(sound.message).astype("<c8")
                if window == 0:
                    header = {"descr": "<c8", "fortran_order": False, "shape": (window_count, *spectra.shape)}
                    npy.write_array_header_1_0(member, header)
                member.write(spectra.tobytes())
