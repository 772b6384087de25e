"""Upper bounds on what a site or a feed may ask for, set well above real use."""

import math
import os
import weakref
from contextlib import suppress

from hydrofix.errors import InputError

MAX_CHANNELS = 1024
MAX_SENDERS = 256
MAX_TONES = 2048
MAX_MODES = 10_000
MAX_COUPLED_MODES = 1500
MAX_SOURCES = 16
MAX_CUTOFF_LEVELS = 12
MAX_SAMPLE_RATE_HZ = 1_000_000.0
MAX_WINDOW_S = 600.0
MAX_FRAME_S = 3600.0
MAX_MESSAGE_BYTES = 64 * 2**20
MAX_SNAPSHOT_BYTES = 2**30
MAX_WAITING_BYTES = 256 * 2**20
# The matrix between this many cells and panels takes 1 GB.
MAX_INCLUSION_ELEMENTS = 8000

MEMORY_VARIABLE = "HYDROFIX_MEMORY_LIMIT_GIB"
_DEFAULT_MEMORY_GIB = 4.0
# Python, its libraries and the compiler, and the scratch of work that is done in pieces.
_PROGRAM_BYTES = 512 * 2**20
# What the feed may hold whatever the site: its queues, its largest messages, and the sound kept for clips.
# This much of it is for snapshots of samples.
_FEED_BYTES, ALLOWED_SNAPSHOT_BYTES = 2**30, 128 * 2**20
FIXED_BYTES = _PROGRAM_BYTES + _FEED_BYTES
# Work whose scratch grows with its size is done in pieces of about this many bytes.
PIECE_BYTES = 16 * 2**20

_reserved_bytes: dict[int, float] = {}


class Reservation:
    """A part of the memory limit, which nothing else is given for as long as this object lives."""

    def __init__(self) -> None:
        self.size_bytes = 0
        weakref.finalize(self, _reserved_bytes.pop, id(self), None)

    @property
    def size_bytes(self) -> float:
        return _reserved_bytes[id(self)]

    @size_bytes.setter
    def size_bytes(self, size_bytes: float) -> None:
        _reserved_bytes[id(self)] = size_bytes

    @property
    def room_bytes(self) -> float:
        """The most that it could be, beside all the others."""
        return memory_limit_bytes() - FIXED_BYTES - sum(list(_reserved_bytes.values())) + self.size_bytes


def memory_limit_bytes() -> float:
    """For the whole process."""
    text = os.environ.get(MEMORY_VARIABLE) or str(_DEFAULT_MEMORY_GIB)
    with suppress(ValueError):
        if FIXED_BYTES < float(text) * 2**30 < math.inf:
            return float(text) * 2**30
    raise InputError(f"{MEMORY_VARIABLE} is {text!r}: give a number of GiB above {FIXED_BYTES / 2**30:g}")


def require_table_fits(size_bytes: float) -> None:
    """Refuse a table before it is allocated. The size is the most that its making takes."""
    if FIXED_BYTES + size_bytes > memory_limit_bytes():
        raise InputError(
            f"the tables would take the process to {(FIXED_BYTES + size_bytes) / 2**30:.1f} GiB or more, and "
            f"the limit is {memory_limit_bytes() / 2**30:g} GiB: shrink the [search] region, use fewer or "
            f"lower tones, or raise {MEMORY_VARIABLE} in the environment. For short sounds on "
            "hydrophones far apart, [events] needs far smaller tables than [signal]"
        )
