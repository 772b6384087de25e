"""The seam between the stream and what is taken from its samples."""

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeVar

from hydrofix.stream.blocks import Block
from hydrofix.stream.grid import Grid

Part = TypeVar("Part")
Window = TypeVar("Window", covariant=True)


class Feature(Protocol[Part, Window]):
    """Takes a part from each block of one sender's samples, and joins all senders' parts as a window.

    A feature that needs continuous samples asks for a grid whose windows are one block long, and whose hop
    is a little shorter, as `Baseband` does.
    """

    grid: Grid
    highest_hz: float
    part_bytes: int  # what one channel's part of a block takes in memory

    def take(self, block: Block) -> Part:
        """The block's samples are overwritten after the call."""

    def join(self, start_ns: int, senders: Sequence[tuple[tuple[int, ...], Mapping[int, Part]]]) -> Window:
        """Each sender comes as its channels, and its parts by their start. A gap leaves a part out."""
