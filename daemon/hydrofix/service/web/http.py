"""The HTTP server: read-only, and bounded in threads and in time."""

import logging
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple

from hydrofix.errors import InputError
from hydrofix.service.feed.sockets import reaches_beyond_loopback
from hydrofix.service.throttle import ThrottledLog
from hydrofix.service.worker import STEP_S

log = logging.getLogger(__name__)

# Room for a few browsers, which open six each, beside scrapers and probes.
_MAX_CONNECTIONS = 128
_IDLE_TIMEOUT_S = 5


class Reply(NamedTuple):
    content_type: str
    body: bytes
    headers: Mapping[str, str] = {}
    status: HTTPStatus = HTTPStatus.OK


def text_reply(text: str, status: HTTPStatus = HTTPStatus.OK) -> Reply:
    return Reply("text/plain; charset=utf-8", f"{text}\n".encode(), status=status)


class HttpServer(socketserver.ThreadingTCPServer):
    """Answers GET and HEAD with `respond(path)`."""

    allow_reuse_address = True
    daemon_threads = True
    timeout = STEP_S
    request_queue_size = _MAX_CONNECTIONS

    def __init__(self, address: str, respond: Callable[[str], Reply]) -> None:
        self.respond = respond
        self._places = threading.Semaphore(_MAX_CONNECTIONS)
        self._log = ThrottledLog(log)
        host, _, port = address.rpartition(":")
        self.address_family = socket.AF_INET6 if "[" in host else socket.AF_INET
        try:
            if not host:
                raise ValueError("it has no host")
            super().__init__((host.strip("[]*"), int(port)), _Handler)
        except (OSError, ValueError, OverflowError, TypeError) as error:
            raise InputError(
                f"cannot serve HTTP on {address}: {getattr(error, 'strerror', None) or error}. "
                "Give --http, or http in [daemon], a free address such as 127.0.0.1:9465"
            ) from error
        self.url = f"http://{host}:{self.server_address[1]}/"
        if reaches_beyond_loopback(address):
            log.warning("%s is beyond loopback and has no password: it shows positions to anyone", self.url)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        if not (has_place := self._places.acquire(blocking=False)):
            self._log.warning("busy", "turned away an HTTP client: %d are connected", _MAX_CONNECTIONS)
        return has_place

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        finally:
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(error := sys.exception(), OSError):
            self._log.warning("failed", "an HTTP request failed: %r", error)


class _Handler(BaseHTTPRequestHandler):
    server: HttpServer
    timeout = _IDLE_TIMEOUT_S

    def do_GET(self) -> None:
        self.wfile.write(self._send_headers())

    def do_HEAD(self) -> None:
        self._send_headers()

    def _send_headers(self) -> bytes:
        reply = self.server.respond(self.path)
        self.send_response(reply.status)
        headers = {
            "Content-Type": reply.content_type,
            "Content-Length": str(len(reply.body)),
            **reply.headers,
        }
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        return reply.body

    def version_string(self) -> str:
        return "hydrofix"

    def log_message(self, *_: Any, **__: Any) -> None:
        """A line for each probe would bury the log."""
