"""How every numba kernel is compiled.

A kernel calls only kernels of its own file, because numba's cache watches that one file and would
go stale. Kernels never use numba's own threads, whose back ends do not survive a fork or two
callers. They release the GIL instead, and run on Python threads.
"""

import gc
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.registry import CPUDispatcher

from hydrofix import progress

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    # Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    # Otherwise a cached caller brings its own copy of a callee, which rounds unlike the first run's.
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


class _Compiling(event.Listener):  # type: ignore[misc]
    """Around each kernel that is not in the cache. numba's lock lets one thread in at a time."""

    def __init__(self) -> None:
        self._was_collecting, self._has_told = False, False

    def on_start(self, happening: Any) -> None:
        if isinstance(happening.data["dispatcher"], _Kernel):
            if not self._has_told and sys.stderr and sys.stderr.isatty():
                logging.getLogger(__name__).info("compiling kernels once for this machine")
            self._was_collecting, self._has_told = gc.isenabled(), True
            # The compiler makes millions of objects, and searching them for cycles takes a tenth of its time.
            gc.disable()

    def on_end(self, happening: Any) -> None:
        if isinstance(happening.data["dispatcher"], _Kernel):
            progress.compiled_count += 1
            if self._was_collecting:
                gc.enable()


event.register("numba:compile", _Compiling())


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """numba's own raises at a kernel's first call if a file was cut short, or if the disk is full."""

    _given: ClassVar[set[str]] = set()

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # unpickling can raise anything
            self._warn_once("compiling again, since a kernel in %s is damaged: %r", error)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            self._warn_once("kernels are not cached in %s (%s): make room, or set NUMBA_CACHE_DIR", error)
            # The index is written first, and may now name the machine code of an older source.
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()

    def _warn_once(self, text: str, error: Exception) -> None:
        if text not in self._given:
            self._given.add(text)
            logging.getLogger(__name__).warning(text, self.cache_path, error)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # numba would compile it again for each constant that it is given.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Only this one needs code that unpacks Python's arguments."""

    @cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, targetoptions=self.targetoptions | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._callee)


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk if any cache folder is writable."""
    dispatcher = _Kernel(function, targetoptions=dict(_OPTIONS))
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)


def allocating_nothing(compiled: Function) -> Function:
    """For a kernel that makes and returns no array. It then counts no references, which inner loops feel."""
    cast(Any, compiled).targetoptions["_nrt"] = False
    return compiled


def has_cache(compiled: Any) -> bool:
    """Whether a kernel's machine code outlives the process."""
    return isinstance(compiled._cache, _ForgivingCache)
