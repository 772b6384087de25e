"""The variables of a netCDF file, classic or version 4, behind one face."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats import hdf5
from hydrofix.formats.text import file_error

_CLASSIC = (b"CDF\x01", b"CDF\x02")
# What netCDF leaves in a floating-point value that was never written.
_UNWRITTEN = 9.9e36


class Variable(NamedTuple):
    stored: Any
    attributes: Mapping[str, Any]
    dimensions: tuple[str, ...] = ()  # in a classic file

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stored.shape)

    def text(self, key: str) -> str:
        value = self.attributes.get(key, "")
        return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")

    @np.errstate(all="ignore")
    def numbers(self) -> Reals:
        """Unpacked, with NaN for what is missing. A character, as in a flag, gives its digit."""
        stored = np.asarray(self.stored[...])
        if stored.dtype.kind == "S":
            return np.asarray(stored.astype("S1").view(np.uint8) - float(ord("0")))
        missing = np.abs(stored) > np.float64(_UNWRITTEN)
        for key in {"_FillValue", "missing_value"} & set(self.attributes):
            missing |= np.isin(stored, self.attributes[key])
        unpacked = stored.astype(float) * self.attributes.get("scale_factor", 1)
        return np.where(missing, np.nan, unpacked + self.attributes.get("add_offset", 0))


def is_netcdf(path: Path) -> bool:
    return _head(path).startswith((*_CLASSIC, hdf5.SIGNATURE))


@contextmanager
def variables_of(path: Path) -> Iterator[dict[str, Variable]]:
    """Damage that shows while they are read is an InputError too."""
    if _head(path) == hdf5.SIGNATURE:
        with hdf5.datasets_of(path, kinds="iufS") as datasets:
            yield {name: Variable(dataset, dataset.attrs) for name, dataset in datasets.items()}
        return
    from scipy.io import netcdf_file

    try:
        # From memory, so that a damaged length cannot ask for more than the file holds.
        with warnings.catch_warnings(action="ignore"), netcdf_file(io.BytesIO(path.read_bytes())) as file:
            yield {
                name: Variable(each.data, each._attributes, each.dimensions)
                for name, each in file.variables.items()
            }
    except InputError:
        raise
    except Exception:  # scipy's reader checks nothing, and fails in many ways.
        raise InputError(f"{path}: it is damaged or cut short: copy or save it again") from None


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(len(hdf5.SIGNATURE))
    except (OSError, ValueError) as error:
        raise file_error(path, "read", error) from None
