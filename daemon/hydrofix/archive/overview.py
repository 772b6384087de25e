"""A spectrogram of a whole archive, made as its chunks pass, in memory that does not grow with it."""

import math
from contextlib import suppress

import numpy as np

from hydrofix.archive.chunks import Chunk, Piece
from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.features.spectrogram import ROWS, Lens, Spectrogram
from hydrofix.formats.site import Site
from hydrofix.formats.site.listening import lens_for
from hydrofix.stream.messages import NS_PER_S

# Past this many, neighbours are joined in pairs. About one for each pixel.
_MOST_COLUMNS = 1200
# Enough to hold a ping or a call, or to average away the speckle.
_LEAST_COLUMN_NS = NS_PER_S // 20


class Overview:
    """Of the first channel in use that has samples. A wide column is the mean of a block from its start."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._channel: int | None = None
        self._origin_ns = self._column_ns = 0
        self._lens = Lens(0, 0, 0, 0)
        self._powers: dict[int, Reals] = {}

    def add(self, chunk: Chunk) -> Chunk:
        for piece in (each for each in chunk.pieces if isinstance(each, Piece)):
            if self._channel is None and (usable := self._site.wiring.wanted.intersection(piece.channels)):
                self._channel, self._origin_ns = min(usable), piece.time_ns
                self._lens = lens_for(self._site, piece.recording.sample_rate_hz)
                self._column_ns = self._lens.step_ns(_LEAST_COLUMN_NS)
            if self._channel is not None and self._channel in piece.channels:
                # Whoever makes the windows reports a damaged file.
                with suppress(InputError):
                    self._add(piece, piece.channels.index(self._channel))
        return chunk

    def spectrogram(self) -> Spectrogram | None:
        if self._channel is None or not self._powers:
            return None
        first, last = min(self._powers), max(self._powers)
        levels_db = np.full((last + 1 - first, ROWS), np.nan)
        for column, power in self._powers.items():
            levels_db[column - first] = 10 * np.log10(power)
        start_ns, end_ns = (self._origin_ns + column * self._column_ns for column in (first, last + 1))
        return Spectrogram(self._channel, start_ns, end_ns, self._lens, levels_db)

    def _add(self, piece: Piece, index: int) -> None:
        recording, rate_hz = piece.recording, piece.recording.sample_rate_hz
        from_ns = piece.time_ns - self._origin_ns
        columns = self._make_room(from_ns, from_ns + round(len(piece.samples) * NS_PER_S / rate_hz))
        width = int(self._column_ns * rate_hz / NS_PER_S)
        least = self._lens.length(rate_hz)
        length = min(max(least, min(width, recording.block_length)), recording.length)
        lead = max(length - width, 0) // 2
        for column in columns if length >= least else ():
            if column not in self._powers:
                first = piece.samples.start + round((column * self._column_ns - from_ns) * rate_hz / NS_PER_S)
                trace = recording.read(min(max(first - lead, 0), recording.length - length), length)[:, index]
                self._powers[column] = 10 ** (self._lens.column_db(trace, rate_hz) / 10)

    def _make_room(self, from_ns: int, to_ns: int) -> range:
        """The columns of a span, once they and all the others fit."""
        while True:
            columns = range(from_ns // self._column_ns, math.ceil(to_ns / self._column_ns))
            held = [columns.start, columns.stop, *self._powers]
            if max(held) - min(held) <= _MOST_COLUMNS:
                return columns
            joined: dict[int, Reals] = {}
            for column, power in self._powers.items():
                joined[column // 2] = (joined.get(column // 2, power) + power) / 2
            self._powers, self._column_ns = joined, 2 * self._column_ns
