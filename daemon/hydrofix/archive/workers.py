"""Where chunks are worked on: in this process, or on a Dask cluster. Either way results keep their order."""

import logging
import operator
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from tempfile import TemporaryDirectory
from typing import Any, Protocol, TypeVar

from hydrofix.errors import InputError

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")

# One task running and two queued keep a worker busy while the driver is slow to answer.
_TASKS_A_WORKER = 3
_CONNECT_TIMEOUT_S = 10
# The driver stops its workers. Left to hear Ctrl-C themselves, each would print a traceback.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"


class OrderedMap(Protocol):
    """Gives each item with its result. It takes items only a bounded way ahead of those asked for."""

    def __call__(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]: ...


@contextmanager
def open_workers(count: int = 1, scheduler: str | None = None) -> Iterator[OrderedMap]:
    """The workers of a scheduler, or `count` processes on this machine, or for 1 just this process."""
    if scheduler is None and count == 1:
        yield _own_map
        return
    import distributed

    # Importing it turns on a running commentary.
    logging.getLogger(distributed.__name__).setLevel(logging.ERROR)
    with ExitStack() as stack:
        address = _local_cluster(count, stack) if scheduler is None else scheduler
        yield partial(_cluster_map, _connect(address, stack))


def _local_cluster(count: int, stack: ExitStack) -> str:
    from distributed import LocalCluster

    cluster: Any = LocalCluster(  # type: ignore[no-untyped-call]
        n_workers=count,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        preload=[_IGNORE_CTRL_C],
        silence_logs=logging.ERROR,
        local_directory=stack.enter_context(TemporaryDirectory(prefix="hydrofix-")),
    )
    return str(stack.enter_context(cluster).scheduler_address)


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
