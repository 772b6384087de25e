"""Tables on disk, under a digest of all that they depend on. A doubtful file is rebuilt."""

import functools
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

logger = logging.getLogger(__name__)

Table = TypeVar("Table", bound=tuple[Any, ...])

# Room for dozens of ordinary sites; every edit of a site file leaves tables behind.
MAX_CACHE_BYTES = 2 * 2**30
_NUMERICAL_CODE = ("ocean/*.py", "propagation/**/*.py", "locate/**/*.py", "simd/*.py")
_NOT_CACHED = "tables are not cached (%s); set HYDROFIX_CACHE_DIR to a writable folder"


class TableStore(Protocol):
    """Gives a table of one kind, from the cache or by building it."""

    def __call__(self, kind: type[Table], build: Callable[[], Table], /) -> Table: ...


def table_store(inputs: object) -> TableStore:
    """For the tables that are made from `inputs`, whose repr must describe them whole."""
    return lambda kind, build: load_or_build(kind, inputs, build)


def uncached(_: type[Table], build: Callable[[], Table], /) -> Table:
    return build()


def cache_folder() -> Path:
    if chosen := os.environ.get("HYDROFIX_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "hydrofix").expanduser()


def load_or_build(kind: type[Table], inputs: object, build: Callable[[], Table]) -> Table:
    """The named tuple of arrays that `build` makes from `inputs`."""
    key = hashlib.sha256(f"{_code_digest()} {kind.__name__} {inputs!r}".encode()).hexdigest()[:32]
    try:
        path = cache_folder() / f"{key}.npz"
    except RuntimeError as error:  # a container's user may have no home
        logger.warning(_NOT_CACHED, error)
        return build()
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            table = kind(*(stored[f"arr_{index}"] for index in range(len(stored) - 1)))
            if stored["digest"] != _digest(key, table):
                raise ValueError("its digest is wrong")
            return table
    except (FileNotFoundError, NotADirectoryError):
        pass
    except Exception as error:  # zipfile and numpy have a dozen ways to say "damaged"
        logger.warning("rebuilding the cached table %s: %s", path, error)
    table = build()
    try:
        _store(path, table, _digest(key, table))
    except OSError as error:
        logger.warning(_NOT_CACHED, error)
    return table


@functools.cache
def _code_digest() -> str:
    package = Path(__file__).parent
    sources = sorted(source for part in _NUMERICAL_CODE for source in package.glob(part))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def _digest(key: str, table: tuple[Any, ...]) -> str:
    digest = hashlib.sha256(key.encode())
    for array in table:
        digest.update(f"{array.dtype} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _store(path: Path, table: tuple[Any, ...], digest: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    _make_room(path.parent)
    handle, draft = tempfile.mkstemp(dir=path.parent, suffix=".draft")
    try:
        with os.fdopen(handle, "wb") as file:
            np.savez(file, *table, digest=digest)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _make_room(folder: Path) -> None:
    ours = {path: path.stat() for path in folder.glob("[0-9a-f]" * 32 + ".npz")}
    kept_bytes = 0
    for path in sorted(ours, key=lambda path: -ours[path].st_mtime):
        kept_bytes += ours[path].st_size
        if kept_bytes > MAX_CACHE_BYTES:
            path.unlink(missing_ok=True)
