"""Raw interleaved samples, which say nothing of their rate, type or time, cut into frames."""

import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrofix import limits
from hydrofix.errors import InputError
from hydrofix.formats.wire import Bytes
from hydrofix.stream.messages import NS_PER_S, Frame

log = logging.getLogger(__name__)

_BYTES_OF_FORMAT = {"s16": 2, "s24": 3, "s32": 4, "f32": 4}
_FILE_MARKS = (b"RIFF", b"RF64", b"fLaC")
# Short enough to add little latency, and long enough for a message's own cost not to matter.
_FRAME_S = 0.1
_MAX_FRAME_BYTES = 2**20


@dataclass(frozen=True)
class Gap:
    """Time between two chunks in which nothing was sampled."""

    duration_s: float


@dataclass(frozen=True)
class PcmStream:
    """Little-endian `[sample, channel]`. With no `start_ns`, the first bytes are taken to be fresh."""

    sender: str
    sample_format: str
    sample_rate_hz: float
    channels: range
    start_ns: int | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.sample_rate_hz <= limits.MAX_SAMPLE_RATE_HZ:
            raise InputError(f"--rate must lie from 1 to {limits.MAX_SAMPLE_RATE_HZ:.0f} Hz")
        if self.channels.stop > limits.MAX_CHANNELS:
            raise InputError(
                f"the limit is {limits.MAX_CHANNELS} channels: lower --channels or --first-channel"
            )

    @property
    def row_bytes(self) -> int:
        return _BYTES_OF_FORMAT[self.sample_format] * len(self.channels)

    def frames(self, chunks: Iterable[Bytes | Gap]) -> Iterator[Frame]:
        """Chunks may end anywhere, even inside a sample. Time is counted in samples from the start."""
        start_ns, count, seq = self.start_ns, 0, 0
        for data in self._whole_rows(chunks):
            if isinstance(data, Gap):
                start_ns = None if start_ns is None else start_ns + round(data.duration_s * NS_PER_S)
                continue
            if seq == 0 and data.startswith(_FILE_MARKS):
                raise InputError("the input has a file header: send raw samples, as with `sox FILE -t raw -`")
            samples = self._decode(data)
            if start_ns is None:
                start_ns = time.time_ns() - self._duration_ns(len(samples))
            yield Frame(
                sender=self.sender,
                seq=seq,
                time_ns=start_ns + self._duration_ns(count),
                sample_rate_hz=self.sample_rate_hz,
                channels=tuple(self.channels),
                samples=samples,
            )
            count, seq = count + len(samples), seq + 1

    def _duration_ns(self, count: int) -> int:
        return round(count * NS_PER_S / self.sample_rate_hz)

    def _whole_rows(self, chunks: Iterable[Bytes | Gap]) -> Iterator[bytearray | Gap]:
        rows = max(1, min(round(_FRAME_S * self.sample_rate_hz), _MAX_FRAME_BYTES // self.row_bytes))
        frame_bytes, held = rows * self.row_bytes, bytearray()
        for chunk in chunks:
            if isinstance(chunk, Gap):
                yield from filter(None, (held, chunk))
                held = bytearray()
                continue
            held += chunk
            while len(held) >= frame_bytes:
                yield held[:frame_bytes]
                del held[:frame_bytes]
        spare = len(held) % self.row_bytes
        if len(held) > spare:
            yield held[: len(held) - spare]
        if spare:
            log.warning("the input ends with %d stray bytes: check --channels and --format", spare)

    def _decode(self, data: bytearray) -> NDArray[Any]:
        if self.sample_format == "s24":
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return padded.view("<i4").reshape(-1, len(self.channels))
        item_type = {"s16": "<i2", "s32": "<i4", "f32": "<f4"}[self.sample_format]
        return np.frombuffer(data, item_type).reshape(-1, len(self.channels))
