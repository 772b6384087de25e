"""The real matrices in a MATLAB file, versions 4 to 7.

scipy.io.loadmat would do this, but one damaged byte can crash its interpreter (seen with scipy 1.17), and
an archive must outlive a bad file.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from hydrofix.formats.recordings.kinds import Samples

DAMAGE = (struct.error, zlib.error, ValueError, LookupError)

_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_V5_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_V5_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_IS_COMPLEX = 0x800


def real_matrices(content: bytes) -> dict[str, Samples]:
    """By name, each in the type that it is stored in. A damaged file raises one of `DAMAGE`."""
    return dict(_version_4(content) if 0 in content[:4] else _version_5(content))


def _version_4(content: bytes) -> Iterator[tuple[str, Samples]]:
    order = ">" if content[:2] == b"\0\0" and content[2:4] != b"\0\0" else "<"
    offset = 0
    while offset < len(content):
        kind, rows, columns, is_complex, name_bytes = struct.unpack_from(f"{order}5I", content, offset)
        name = content[offset + 20 : offset + 20 + name_bytes].rstrip(b"\0").decode("latin-1")
        offset += 20 + name_bytes
        dtype = np.dtype(order + _V4_TYPES[kind // 10 % 10])
        size = rows * columns * dtype.itemsize
        if kind % 10 == 0 and not is_complex:
            yield name, _matrix(memoryview(content)[offset : offset + size], dtype.str, (rows, columns))
        offset += 2 * size if is_complex else size


def _version_5(content: bytes) -> Iterator[tuple[str, Samples]]:
    order = {b"IM": "<", b"MI": ">"}[content[_V5_HEADER_BYTES - 2 : _V5_HEADER_BYTES]]
    for kind, body in _elements(memoryview(content)[_V5_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            [(kind, body)] = _elements(memoryview(zlib.decompress(body)), order)
        if kind != _MATRIX or not body:
            continue
        (flags,) = struct.unpack_from(f"{order}I", body, 8)
        if flags & 0xFF in _NUMERIC_CLASSES and not flags & _IS_COMPLEX:
            _, (_, sizes), (_, name), (value_type, values) = _elements(body, order)
            if len(sizes) == 8:
                shape = struct.unpack(f"{order}2I", sizes)
                yield bytes(name).decode("latin-1"), _matrix(values, order + _V5_TYPES[value_type], shape)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each has a tag of type and size. One of up to four bytes shares eight with its tag."""
    offset = 0
    while offset < len(content):
        kind, size = struct.unpack_from(f"{order}2I", content, offset)
        if kind >> 16:
            yield kind & 0xFFFF, content[offset + 4 : offset + 4 + (kind >> 16)]
            offset += 8
        else:
            yield kind, content[offset + 8 : offset + 8 + size]
            offset += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(values: memoryview, dtype: str, shape: tuple[int, ...]) -> Samples:
    return np.frombuffer(values, dtype).reshape(shape, order="F")
