"""How every numba kernel is compiled.

A kernel calls only kernels of its own file, because numba's cache watches that one file and would
go stale. Kernels never use numba's own threads, whose back ends do not survive a fork or two
callers. They release the GIL instead, and run on Python threads.
"""

import logging
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    # Otherwise a cached caller brings its own copy of a callee, which rounds unlike the first run's.
    "forceinline": True,
}


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Tells someone at a terminal why nothing happens for a while."""

    is_given = False

    def on_start(self, _: object) -> None:
        if not self.is_given and sys.stderr and sys.stderr.isatty():
            logging.getLogger(__name__).info("compiling kernels once for this machine")
        self.is_given = True

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk if any cache folder is writable."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
