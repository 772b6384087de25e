"""The HTTP server: one thread for all connections, so that a slow client holds up no one."""

import asyncio
import logging
import socket
from collections.abc import Iterable

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from hydrofix.errors import InputError
from hydrofix.service.feed.sockets import reaches_beyond_loopback
from hydrofix.service.throttle import ThrottledLog
from hydrofix.service.worker import STEP_S

log = logging.getLogger(__name__)

# Room for forty browsers, which open six each, and far below the usual limit of 1,024 open files.
MAX_CONNECTIONS = 256
_IDLE_TIMEOUT_S = 30
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "hydrofix",
}


class HttpServer:
    """Serves while a thread repeats `step`. A handler must leave long work to a `Sideline`.

    A client past the limit is never turned away: an old connection makes room, an idle one if it can.
    """

    def __init__(self, address: str, routes: Iterable[web.RouteDef]) -> None:
        listener = _listen(address)
        self.url = f"http://{address.rpartition(':')[0]}:{listener.getsockname()[1]}/"
        if reaches_beyond_loopback(address):
            log.warning("%s is beyond loopback and has no password: it shows positions to anyone", self.url)
        self._log = ThrottledLog(log)
        self._answering: set[web.RequestHandler] = set()
        self._loop = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop.get_loop().run_until_complete(self._start(listener, routes))

    def step(self) -> None:
        self._loop.get_loop().run_until_complete(asyncio.sleep(STEP_S))
        self._make_room()

    def close(self) -> None:
        """Once the thread has stopped."""
        self._listening.close()
        for connection in self._connections.connections:
            _drop(connection)
        self._loop.close()

    async def _start(self, listener: socket.socket, routes: Iterable[web.RouteDef]) -> None:
        application = web.Application(middlewares=[self._answer])
        application.add_routes(routes)
        application.on_response_prepare.append(_add_headers)
        log.addFilter(_is_our_fault)
        runner = web.AppRunner(
            application,
            logger=log,
            access_log=None,
            keepalive_timeout=_IDLE_TIMEOUT_S,
            handler_cancellation=True,
        )
        await runner.setup()
        assert runner.server is not None
        self._connections = runner.server
        self._listening = await asyncio.get_running_loop().create_server(self._admit, sock=listener)

    def _admit(self) -> asyncio.Protocol:
        self._make_room()
        return self._connections()

    def _make_room(self) -> None:
        """A burst is admitted before any of it is counted, so this is also done at each step."""
        connections = [each for each in self._connections.connections if each.transport]
        if (surplus := len(connections) - MAX_CONNECTIONS) > 0:
            self._log.warning("busy", "dropped HTTP clients: %d are connected", len(connections))
            # The newer ones may not have had time to ask.
            older = connections[: -MAX_CONNECTIONS // 2]
            for connection in sorted(older, key=self._answering.__contains__)[:surplus]:
                _drop(connection)

    @web.middleware
    async def _answer(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._answering.add(request.protocol)
        try:
            return await handler(request)
        except InputError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        finally:
            self._answering.discard(request.protocol)


def _listen(address: str) -> socket.socket:
    host, _, port = address.rpartition(":")
    try:
        if not host:
            raise ValueError("it has no host")
        family = socket.AF_INET6 if "[" in host else socket.AF_INET
        return socket.create_server((host.strip("[]*"), int(port)), family=family)
    except (OSError, ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"cannot serve HTTP on {address}: {getattr(error, 'strerror', None) or error}. "
            "Give --http, or http in [daemon], a free address such as 127.0.0.1:9465"
        ) from error


def _drop(connection: web.RequestHandler) -> None:
    """Closing alone would wait for a client that does not read."""
    if connection.transport:
        connection.transport.abort()
    connection.force_close()


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A garbled request, or a client that hangs up, must not fill the log with tracebacks."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError))
