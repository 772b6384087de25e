"""A thread that repeats one step until it is told to stop."""

import logging
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)

# No step waits longer than this, so that a stop or a silence is noticed promptly.
STEP_S = 0.1


class Worker:
    """An exception ends it and sets `has_died`. It is never restarted, as its state can't be trusted."""

    def __init__(self, name: str, step: Callable[[], object]) -> None:
        self.name = name
        self.has_died = False
        self._step = step
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def stop(self, timeout_s: float | None = None) -> None:
        self._stopping.set()
        self._thread.join(timeout_s)

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._step()
        except BaseException:
            log.exception("the %s thread has died", self.name)
            self.has_died = True
