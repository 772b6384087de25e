"""MATLAB files that hold one matrix of samples. Up to version 7 each is read whole, and 7.3 by the block."""

import logging
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from hydrofix.errors import InputError
from hydrofix.formats.hdf5 import datasets_of
from hydrofix.formats.recordings.kinds import BLOCK_VALUES, SampleFile, Samples, read_bytes
from hydrofix.formats.recordings.mat_variables import DAMAGE, real_matrices
from hydrofix.formats.text import file_error

log = logging.getLogger(__name__)

_RATE_NAME = re.compile(r"(fs|sr|rate|sampl(e|ing)_?(rate|freq|frequency))(_?hz)?", re.IGNORECASE)
_HDF5_MARK = b"MATLAB 7.3"
# zlib packs no better than this, so a file that claims more samples does not hold them.
_MOST_COMPRESSION = 1100


def open_mat(path: Path) -> SampleFile:
    if read_bytes(path, 0, len(_HDF5_MARK)) == _HDF5_MARK:
        return _open_hdf5(path)
    samples, rate_hz = _content(path)
    return SampleFile(samples.shape[1], len(samples), partial(_read, path), rate_hz)


def _read(path: Path, first: int, count: int) -> Samples:
    return np.ascontiguousarray(_content(path)[0][first : first + count])


def _content(path: Path) -> tuple[Samples, float | None]:
    try:
        status = path.stat()
    except OSError as error:
        raise file_error(path, "read", error) from None
    return _load(path.absolute(), (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=1)
def _load(path: Path, _version: tuple[int, int]) -> tuple[Samples, float | None]:
    """Only the latest file stays in memory, however many recordings are open."""
    try:
        variables = real_matrices(read_bytes(path, 0, path.stat().st_size))
    except DAMAGE:
        raise InputError(f"{path}: it is damaged, cut short or no MAT file: copy or save it again") from None
    matrix = variables[_name_of_samples(path, variables)]
    samples = _block(matrix, 0, max(matrix.shape))
    return _as_type(samples, _frame_type([samples])), _rate_hz(path, variables)


def _open_hdf5(path: Path) -> SampleFile:
    with datasets_of(path) as datasets:
        variables = {
            name: each
            for name, each in datasets.items()
            if each.ndim == 2 and each.attrs.get("MATLAB_class") not in (b"char", b"logical")
        }
        name = _name_of_samples(path, variables)
        matrix = variables[name]
        if matrix.size > _MOST_COMPRESSION * path.stat().st_size:
            raise InputError(
                f"{path}: it is too small to hold {name}, of shape {matrix.shape}: save it again"
            )
        channel_count, length = sorted(matrix.shape)
        step = max(BLOCK_VALUES // channel_count, 1)
        frame_type = _frame_type(_block(matrix, first, step) for first in range(0, length, step))
        read = partial(_read_hdf5, path, name, frame_type)
        return SampleFile(channel_count, length, read, _rate_hz(path, variables))


def _read_hdf5(path: Path, name: str, frame_type: str, first: int, count: int) -> Samples:
    with datasets_of(path) as datasets:
        return _as_type(_block(datasets[name], first, count), frame_type)


def _name_of_samples(path: Path, variables: Mapping[str, Any]) -> str:
    """A small table beside the samples, such as the array's positions, is no rival, nor a vector of times."""
    matrices = {name: value.size for name, value in variables.items() if min(value.shape) > 1}
    vectors = {name: value.size for name, value in variables.items() if min(value.shape) == 1 < value.size}
    sizes = vectors if max(vectors.values(), default=0) > 10 * max(matrices.values(), default=0) else matrices
    names = [name for name, size in sizes.items() if size > max(sizes.values()) / 10]
    if len(names) != 1:
        raise InputError(
            f"{path}: {' and '.join(names) or 'none of its variables'} could be the samples: "
            "save one real matrix of channels by samples, outside any struct or cell"
        )
    return names[0]


def _rate_hz(path: Path, variables: Mapping[str, Any]) -> float | None:
    names = [name for name, value in variables.items() if value.size == 1 and _RATE_NAME.fullmatch(name)]
    rates_hz = [float(variables[name][0, 0]) for name in names]
    if len(set(rates_hz)) > 1:
        log.warning(
            "%s: %s differ: taking %s, %g Hz, as the sample rate",
            path,
            " and ".join(names),
            names[0],
            rates_hz[0],
        )
    return next(iter(rates_hz), None)


def _block(matrix: Any, first: int, count: int) -> Samples:
    """`[sample, channel]`, from a matrix whose longer side is time."""
    span = slice(first, first + count)
    return np.asarray(matrix[:, span].T if matrix.shape[0] < matrix.shape[1] else matrix[span])


def _frame_type(blocks: Iterable[Samples]) -> str:
    """MATLAB keeps a converter's counts as doubles: as int16 again, their clipping shows."""
    for block in blocks:
        if block.dtype.name == "int16":
            break
        if not np.array_equal(_as_type(block, "int16"), block):
            return "int32" if block.dtype.name == "int32" else "float32"
    return "int16"


@np.errstate(invalid="ignore", over="ignore")
def _as_type(samples: Samples, frame_type: str) -> Samples:
    return samples.astype(frame_type, order="C")
