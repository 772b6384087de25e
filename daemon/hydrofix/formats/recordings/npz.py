"""Recordings of spectra: `tones_hz[tone]`, `spectra[window, snapshot, tone, channel]`, and any `start_ns`."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from hydrofix import limits
from hydrofix.arrays import Complexes
from hydrofix.errors import InputError
from hydrofix.formats.recordings.kinds import SpectraRecording

_MEND = "save tones_hz[tone] and complex spectra[window, snapshot, tone, channel] with numpy.savez"


def open_npz(path: Path) -> SpectraRecording:
    with _member(path, "spectra") as member:
        shape, _, dtype = _header(member)
    if len(shape) != 4 or dtype.kind != "c" or min(shape) < 1:
        raise InputError(f"{path}: spectra is {dtype.name} of shape {shape}: {_MEND}")
    if math.prod(shape[1:]) * np.dtype(np.complex64).itemsize > limits.MAX_MESSAGE_BYTES:
        raise InputError(
            f"{path}: a window is over the limit of {limits.MAX_MESSAGE_BYTES // 2**20} MiB: "
            "save fewer snapshots or tones in each"
        )
    tones_hz = _numbers(path, "tones_hz", shape[2])
    if len(set(tones_hz)) < len(tones_hz) or not all(0 < tone_hz < math.inf for tone_hz in tones_hz):
        raise InputError(f"{path}: tones_hz holds a tone twice, or one that is not positive: {_MEND}")
    tones_hz = list(map(float, tones_hz))
    return SpectraRecording(
        path, tuple(tones_hz), shape[3], shape[0], _start_ns(path), partial(_windows, path)
    )


def _start_ns(path: Path) -> int | None:
    with zipfile.ZipFile(path) as archive:
        if "start_ns.npy" not in archive.namelist():
            return None
    (start_ns,) = _numbers(path, "start_ns", 1)
    if not 0 <= start_ns < 2**62:
        raise InputError(f"{path}: start_ns is {start_ns}: give nanoseconds since 1970, or leave it out")
    return int(start_ns)


def _numbers(path: Path, name: str, count: int) -> list[float]:
    with _member(path, name) as member:
        shape, _, dtype = _header(member)
        if math.prod(shape) != count or dtype.kind not in "iuf":
            raise InputError(f"{path}: {name} is {dtype.name} of shape {shape}, not {count} numbers: {_MEND}")
        return list(np.frombuffer(member.read(count * dtype.itemsize), dtype, count).tolist())


def _windows(path: Path) -> Iterator[Complexes]:
    with _member(path, "spectra") as member:
        shape, is_fortran, dtype = _header(member)
        if is_fortran:  # Its windows are interleaved, so all must be read at once.
            windows = iter(np.frombuffer(member.read(), dtype).reshape(shape, order="F"))
        else:
            size = math.prod(shape[1:]) * dtype.itemsize
            windows = (np.frombuffer(member.read(size), dtype).reshape(shape[1:]) for _ in range(shape[0]))
        for window in windows:
            with np.errstate(over="ignore", invalid="ignore"):
                spectra = window.astype(np.complex64, order="C")
            yield spectra


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    try:
        with zipfile.ZipFile(path) as archive:
            if f"{name}.npy" not in archive.namelist():
                raise InputError(f"{path}: it holds no {name}: {_MEND}")
            with archive.open(f"{name}.npy") as member:
                yield member
    except InputError:
        raise
    except Exception as error:  # zipfile, its decompressors and numpy each raise their own kinds.
        raise InputError(f"{path}: it is damaged, or no .npz file ({error}): {_MEND}") from None


def _header(member: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Shape, Fortran order and type. Only numbers are ever read after it, so nothing is unpickled."""
    major, _ = npy.read_magic(member)
    return npy.read_array_header_1_0(member) if major == 1 else npy.read_array_header_2_0(member)
