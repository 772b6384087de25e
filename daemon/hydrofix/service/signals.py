"""SIGTERM, Ctrl-C and SIGHUP. This imports little, so that it can be in place before anything slow."""

import logging
import os
import signal
import socket
import threading
import time
from types import FrameType

log = logging.getLogger(__name__)

# A kernel cannot be interrupted, so a stop that takes longer than this is forced.
STOP_LIMIT_S = 3.5
# Windows has no SIGHUP, and there a supervisor stops a process with Ctrl-Break.
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGBREAK") if hasattr(signal, name)]


class Signals:
    """Until `defer` is called, a stop raises KeyboardInterrupt, to cut a long start short."""

    def __init__(self) -> None:
        self.should_stop = False
        self.should_reload = False
        self._is_deferred = False
        self._forced_status = 0
        # Python runs a handler only once the main thread is out of its kernel, but writes here at once.
        self._numbers, self._wakeup = socket.socketpair()
        self._wakeup.setblocking(False)
        signal.set_wakeup_fd(self._wakeup.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=self._enforce_stop, name="stop", daemon=True).start()
        for number in _STOPS:
            signal.signal(number, self._on_stop)
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, self._on_reload)

    def defer(self) -> None:
        self._is_deferred = True

    def fail(self) -> None:
        """Put the same time limit on a stop that no one asked for."""
        self._forced_status = 1
        self._wakeup.send(bytes([signal.SIGTERM]))

    def _enforce_stop(self) -> None:
        while self._numbers.recv(1)[0] not in _STOPS:
            pass
        time.sleep(STOP_LIMIT_S)
        log.warning("a thread was still busy %g s after the stop, and is cut off", STOP_LIMIT_S)
        os._exit(self._forced_status)

    def _on_stop(self, number: int, frame: FrameType | None) -> None:
        was_stopping, self.should_stop = self.should_stop, True
        if not self._is_deferred and not was_stopping:
            raise KeyboardInterrupt

    def _on_reload(self, number: int, frame: FrameType | None) -> None:
        self.should_reload = True
