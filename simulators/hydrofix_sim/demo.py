"""A real daemon, a simulated feed, and each estimate beside the truth."""

import math
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import zmq

from hydrofix.formats import wire
from hydrofix.formats.estimate import Message
from hydrofix.service.feed.sender import Sender
from hydrofix.service.feed.sockets import Socket, connect, new_socket
from hydrofix.stream.messages import NS_PER_S

if TYPE_CHECKING:
    from hydrofix_sim.event_scene import EventScene
    from hydrofix_sim.scene import Scene

SITE_FILE = Path(__file__).with_name("demo_site.toml")
PINGER_SITE_FILE = Path(__file__).with_name("demo_pinger.toml")

# Self-calibration settles long before this, unless the machine is very busy.
_LONGEST_S = 40.0
# The source has been sounding for one window already, so the first estimate need not wait for that.
_HEAD_START_S = 2
_POLL_S = 0.05
# The daemon itself gives its last windows 2 s.
_STOP_S = 10.0


class DaemonEndedError(Exception):
    """The daemon ended before the demo did."""


def run_demo(say: Callable[[str], None], *, keep_running: bool, pinger: bool = False) -> None:
    """Ends by itself or on KeyboardInterrupt, and stops the daemon either way."""
    duration_s = math.inf if keep_running else _LONGEST_S
    site_file, scoreboard = PINGER_SITE_FILE if pinger else SITE_FILE, None
    with suppress(KeyboardInterrupt), ExitStack() as closing:
        publisher = closing.enter_context(Sender("tcp://127.0.0.1:*"))
        daemon = closing.enter_context(_served(site_file, publisher.endpoint))
        # These take a second or two to load, and so does the daemon.
        from hydrofix_sim.demo_scenes import staged
        from hydrofix_sim.messages import this_second_ns

        daemon.wait_until(daemon.is_listening)
        say(f"The live page is at\nhttp://127.0.0.1:{daemon.http_port}/")
        say("Waiting for the daemon. Its first start compiles kernels, and so takes longer.\n")
        daemon.wait_until(publisher.has_subscriber)
        # Only now, since the daemon has just compiled the kernels that the simulator needs too.
        scene, scoreboard = staged(site_file, duration_s)
        say(scoreboard.introduction())
        start_ns = this_second_ns() - _HEAD_START_S * NS_PER_S
        for estimate in _estimates(scene, start_ns, publisher, daemon):
            say(scoreboard.row(estimate, start_ns))
            if scoreboard.has_shown_enough and not keep_running:
                break
    if scoreboard:
        say(scoreboard.summary())


class _Daemon:
    def __init__(self, process: subprocess.Popen[bytes], subscriber: Socket, http_port: int) -> None:
        self._process, self._subscriber, self.http_port = process, subscriber, http_port

    def is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.http_port)) == 0

    def wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._require_running()
            time.sleep(_POLL_S)

    def estimates_until(self, deadline_s: float) -> Iterator[Message]:
        self._require_running()
        while self._subscriber.poll(max(0, round(1000 * (deadline_s - time.monotonic())))):
            yield wire.unpack_estimate(self._subscriber.recv_multipart())

    def _require_running(self) -> None:
        if (status := self._process.poll()) is not None:
            raise DaemonEndedError(f"the daemon ended with status {status}: its log is above")


@contextmanager
def _served(site_file: Path, frames_endpoint: str) -> Iterator[_Daemon]:
    estimates_port, http_port = _free_ports()
    estimates_endpoint = f"tcp://127.0.0.1:{estimates_port}"
    command = [sys.executable, "-m", "hydrofix", "serve", str(site_file), f"--frames={frames_endpoint}"]
    command += [f"--estimates={estimates_endpoint}", f"--http=127.0.0.1:{http_port}"]
    with (
        tempfile.TemporaryDirectory(prefix="hydrofix-demo-") as folder,
        zmq.Context() as context,
        new_socket(context, zmq.SUB) as subscriber,
    ):
        command += [f"--clips-dir={folder}", f"--state-dir={folder}/state"]
        subscriber.subscribe(wire.ESTIMATE_TOPIC)
        connect(subscriber, estimates_endpoint)
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        try:
            yield _Daemon(process, subscriber, http_port)
        finally:
            _stop(process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_STOP_S)
    finally:
        process.kill()
        process.wait()


def _free_ports() -> tuple[int, int]:
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        return one.getsockname()[1], other.getsockname()[1]


def _estimates(
    scene: "Scene | EventScene", start_ns: int, publisher: Sender, daemon: _Daemon
) -> Iterator[Message]:
    """Publishes the scene in real time, and gives what comes back meanwhile."""
    began_s = time.monotonic() - _HEAD_START_S
    for sound in scene.sounds(start_ns):
        yield from daemon.estimates_until(began_s + sound.to_s)
        publisher.send(sound.message)
