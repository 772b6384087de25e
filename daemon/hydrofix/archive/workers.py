"""Where chunks are worked on: in this process, in others beside it, or on a Dask cluster. All keep order."""

import logging
import operator
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any, Protocol, TypeVar

from hydrofix.archive.processes import SpareProcesses
from hydrofix.cores import usable_cores
from hydrofix.errors import InputError

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")

# One task running and two queued keep a worker busy while the driver is slow to answer.
_TASKS_A_WORKER = 3
_CONNECT_TIMEOUT_S = 10


class OrderedMap(Protocol):
    """Gives each item with its result. It takes items only a bounded way ahead of those asked for."""

    def __call__(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]: ...


@contextmanager
def open_workers(count: int = 1, scheduler: str | None = None) -> Iterator[OrderedMap]:
    """The workers of a scheduler, or else this process with others, up to `count` in all and one a core."""
    if scheduler is not None:
        import distributed

        # Importing it turns on a running commentary.
        logging.getLogger(distributed.__name__).setLevel(logging.ERROR)
        with ExitStack() as stack:
            yield partial(_cluster_map, _connect(scheduler, stack))
    elif others := min(count, usable_cores()) - 1:
        with closing(SpareProcesses(others)) as processes:
            yield processes.map
    else:
        yield _own_map


def _connect(address: str, stack: ExitStack) -> Any:
    from distributed import Client

    try:
        client: Any = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}): give the address that `dask scheduler` printed"
        ) from None
    stack.enter_context(client)
    _require_same_version(client, address)
    if not client.nthreads():
        log.warning("the scheduler at %s has no workers yet: waiting for one", address)
    return client


def _require_same_version(client: Any, address: str) -> None:
    ours = version("hydrofix")
    try:
        theirs = {client.run_on_scheduler(version, "hydrofix"), *client.run(version, "hydrofix").values()}
    except PackageNotFoundError:
        theirs = set()
    if theirs != {ours}:
        raise InputError(
            f"--scheduler {address}: install hydrofix {ours} on the scheduler and on every worker"
        )


def _own_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[Item, Result]]:
    return ((item, function(item)) for item in items)


def _cluster_map(
    client: Any, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[tuple[Item, Result]]:
    """Dask runs a task again if its worker dies, for as long as its future is held."""
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    pending: deque[tuple[Item, Any]] = deque()
    try:
        for item in items:
            # Inside a partial, the item is not searched for futures and keys.
            pending.append((item, client.submit(operator.call, partial(function, item), pure=False)))
            yield from _oldest(pending, keep=_TASKS_A_WORKER * len(client.nthreads()))
        yield from _oldest(pending, keep=0)
    except KilledWorker:
        raise InputError("every worker that took a chunk died: give each more memory, or use fewer") from None
    except (CancelledError, ClosedClientError, OSError) as error:
        raise InputError(
            f"lost the scheduler ({error}): start it again, and run the files that remain"
        ) from None


def _oldest(pending: deque[tuple[Item, Any]], keep: int) -> Iterator[tuple[Item, Any]]:
    while len(pending) > keep:
        item, future = pending.popleft()
        yield item, future.result()
