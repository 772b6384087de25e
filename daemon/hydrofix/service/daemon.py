"""The daemon: sockets -> Receiver -> Inbox -> Intake -> Backlog -> Engine -> Publisher."""

import logging
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack

import zmq
from threadpoolctl import threadpool_limits

from hydrofix.formats.site import Site
from hydrofix.pipeline import Pipeline
from hydrofix.service.engine import Engine
from hydrofix.service.feed.intake import Intake
from hydrofix.service.feed.receiver import Receiver
from hydrofix.service.feed.security import Gate
from hydrofix.service.feed.sockets import Context
from hydrofix.service.loaded_site import LoadedSite
from hydrofix.service.lookout import Lookout
from hydrofix.service.metrics import Metrics
from hydrofix.service.publish.publisher import Publisher
from hydrofix.service.queues import Inbox
from hydrofix.service.reloader import Reloader
from hydrofix.service.signals import Signals
from hydrofix.service.state import State
from hydrofix.service.web.http import HttpServer
from hydrofix.service.web.probes import probe_routes
from hydrofix.service.worker import STEP_S, Worker

log = logging.getLogger(__name__)

# The receiver gives up the GIL for each message. At Python's 5 ms it would get 200 turns a second.
_SWITCH_INTERVAL_S = 0.0005
# Time for the windows in hand at a stop, well inside what supervisors allow.
_DRAIN_S = 2.0


class Daemon:
    """`load` reads the site, at the start and at each reload."""

    def __init__(self, load: Callable[[], Site]) -> None:
        self._load = load
        self._metrics = Metrics()
        self._context: Context = zmq.Context()
        self._gate: Gate | None = None
        self._workers: list[Worker] = []
        self._is_ready = False
        self._metrics.ready.set_function(lambda: self._is_ready)

    def run(self, signals: Signals) -> bool:
        """Serve until told to stop, or until a thread dies. Returns whether all was well."""
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        with ExitStack() as closing:
            reloader = self._start(signals, closing)
            while not signals.should_stop and not self._dead_threads():
                time.sleep(STEP_S)
                if signals.should_reload:
                    signals.should_reload = False
                    reloader.request()
            self._is_ready = False
            if dead := self._dead_threads():
                log.error("stopping, because a thread has died: %s", ", ".join(dead))
                signals.fail()
        log.info("stopped")
        return not dead

    def _start(self, signals: Signals, closing: ExitStack) -> Reloader:
        """Whatever can fail at once comes before the tables, and senders see us only once those are warm."""
        site = self._load()
        self._lookout = Lookout(site, self._metrics)
        probes = probe_routes(self._metrics, self._dead_threads, lambda: self._is_ready)
        http = HttpServer(site.daemon.http, [*probes, *self._lookout.routes()])
        closing.callback(http.close)
        closing.callback(self._context.destroy)
        if site.daemon.secret_key_file and site.daemon.allowed_keys_dir:
            self._gate = Gate(self._context, site.daemon.secret_key_file, site.daemon.allowed_keys_dir)
            closing.callback(self._gate.close)
        publisher = Publisher(self._context, site.daemon, self._gate, self._metrics)
        closing.callback(self._spawn("http", http.step).stop)
        if clipper := self._lookout.clipper:
            closing.callback(clipper.finish)
            closing.callback(self._spawn("clips", clipper.step).stop)
        log.info("building the tables of %s, version %s", site.name, site.version)
        threadpool_limits(1)
        state = State(self._metrics.state_errors.inc)
        pipeline = Pipeline(site, background=True, timer=self._metrics.timer, resumed=state.resume(site))
        # Again, for a BLAS that was loaded with the tables.
        threadpool_limits(1)
        signals.defer()
        engine = Engine(publisher, self._lookout, state, self._metrics)
        reloader = self._start_workers(LoadedSite(site, pipeline), engine, closing)
        self._is_ready = True
        places = ", ".join(site.daemon.frames), publisher.endpoint, http.url
        log.info("ready: frames from %s, estimates on %s, live page at %s", *places)
        return reloader

    def _start_workers(self, loaded: LoadedSite, engine: Engine, closing: ExitStack) -> Reloader:
        """They stop in the opposite order, each handing on what it holds."""
        inbox = Inbox()
        receiver = Receiver(self._context, loaded.site.daemon.frames, self._gate, inbox, self._metrics)
        intake = Intake(loaded, inbox, engine.backlog, self._lookout.tape, self._metrics)

        def apply(reloaded: LoadedSite) -> None:
            if self._gate:
                self._gate.read_allowed_keys()
            self._lookout.show_site(reloaded.site)
            intake.reload(reloaded)

        reloader = Reloader(loaded, self._load, apply, self._metrics)
        closing.callback(lambda: reloader.loaded.pipeline.close())  # or the exit would wait for a fit
        closing.callback(self._drain, intake, engine)
        for name, step in (("locator", engine.step), ("stream", intake.step), ("receiver", receiver.step)):
            closing.callback(self._spawn(name, step).stop)
        # A reload may be deep in its tables, and holds nothing that must be closed.
        closing.callback(self._spawn("reload", reloader.step).stop, 0)
        return reloader

    def _spawn(self, name: str, step: Callable[[], object]) -> Worker:
        self._workers.append(Worker(name, step))
        return self._workers[-1]

    def _drain(self, intake: Intake, engine: Engine) -> None:
        if not self._dead_threads():
            intake.step()
            deadline_s = time.monotonic() + _DRAIN_S
            while time.monotonic() < deadline_s and engine.step():
                pass
            engine.finish()
        engine.backlog.skip(keep=0)

    def _dead_threads(self) -> list[str]:
        dead = [worker.name for worker in self._workers if worker.has_died]
        if self._is_ready and self._gate and not self._gate.is_alive():
            dead.append("keys")
        return dead
