"""The `harp` chunk of an XWAV file, which dates each stretch that the recorder wrote to its disk.

The layout is the one that Triton reads: a header, then an entry for each stretch. Version 2 adds four bytes a
channel to both.
"""

import struct
from pathlib import Path
from typing import NamedTuple

from hydrofix.errors import InputError
from hydrofix.formats.recordings.kinds import Restart, read_bytes
from hydrofix.formats.times import parse_time_ns

_HEADER = struct.Struct("<B35xH18x")
_ENTRY = struct.Struct("<6BHI8xI8x")
_FLAC_APPLICATION, _FLAC_LAST = 2, 0x80


class Harp(NamedTuple):
    """`sample_rate_hz` is the true one: that in the WAV header may be set for listening."""

    sample_rate_hz: float
    stretches: list[Restart]


def parse_harp(path: Path, chunk: bytes, channel_count: int, sample_bytes: int) -> Harp:
    try:
        version, count = _HEADER.unpack_from(chunk)
        extra = 4 * channel_count if version == 2 else 0
        first, step = _HEADER.size + extra, _ENTRY.size + extra
        entries = [_ENTRY.unpack_from(chunk, first + index * step) for index in range(count)]
    except struct.error:
        entries = []
    stretches: list[Restart] = []
    for year, month, day, hour, minute, second, milliseconds, offset, rate_hz in entries:
        time_ns = parse_time_ns(f"{2000 + year % 100}{month:02}{day:02}T{hour:02}{minute:02}{second:02}")
        sample = (offset - entries[0][-2]) // (channel_count * sample_bytes)
        if time_ns is None or rate_hz != entries[0][-1] or (stretches and sample < stretches[-1].sample):
            break
        stretches.append(Restart(sample, time_ns + milliseconds * 10**6))
    if not stretches or len(stretches) < len(entries):
        raise InputError(
            f"{path}: its harp chunk is damaged at stretch {len(stretches) + 1}, so its samples have no sure "
            "time or rate: copy it again"
        )
    return Harp(entries[0][-1], stretches)


def harp_chunk_of_flac(path: Path) -> bytes | None:
    """`flac --keep-foreign-metadata`, with which archives pack these files, keeps each chunk in a block."""
    offset, kind = 4, 0
    while not kind & _FLAC_LAST:
        header = read_bytes(path, offset, 4)
        kind, size = header[0], int.from_bytes(header[1:])
        if kind & ~_FLAC_LAST == _FLAC_APPLICATION:
            block = read_bytes(path, offset + 4, size)
            if block.startswith(b"riffharp"):
                return block[12:]
        offset += 4 + size
    return None
