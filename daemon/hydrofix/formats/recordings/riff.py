"""What libsndfile does not tell of a WAV file: its start time, and whether it was finished."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hydrofix.formats.recordings.kinds import read_bytes
from hydrofix.formats.recordings.start_time import Start, find_start

# Far more than any recorder writes.
_MAX_CHUNKS = 1000
# Padding to a disk block, or a tag that a player appended, is not sound.
_MAX_TRAILER_BYTES = 4096
# The size of a chunk whose true size is in `ds64`, or was not known to a writer on a pipe.
_SIZE_ELSEWHERE = 0xFFFFFFFF
_BROADCAST = struct.Struct("<320x10s8sQ")


class Chunk(NamedTuple):
    offset: int
    size: int


class Riff:
    """The chunks of a RIFF or RF64 file. Any other file has none."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file_size = path.stat().st_size
        with path.open("rb") as file:
            self._chunks = dict(_chunks(file, self._file_size))

    @property
    def is_cut_short(self) -> bool:
        data = self._chunks.get(b"data")
        return data is not None and data.size != _SIZE_ELSEWHERE and sum(data) > self._file_size

    @property
    def unfinished_samples(self) -> Chunk | None:
        """All the samples, if they run on past the size in the header, as when a recorder lost power."""
        data = self._chunks.get(b"data")
        if data is None or any(chunk.offset > data.offset for chunk in self._chunks.values()):
            return None
        if self._file_size - sum(data) <= (_MAX_TRAILER_BYTES if data.size else 0):
            return None
        return Chunk(data.offset, self._file_size - data.offset)

    def content(self, name: bytes) -> bytes | None:
        chunk = self._chunks.get(name)
        return chunk and read_bytes(self._path, *chunk)

    def broadcast_start(self, sample_rate_hz: float) -> Start | None:
        """The date with the count of samples since midnight, or with the time of day if that count is 0."""
        content = self.content(b"bext")
        if content is None or len(content) < _BROADCAST.size:
            return None
        date, time, samples = _BROADCAST.unpack_from(content)
        since_midnight_s = samples / sample_rate_hz
        if not 0 < since_midnight_s < 86_400:
            return find_start((date + b" " + time).decode("latin-1"))
        midnight = find_start(date.decode("latin-1") + " 00:00:00")
        return midnight and Start(midnight.time_ns + round(since_midnight_s * 1e9))

    def guano_start(self) -> Start | None:
        """From the GUANO metadata that wildlife recorders write."""
        stamp = re.search(rb"^Timestamp:(.*)", self.content(b"guan") or b"", re.MULTILINE)
        return find_start(stamp[1].decode("latin-1")) if stamp else None


def _chunks(file: BinaryIO, file_size: int) -> Iterator[tuple[bytes, Chunk]]:
    if file.read(12)[:4] not in (b"RIFF", b"RF64"):
        return
    long_data_size = _SIZE_ELSEWHERE
    for _ in range(_MAX_CHUNKS):
        header = file.read(8)
        if len(header) < 8:
            return
        name, size = struct.unpack("<4sI", header)
        offset = file.tell()
        if not re.fullmatch(rb"[\w ]{4}", name) or (name != b"data" and offset + size > file_size):
            return
        if name == b"ds64":
            long_data_size = int.from_bytes(file.read(16)[8:14], "little")
        if name == b"data" and size == _SIZE_ELSEWHERE:
            size = long_data_size
        yield name, Chunk(offset, size)
        file.seek(offset + size + size % 2)
