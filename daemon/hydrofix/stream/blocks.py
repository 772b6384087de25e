"""Cuts an unbroken run of one sender's samples into blocks, one for each snapshot of the grid."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrofix.stream.grid import Grid
from hydrofix.stream.messages import NS_PER_S, Frame
from hydrofix.stream.timeline import Placed

# A sample this early, in sample periods, is on time: timestamps are rounded.
_SLACK = 0.01


class Block(NamedTuple):
    """`samples[sample, channel]` of one sender, the first of which was taken `delay_s` after `start_ns`.

    `sample_rate_hz` is as measured. The block's length is that of a snapshot at `stated_rate_hz`.
    """

    start_ns: int
    delay_s: float
    sample_rate_hz: float
    samples: NDArray[Any]
    stated_rate_hz: float


def snapshot_length(grid: Grid, frame: Frame) -> int:
    return math.floor(grid.snapshot_ns / frame.sample_period_ns + _SLACK)


def earliest_start_ns(first: Placed) -> int:
    """The earliest that a snapshot can begin and miss no sample before the first."""
    return first.start_ns - math.floor((1 - 2 * _SLACK) * first.frame.sample_period_ns)


class BlockCutter:
    """Holds one snapshot's samples at most. Sample indices count from the start of the run."""

    def __init__(self, grid: Grid, first: Placed) -> None:
        frame = first.frame
        self._grid = grid
        self._buffer = np.empty((snapshot_length(grid, frame), len(frame.channels)), frame.samples.dtype)
        self._period_ns = first.period_ns
        self._zero_ns = first.start_ns
        self._count = 0
        self._filled = 0
        self._start_ns = grid.first_snapshot_from(earliest_start_ns(first))
        self._start_index = max(0, self._index_at(self._start_ns))

    @property
    def reached_ns(self) -> int:
        """Every sample before this time has come, and every snapshot that ends by it has been cut."""
        sampled_ns = self._zero_ns + math.ceil((self._count + _SLACK) * self._period_ns)
        return min(sampled_ns, self._start_ns + self._grid.snapshot_ns - 1)

    def cut(self, placed: Placed) -> Iterator[Block]:
        """Each block that this frame completes."""
        samples, first_index = placed.frame.samples, self._count
        stated_hz, self._period_ns = placed.frame.sample_rate_hz, placed.period_ns
        rate_hz = stated_hz * (placed.frame.sample_period_ns / placed.period_ns)
        self._zero_ns = placed.start_ns - round(first_index * self._period_ns)
        self._count += len(samples)
        while (row := self._start_index + self._filled - first_index) < len(samples) or self._is_full():
            piece = samples[row : row + len(self._buffer) - self._filled]
            self._buffer[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            if self._is_full():
                delay_ns = self._zero_ns - self._start_ns + round(self._start_index * self._period_ns)
                yield Block(self._start_ns, delay_ns / NS_PER_S, rate_hz, self._buffer, stated_hz)
                self._advance()

    def _is_full(self) -> bool:
        return self._filled == len(self._buffer)

    def _index_at(self, time_ns: int) -> int:
        return math.ceil((time_ns - self._zero_ns) / self._period_ns - _SLACK)

    def _advance(self) -> None:
        self._start_ns = self._grid.first_snapshot_from(self._start_ns + 1)
        step = max(0, self._index_at(self._start_ns) - self._start_index)
        self._start_index += step
        self._filled = max(0, self._filled - step)
        # Flat, because numpy copies the whole of an overlap first unless it has one dimension.
        flat, width = self._buffer.reshape(-1), self._buffer.shape[1]
        flat[: self._filled * width] = flat[step * width : (step + self._filled) * width]
