"""Slow and careless clients, against a real daemon."""

import socket
from contextlib import ExitStack

import psutil
import pytest

from hydrofix.service.web.http import MAX_CONNECTIONS
from tests.support.daemon import running_daemon
from tests.support.small_site import write_small_site
from tests.support.watch import fetch, released_estimate, write_journal


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("http")
    write_journal(folder / "journal", map(released_estimate, range(20_000)))
    with running_daemon(write_small_site(folder, 'journal = "journal"')) as daemon:
        yield daemon


def connect(daemon, closing, text):
    host, port = daemon.http.split(":")
    client = closing.enter_context(socket.create_connection((host, int(port))))
    client.sendall(text)
    return client


@pytest.mark.parametrize(
    "text",
    [b"", b"GET /metr", b"GET /api/v1/estimates?limit=20000 HTTP/1.1\r\nHost: a\r\n\r\n"],
    ids=["silent", "half a request", "reads nothing"],
)
def test_more_slow_clients_than_there_is_room_for_block_no_probe(daemon, text):
    files = psutil.Process(daemon.process.pid).num_fds
    before = files()
    with ExitStack() as closing:
        for _ in range(MAX_CONNECTIONS + 50):
            connect(daemon, closing, text)
        assert daemon.get("/healthz") == (200, "ok\n")
        assert daemon.metric("hydrofix_ready") == 1
        assert fetch(f"{daemon.url}/pulse.json")[0] == 200
        daemon.wait_until(lambda: files() <= before + MAX_CONNECTIONS + 5, "the surplus to be dropped")
    daemon.wait_until(lambda: files() <= before + 5, "the connections to close")
    assert daemon.get("/api/v1/estimates?limit=1")[0] == 200


def test_nothing_can_be_changed_and_a_garbled_request_leaves_no_traceback(daemon):
    for text, status in [
        (b"POST /api/v1/estimates HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\n\r\n", b"405"),
        (b"DELETE /api/v1/clips/a.wav HTTP/1.1\r\nHost: a\r\n\r\n", b"405"),
        (b"\x16\x03\x01 a client that expected TLS\r\n\r\n", b"400"),
    ]:
        with ExitStack() as closing:
            assert connect(daemon, closing, text).recv(100).split()[1] == status
    assert "Traceback" not in daemon.log
