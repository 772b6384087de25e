"""Some past estimates in order of time, known by their places and read only when they are wanted."""

import json
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from hydrofix.arrays import Flags, Integers
from hydrofix.formats.estimate import Message

log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 250


class Volume(NamedTuple):
    """Estimates in the order of their publication. `read` gives the JSON lines of some rows."""

    starts_ns: Integers
    has_source: Flags
    read: Callable[[list[int]], list[bytes]]


@dataclass(frozen=True)
class Selection:
    """`rows` count through all the volumes, one after another."""

    volumes: Sequence[Volume]
    rows: Integers
    starts_ns: Integers
    has_source: Flags

    @classmethod
    def of(cls, volumes: Sequence[Volume], since_ns: int | None, until_ns: int | None) -> Self:
        """A feed's clock may step back, so the order of publication only settles ties."""
        nothing = np.empty(0, np.int64)
        parts: list[tuple[Integers, Integers, Flags]] = [(nothing, nothing, np.empty(0, bool))]
        first = 0
        for volume in volumes:
            is_wanted = np.ones(len(volume.starts_ns), bool)
            if since_ns is not None:
                is_wanted &= volume.starts_ns >= since_ns
            if until_ns is not None:
                is_wanted &= volume.starts_ns < until_ns
            rows = np.flatnonzero(is_wanted)
            parts.append((first + rows, volume.starts_ns[rows], volume.has_source[rows]))
            first += len(is_wanted)
        whole = cls(volumes, *map(np.concatenate, zip(*parts, strict=True)))
        is_in_order = (whole.starts_ns[1:] >= whole.starts_ns[:-1]).all()
        return whole if is_in_order else whole.part(whole.starts_ns.argsort(kind="stable"))

    def __len__(self) -> int:
        return len(self.rows)

    def part(self, which: slice | Integers | Flags) -> Self:
        """A copy, so that the whole need not be kept."""
        rows, starts_ns = self.rows[which].copy(), self.starts_ns[which].copy()
        return type(self)(self.volumes, rows, starts_ns, self.has_source[which].copy())

    def lines(self) -> Iterator[bytes]:
        firsts = np.cumsum([0, *(len(volume.starts_ns) for volume in self.volumes)])
        for index in range(0, len(self), _ROWS_AT_ONCE):
            rows = self.rows[index : index + _ROWS_AT_ONCE]
            holders = firsts.searchsorted(rows, "right") - 1
            places = zip(holders.tolist(), (rows - firsts[holders]).tolist(), strict=True)
            for holder, run in groupby(places, itemgetter(0)):
                yield from self.volumes[holder].read([row for _, row in run])

    def messages(self) -> Iterator[Message]:
        for line in self.lines():
            try:
                yield json.loads(line)
            except ValueError:
                log.warning("the history leaves out a damaged line: %.60a", line)
