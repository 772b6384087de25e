"""Opens HDF5 files, which hold MAT 7.3 recordings and netCDF-4 casts. h5py loads only when one is met."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydrofix.errors import InputError

SIGNATURE = b"\x89HDF\r\n\x1a\n"


@contextmanager
def datasets_of(path: Path, kinds: str = "iuf") -> Iterator[dict[str, Any]]:
    """The arrays at the top of the file, by name and not yet read. `kinds` are numpy's: real numbers."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            own = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
            members = {name: file[name] for name in own}
            yield {
                name: member
                for name, member in members.items()
                if isinstance(member, h5py.Dataset) and member.dtype.kind in kinds and member.size
            }
    except InputError:
        raise
    except Exception as error:  # HDF5's own errors reach Python as many kinds.
        raise InputError(f"{path}: it is damaged or cut short ({error}): copy or save it again") from None
