"""Recordings of samples (WAV, AIFF, FLAC, SIO, MAT) and of spectra (`.npz`)."""

from dataclasses import replace
from pathlib import Path

from hydrofix import limits
from hydrofix.errors import InputError
from hydrofix.formats.recordings.folders import list_recordings
from hydrofix.formats.recordings.kinds import Recording, SampledRecording, SampleFile, SpectraRecording
from hydrofix.formats.recordings.mat import open_mat
from hydrofix.formats.recordings.npz import open_npz
from hydrofix.formats.recordings.sio import is_sio, open_sio
from hydrofix.formats.recordings.sound import is_sound, open_sound
from hydrofix.formats.recordings.start_time import Start, start_of
from hydrofix.formats.text import file_error

__all__ = ["Recording", "SampledRecording", "SpectraRecording", "list_recordings", "open_recording"]


def open_recording(path: Path | str, sample_rate_hz: float | None = None) -> Recording:
    """Open a file by what it holds, whatever its name. `sample_rate_hz` is for one that states none."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            head = file.read(32)
        if head.startswith(b"PK"):
            spectra = open_npz(path)
            start = start_of(path, None if spectra.start_ns is None else Start(spectra.start_ns))
            return replace(spectra, start_ns=start.time_ns if start else None)
        samples = _open_samples(path, head)
    except OSError as error:
        raise file_error(path, "read", error) from None
    if not 1 <= samples.channel_count <= limits.MAX_CHANNELS:
        raise InputError(
            f"{path}: it has {samples.channel_count} channels: give a recording of 1 to {limits.MAX_CHANNELS}"
        )
    start = start_of(path, samples.start)
    return SampledRecording(
        path,
        _sample_rate_hz(path, samples.sample_rate_hz, sample_rate_hz),
        samples.channel_count,
        samples.length,
        start.time_ns if start else None,
        samples.read,
        start is not None and start.is_rounded,
        samples.restarts,
    )


def _open_samples(path: Path, head: bytes) -> SampleFile:
    if not head:
        raise InputError(f"{path}: the file is empty: check that it was copied whole")
    if is_sound(head):
        return open_sound(path)
    if is_sio(head):
        return open_sio(path)
    if head.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
        return open_mat(path)
    raise InputError(f"{path}: this is not a WAV, AIFF, FLAC, SIO, MAT or .npz recording: convert it to one")


def _sample_rate_hz(path: Path, stated_hz: float | None, given_hz: float | None) -> float:
    rate_hz = stated_hz if given_hz is None else given_hz
    if rate_hz is None:
        raise InputError(f"{path}: the file does not state its sample rate: give it with --sample-rate HZ")
    if not 1 <= rate_hz <= limits.MAX_SAMPLE_RATE_HZ:
        raise InputError(
            f"{path}: {rate_hz:g} Hz is no sample rate: --sample-rate, or the file's own, must be "
            f"from 1 to {limits.MAX_SAMPLE_RATE_HZ:.0f} Hz"
        )
    # A WAV header holds whole hertz, so the option may supply the fraction.
    if stated_hz is not None and abs(rate_hz - stated_hz) >= 1:
        raise InputError(
            f"{path}: the file states {stated_hz:g} Hz, and --sample-rate says {rate_hz:g}: "
            "leave the option out, or correct the file"
        )
    return rate_hz
