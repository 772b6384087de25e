"""What a recording is, whatever its format. It holds no file open."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from hydrofix.arrays import Complexes
from hydrofix.errors import InputError
from hydrofix.formats.recordings.start_time import Start
from hydrofix.formats.text import file_error

Samples = NDArray[Any]

# A few MiB: large enough that opening the file for each block costs nothing.
BLOCK_VALUES = 2**20


class Restart(NamedTuple):
    """A sample whose time is stated, as where a recorder on a duty cycle woke again."""

    sample: int
    time_ns: int


class SampleFile(NamedTuple):
    """What a format's reader finds. A rate or a start that the file does not state is None."""

    channel_count: int
    length: int
    read: Callable[[int, int], Samples]
    sample_rate_hz: float | None = None
    start: Start | None = None
    restarts: tuple[Restart, ...] = ()


@dataclass(frozen=True)
class SampledRecording:
    """`length` samples on each channel. `start_ns` is None if neither the file nor its name tells it.

    `read(first, count)` gives `[sample, channel]` as a frame would carry it: int16, int32 or float32.
    Integers fill their type, 24 bits included, so that clipping shows.
    """

    path: Path
    sample_rate_hz: float
    channel_count: int
    length: int
    start_ns: int | None
    read: Callable[[int, int], Samples]
    is_start_rounded: bool = False
    restarts: tuple[Restart, ...] = ()

    @property
    def block_length(self) -> int:
        return BLOCK_VALUES // self.channel_count

    def stretches(self) -> Iterator["SampledRecording"]:
        """The parts between its restarts, each a recording with its own start."""
        restarts = [restart for restart in self.restarts if restart.sample < self.length]
        for (first, start_ns), (end, _) in pairwise([(0, self.start_ns), *restarts, (self.length, None)]):
            read = partial(_read_from, self.read, first)
            yield replace(self, length=end - first, start_ns=start_ns, read=read, restarts=())

    def blocks(self, length: int | None = None) -> Iterator[Samples]:
        """All samples in order, `length` at a time."""
        length = length or self.block_length
        for first in range(0, self.length, length):
            yield self.read(first, min(length, self.length - first))


@dataclass(frozen=True)
class SpectraRecording:
    """`length` windows, which `windows()` gives in order as complex64 `[snapshot, tone, channel]`."""

    path: Path
    tones_hz: tuple[float, ...]
    channel_count: int
    length: int
    start_ns: int | None
    windows: Callable[[], Iterator[Complexes]]


Recording = SampledRecording | SpectraRecording


def _read_from(read: Callable[[int, int], Samples], offset: int, first: int, count: int) -> Samples:
    return read(offset + first, count)


def warn_cut_short(path: Path, length: int) -> None:
    logging.getLogger(__name__).warning("%s is cut short: using the %d samples that it holds", path, length)


def read_bytes(path: Path, offset: int, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(offset)
            content = file.read(size)
    except OSError as error:
        raise file_error(path, "read", error) from None
    if len(content) < size:
        raise InputError(f"{path}: it ends early, at byte {offset + len(content)}: copy it again")
    return content
