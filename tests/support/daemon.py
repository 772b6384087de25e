"""A real `hydrofix serve`, in its own process, on free loopback ports.

with running_daemon(site_file) as daemon, daemon.publisher() as publisher:
    estimates = daemon.subscribe()
    publisher.send(frame)
    first, second = estimates.take(2)
    assert daemon.metric("hydrofix_windows_total", outcome="ok") == 2
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import zmq
from prometheus_client.parser import text_string_to_metric_families

from hydrofix.formats import wire
from hydrofix.service.feed.sender import Sender

# Kernels may be cold, and the machine busy.
TIMEOUT_S = 150
HYDROFIX = [sys.executable, "-m", "hydrofix"]

_ports_given = set()
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def hydrofix_with(patch):
    """The real command, with a fault put into its pipeline."""
    lines = ["import time", "from hydrofix.pipeline import Pipeline", "process = Pipeline.process", patch]
    return [sys.executable, "-c", "\n".join([*lines, "from hydrofix.cli.main import app", "app()"])]


def free_port():
    while True:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def wait_until(condition, what="the condition", timeout_s=TIMEOUT_S):
    """The condition's first true value."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"timed out waiting for {what}"
        time.sleep(0.05)
    return value


class Estimates:
    """A subscriber that keeps all that it is sent."""

    def __init__(self, endpoint, keys=None):
        self.socket = zmq.Context.instance().socket(zmq.SUB)
        self.socket.linger = self.socket.rcvhwm = 0
        if keys:
            keys.secure(self.socket)
        self.socket.subscribe(wire.ESTIMATE_TOPIC)
        self.socket.connect(endpoint)

    def next(self, timeout_s=TIMEOUT_S):
        assert self.socket.poll(round(1000 * timeout_s)), "timed out waiting for an estimate"
        return wire.unpack_estimate(self.socket.recv_multipart())

    def take(self, count):
        return [self.next() for _ in range(count)]

    def until(self, condition):
        """All up to and including the first that meets the condition."""
        taken = [self.next()]
        while not condition(taken[-1]):
            taken.append(self.next())
        return taken

    def waiting(self):
        """Those that have already come."""
        return [self.next() for _ in iter(lambda: self.socket.poll(0), 0)]


class RunningDaemon:
    """`frames` lists the endpoints that it connects to; `estimates` and `http` are where it listens."""

    def __init__(self, site_file, frames, estimates, command, env, closing):
        self.frames, self.estimates, self.http = frames, estimates, f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.http}"
        self._subscribers = closing.enter_context(ExitStack())
        self._log_file = Path(closing.enter_context(tempfile.TemporaryDirectory())) / "log"
        options = [f"--frames={endpoint}" for endpoint in frames]
        options += [f"--estimates={self.estimates}", f"--http={self.http}"]
        # Unless its site names a state_dir, it neither finds nor leaves a fitted ocean.
        env = (env or os.environ) | {"HYDROFIX_STATE_DIR": str(self._log_file.parent)}
        with self._log_file.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "serve", str(site_file), *options], stderr=log, env=env
            )
        closing.callback(self.stop, signal.SIGKILL)

    @property
    def log(self):
        return self._log_file.read_text()

    def get(self, path):
        """The status and text, or (None, "") while nothing listens."""
        try:
            with direct.open(self.url + path, timeout=TIMEOUT_S) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return None, ""

    def wait_until(self, condition, what="the condition"):
        """Fails at once if the daemon ends."""

        def checked():
            assert self.process.poll() is None, f"the daemon ended:\n{self.log}"
            return condition()

        return wait_until(checked, what)

    def wait_until_ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 200, "/readyz")

    def metrics(self):
        """Every sample, keyed as in `hydrofix_windows_total{outcome="ok"}`."""
        return {
            _key(sample.name, sample.labels): sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
        }

    def metric(self, name, **labels):
        return self.metrics()[_key(name, labels)]

    def peak_memory_bytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])

    def wait_for_metric(self, name, at_least, **labels):
        self.wait_until(lambda: self.metric(name, **labels) >= at_least, f"{name} {labels} >= {at_least}")

    def subscribe(self, keys=None):
        """Returns once the daemon has the subscription, so that no later estimate is missed."""
        before = self.metric("hydrofix_subscriptions")
        estimates = Estimates(self.estimates, keys)
        self._subscribers.callback(estimates.socket.close)
        self.wait_for_metric("hydrofix_subscriptions", before + 1)
        return estimates

    def unsubscribe(self):
        self._subscribers.close()
        self.wait_until(lambda: self.metric("hydrofix_subscriptions") == 0, "every subscriber to go")

    @contextmanager
    def publisher(self, index=0, keys=None):
        """A Sender on one of `frames`, which the daemon has joined."""
        with Sender(self.frames[index], keys=keys) as publisher:
            assert publisher.wait_for_subscriber(TIMEOUT_S), f"the daemon did not subscribe:\n{self.log}"
            yield publisher

    def reload(self, outcome="applied"):
        before = self.metric("hydrofix_reloads_total", outcome=outcome)
        self.process.send_signal(signal.SIGHUP)
        self.wait_for_metric("hydrofix_reloads_total", before + 1, outcome=outcome)

    def stop(self, how=signal.SIGTERM, within_s=TIMEOUT_S):
        """The exit status."""
        self.process.send_signal(how)
        return self.process.wait(within_s)


@contextmanager
def running_daemon(site_file, *, frames=1, estimates=None, command=HYDROFIX, env=None, wait=True):
    """`frames` is a number of free endpoints, or a list of them. The site's own addresses are overridden."""
    endpoints = [free_endpoint() for _ in range(frames)] if isinstance(frames, int) else list(frames)
    with ExitStack() as closing:
        daemon = RunningDaemon(site_file, endpoints, estimates or free_endpoint(), command, env, closing)
        if wait:
            daemon.wait_until_ready()
        yield daemon


def _key(name, labels):
    pairs = ",".join(f'{label}="{value}"' for label, value in sorted(labels.items()))
    return f"{name}{{{pairs}}}" if labels else name
