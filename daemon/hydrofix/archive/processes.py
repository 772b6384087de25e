"""Other processes on this machine, which take chunks off this one without ever holding it up.

This process works as it would alone. The others start once a run has proved long, and get only the items
that they have room for. If one is late with an item, or dies, this process does that item itself.
"""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from typing import Any, TypeVar

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")

# About what a process takes to start, so a shorter run would gain nothing from it.
_ALONE_S = 1.0
# One task running and two queued keep a process busy while this one is at work on its own.
_TASKS_EACH = 3


class SpareProcesses:
    def __init__(self, count: int) -> None:
        self._count, self._start_s = count, time.monotonic() + _ALONE_S
        self._pool: ProcessPoolExecutor | None = None
        self._earlier_children = set(multiprocessing.active_children())
        self._sent: list[Future[Any]] = []

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[Item, Result]]:
        pending: deque[tuple[Item, Future[Result]]] = deque()
        own_s = 0.0

        def oldest() -> tuple[Item, Result]:
            item, future = pending.popleft()
            wait([future], timeout=own_s)
            if not future.done() or isinstance(future.exception(), BrokenExecutor):
                return item, function(item)
            return item, future.result()

        for item in items:
            future = self._send(function, item)
            if future is None:
                future, began_s = Future(), time.monotonic()
                try:
                    future.set_result(function(item))
                except Exception as error:  # raised in its turn, after the results before it
                    future.set_exception(error)
                own_s = time.monotonic() - began_s
            pending.append((item, future))
            while pending and (pending[0][1].done() or len(pending) > 3 * _TASKS_EACH * self._count):
                yield oldest()
        while pending:
            yield oldest()

    def close(self) -> None:
        if self._pool:
            # They hold nothing of value, and may be in the middle of building tables.
            for child in set(multiprocessing.active_children()) - self._earlier_children:
                child.kill()
            self._pool.shutdown()

    def _send(self, function: Callable[[Item], Result], item: Item) -> Future[Result] | None:
        self._sent = [future for future in self._sent if not future.done()]
        if len(self._sent) >= _TASKS_EACH * self._count or time.monotonic() < self._start_s:
            return None
        try:
            self._pool = self._pool or ProcessPoolExecutor(
                self._count, multiprocessing.get_context("spawn"), _become_spare
            )
            self._sent.append(self._pool.submit(function, item))
        except (BrokenExecutor, OSError) as error:
            log.warning("going on in one process, since a worker failed: %s", error)
            self._start_s = float("inf")
            return None
        return self._sent[-1]


def _become_spare() -> None:
    """It keeps to one core, leaves Ctrl-C to its parent, and ends when that does."""
    from threadpoolctl import threadpool_limits

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    threadpool_limits(1)
    threading.Thread(target=end_with_parent, daemon=True).start()
