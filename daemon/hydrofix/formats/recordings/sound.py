"""WAV of every kind, AIFF and FLAC, through libsndfile."""

import bisect
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hydrofix.errors import InputError
from hydrofix.formats.recordings.harp import harp_chunk_of_flac, parse_harp
from hydrofix.formats.recordings.kinds import SampleFile, Samples, read_bytes, warn_cut_short
from hydrofix.formats.recordings.riff import Riff
from hydrofix.formats.recordings.soundtrap import logged_start
from hydrofix.formats.recordings.start_time import Start, find_start

_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"FORM", b"caff", b".snd")
_DTYPE_OF_SUBTYPE = {"PCM_16": "int16", "PCM_24": "int32", "PCM_32": "int32"}
_BYTES_OF_SUBTYPE = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
# The most that a FLAC header can state. One that was written to a pipe states nothing.
_MAX_FLAC_LENGTH = 2**36


def is_sound(head: bytes) -> bool:
    return head.startswith(_MARKS)


def open_sound(path: Path) -> SampleFile:
    with _opened(path) as sound:
        channel_count, length, rate_hz = sound.channels, sound.frames, float(sound.samplerate)
        is_flac, subtype, tags = sound.format == "FLAC", sound.subtype, f"{sound.date} / {sound.comment}"
    riff = Riff(path)
    read = partial(_read, path)
    is_cut_short = riff.is_cut_short or _is_aiff_cut_short(path)
    if is_flac:
        stated_length, length = length, _decodable_length(path, min(length, _MAX_FLAC_LENGTH))
        is_cut_short = length < stated_length <= _MAX_FLAC_LENGTH
    elif (unfinished := riff.unfinished_samples) and subtype in _BYTES_OF_SUBTYPE:
        read = partial(_read_bare, path, unfinished.offset, channel_count, subtype)
        length, is_cut_short = unfinished.size // (channel_count * _BYTES_OF_SUBTYPE[subtype]), True
    if is_cut_short:
        warn_cut_short(path, length)
    if chunk := harp_chunk_of_flac(path) if is_flac else riff.content(b"harp"):
        rate_hz, (first, *restarts) = parse_harp(
            path, chunk, channel_count, _BYTES_OF_SUBTYPE.get(subtype, 1)
        )
        return SampleFile(channel_count, length, read, rate_hz, Start(first.time_ns), tuple(restarts))
    start = logged_start(path) or riff.broadcast_start(rate_hz) or riff.guano_start() or find_start(tags)
    return SampleFile(channel_count, length, read, rate_hz, start)


def _is_aiff_cut_short(path: Path) -> bool:
    head = read_bytes(path, 0, 8)
    return head.startswith(b"FORM") and int.from_bytes(head[4:]) > path.stat().st_size


@contextmanager
def _opened(path: Path, source: io.BytesIO | None = None, **layout: Any) -> Iterator[Any]:
    import soundfile

    try:
        with soundfile.SoundFile(source or os.fsencode(path), **layout) as sound:
            yield sound
    except (soundfile.SoundFileError, TypeError) as error:
        cause = getattr(error, "error_string", error)
        raise InputError(f"{path}: it is damaged ({cause}): copy it again, or mend it with sox") from None


def _read(path: Path, first: int, count: int) -> Samples:
    with _opened(path) as sound:
        if first:
            sound.seek(first)
        samples: Samples = sound.read(count, _DTYPE_OF_SUBTYPE.get(sound.subtype, "float32"), always_2d=True)
    if len(samples) < count:
        raise InputError(f"{path}: it ends early, at sample {first + len(samples)}: copy it again")
    return samples


def _read_bare(path: Path, offset: int, channel_count: int, subtype: str, first: int, count: int) -> Samples:
    """Samples that the header does not own up to, and that libsndfile would therefore not give."""
    size = channel_count * _BYTES_OF_SUBTYPE[subtype]
    content = io.BytesIO(read_bytes(path, offset + first * size, count * size))
    layout = {"format": "RAW", "endian": "LITTLE", "samplerate": 1}
    with _opened(path, content, channels=channel_count, subtype=subtype, **layout) as sound:
        return np.asarray(sound.read(count, _DTYPE_OF_SUBTYPE.get(subtype, "float32"), always_2d=True))


def _decodable_length(path: Path, stated_length: int) -> int:
    def is_lost(sample: int) -> bool:
        try:
            _read(path, sample, 1)
        except InputError:
            return True
        return False

    if stated_length and is_lost(stated_length - 1):
        return bisect.bisect_left(range(stated_length), True, key=is_lost)
    return stated_length
