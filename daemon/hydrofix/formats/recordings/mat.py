"""MATLAB files up to version 7 that hold one matrix of samples. Each is read whole."""

import re
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from hydrofix.errors import InputError
from hydrofix.formats.recordings.kinds import SampleFile, Samples, read_bytes
from hydrofix.formats.recordings.mat_variables import DAMAGE, real_matrices
from hydrofix.formats.text import file_error

_RATE_NAME = re.compile(r"(fs|sr|rate|sampl(e|ing)_?(rate|freq|frequency))(_?hz)?", re.IGNORECASE)


def open_mat(path: Path) -> SampleFile:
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
    numeric = _variables(path)
    matrices = {name: value for name, value in numeric.items() if min(value.shape) > 1}
    # A small table beside the samples, such as the array's positions, is no rival to them.
    largest = max((value.size for value in matrices.values()), default=0)
    names = [name for name, value in matrices.items() if value.size > largest / 10]
    if len(names) != 1:
        raise InputError(
            f"{path}: {' and '.join(names) or 'none of its variables'} could be the samples: "
            "save one real matrix of channels by samples, outside any struct or cell"
        )
    matrix = matrices[names[0]]
    rates = [
        value.item() for name, value in numeric.items() if value.size == 1 and _RATE_NAME.fullmatch(name)
    ]
    return _as_frames(matrix.T if len(matrix) < matrix.shape[1] else matrix), next(map(float, rates), None)


def _variables(path: Path) -> dict[str, Samples]:
    content = read_bytes(path, 0, path.stat().st_size)
    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MAT version 7.3 is not read: save it again with save(..., '-v7')")
    try:
        return real_matrices(content)
    except DAMAGE:
        raise InputError(f"{path}: it is damaged, cut short or no MAT file: copy or save it again") from None


def _as_frames(samples: Samples) -> Samples:
    """MATLAB keeps a converter's counts as doubles: as int16 again, their clipping shows."""
    with np.errstate(invalid="ignore", over="ignore"):
        counts = samples.astype(np.int16)
        if np.array_equal(counts, samples):
            return counts
        return samples.astype(np.int32 if samples.dtype.name == "int32" else np.float32)
