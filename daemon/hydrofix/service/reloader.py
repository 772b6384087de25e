"""The thread that loads a changed site file while the old one goes on working."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace

from hydrofix.errors import InputError
from hydrofix.formats.site import Site
from hydrofix.service.loaded_site import LoadedSite
from hydrofix.service.metrics import Metrics
from hydrofix.service.worker import STEP_S

log = logging.getLogger(__name__)


class Reloader:
    """Holds the latest site. `apply` puts a new one to work, or raises InputError."""

    def __init__(
        self,
        loaded: LoadedSite,
        load: Callable[[], Site],
        apply: Callable[[LoadedSite], None],
        metrics: Metrics,
    ) -> None:
        self._load = load
        self._apply = apply
        self._metrics = metrics
        self._requested = threading.Event()
        self._adopt(loaded)
        metrics.table_bytes.set_function(lambda: self.loaded.pipeline.table_bytes)

    def request(self) -> None:
        self._requested.set()

    def step(self) -> None:
        if not self._requested.wait(STEP_S):
            return
        self._requested.clear()
        try:
            loaded = self._load_again()
            self._apply(loaded)
        except Exception as error:
            # Whatever the new file provokes, the old site still works.
            version, is_bug = self.loaded.site.version, not isinstance(error, InputError)
            log.error("reload refused, and version %s stays: %s", version, error, exc_info=is_bug)
            self._metrics.reloads["refused"].inc()
            return
        self._adopt(loaded)
        log.info("reloaded the site: now version %s", loaded.site.version)
        self._metrics.reloads["applied"].inc()

    def _load_again(self) -> LoadedSite:
        site, running = self._load(), self.loaded.site
        if site.version == running.version:
            return self.loaded
        kept = replace(running.daemon, lateness_s=site.daemon.lateness_s, silence_s=site.daemon.silence_s)
        if kept != site.daemon:
            log.warning("changes to the endpoints, keys or files in [daemon] take effect only at a restart")
        site = replace(site, daemon=kept)
        return LoadedSite(site, self.loaded.pipeline.successor(site))

    def _adopt(self, loaded: LoadedSite) -> None:
        self.loaded = loaded
        self._metrics.show_site(loaded.site)
        for warning in loaded.pipeline.warnings:
            log.warning("%s", warning)
