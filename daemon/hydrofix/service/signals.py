"""SIGTERM, Ctrl-C and SIGHUP. This imports little, so that it can be in place before anything slow."""

import signal
from types import FrameType


class Signals:
    """Until `defer` is called, a stop raises KeyboardInterrupt, to cut a long start short."""

    def __init__(self) -> None:
        self.should_stop = False
        self.should_reload = False
        self._is_deferred = False
        signal.signal(signal.SIGTERM, self._on_stop)
        signal.signal(signal.SIGINT, self._on_stop)
        signal.signal(signal.SIGHUP, self._on_reload)

    def defer(self) -> None:
        self._is_deferred = True

    def _on_stop(self, number: int, frame: FrameType | None) -> None:
        was_stopping, self.should_stop = self.should_stop, True
        if not self._is_deferred and not was_stopping:
            raise KeyboardInterrupt

    def _on_reload(self, number: int, frame: FrameType | None) -> None:
        self.should_reload = True
