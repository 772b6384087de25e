"""Scripps SIO files: a header record, then records that rotate by channel. They state no sample rate."""

import struct
from functools import partial
from pathlib import Path

import numpy as np

from hydrofix.errors import InputError
from hydrofix.formats.recordings.kinds import SampleFile, Samples, read_bytes, warn_cut_short

_BYTE_ORDER_MARK = 32677
_HEADER_BYTES = 32
_TYPE_OF_WIDTH_AND_IS_FLOAT = {(2, False): "i2", (4, False): "i4", (4, True): "f4"}


def is_sio(head: bytes) -> bool:
    return _byte_order(head) is not None


def open_sio(path: Path) -> SampleFile:
    head = read_bytes(path, 0, _HEADER_BYTES)
    order = _byte_order(head)
    _, _, record_bytes, channel_count, width, is_float, stated_length, _ = struct.unpack(f"{order}8I", head)
    sample_type = _TYPE_OF_WIDTH_AND_IS_FLOAT.get((width, bool(is_float)))
    if sample_type is None or not channel_count or record_bytes < _HEADER_BYTES or record_bytes % width:
        raise InputError(
            f"{path}: its SIO header is damaged ({channel_count} channels, {width}-byte samples, "
            f"{record_bytes}-byte records): copy it again, or convert it to WAV"
        )
    rounds = max(path.stat().st_size // record_bytes - 1, 0) // channel_count
    length = min(stated_length, rounds * (record_bytes // width))
    if length < stated_length:
        warn_cut_short(path, length)
    read = partial(_read, path, np.dtype(f"{order}{sample_type}"), record_bytes, channel_count)
    return SampleFile(channel_count, length, read)


def _byte_order(head: bytes) -> str | None:
    return next((order for order in "<>" if head[28:32] == struct.pack(f"{order}I", _BYTE_ORDER_MARK)), None)


def _read(
    path: Path, dtype: np.dtype[np.generic], record_bytes: int, channel_count: int, first: int, count: int
) -> Samples:
    record_length, round_bytes = record_bytes // dtype.itemsize, record_bytes * channel_count
    first_round, skipped = divmod(first, record_length)
    rounds = -(-(skipped + count) // record_length)
    content = read_bytes(path, record_bytes + first_round * round_bytes, rounds * round_bytes)
    records = np.frombuffer(content, dtype).reshape(rounds, channel_count, record_length)
    samples = records.transpose(0, 2, 1).reshape(-1, channel_count)[skipped : skipped + count]
    return np.ascontiguousarray(samples, dtype.newbyteorder("="))
