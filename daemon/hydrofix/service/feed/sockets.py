"""How every ZeroMQ socket is opened, bound and connected."""

import errno
import ipaddress
import logging
import os
import socket as plain
from pathlib import Path

import zmq

from hydrofix.errors import InputError

log = logging.getLogger(__name__)

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

# A peer that vanished is noticed in about a minute. ZeroMQ's own heartbeats would do it too, but they
# abort the process when a receive queue stays full (zeromq/libzmq#3937).
_KEEPALIVE = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 30,
    zmq.TCP_KEEPALIVE_INTVL: 10,
    zmq.TCP_KEEPALIVE_CNT: 3,
}
# A publisher hears only subscriptions and handshakes.
_MAX_SUBSCRIPTION_BYTES = 4096


def new_socket(context: Context, kind: int) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    for option, value in _KEEPALIVE.items():
        socket.setsockopt(option, value)
    if kind == zmq.XPUB:
        socket.maxmsgsize = _MAX_SUBSCRIPTION_BYTES
    return socket


def bind(socket: Socket, endpoint: str) -> str:
    """Returns the endpoint with any `*` port filled in."""
    socket.ipv6 = "[" in endpoint
    try:
        if endpoint.startswith("ipc://") and _is_taken(Path(endpoint.removeprefix("ipc://"))):
            raise zmq.ZMQError(zmq.EADDRINUSE)
        socket.bind(endpoint.replace("//localhost:", "//127.0.0.1:"))
    except zmq.ZMQError as error:
        raise InputError(
            f"cannot bind {endpoint}: {_cause(error)}. "
            "Give a free address of this machine, such as tcp://127.0.0.1:5560"
        ) from error
    bound = socket.getsockopt_string(zmq.LAST_ENDPOINT)
    if socket.mechanism != zmq.CURVE:
        warn_if_exposed(bound)
    return bound


def _is_taken(path: Path) -> bool:
    """libzmq deletes whatever is at an ipc path. That is right only for a socket whose owner has gone."""
    if not os.path.exists(path) or not hasattr(plain, "AF_UNIX"):  # noqa: PTH110 - Path's raises on a long name
        return False
    with plain.socket(plain.AF_UNIX) as probe:
        probe.setblocking(False)
        return not path.is_socket() or probe.connect_ex(str(path)) != errno.ECONNREFUSED


def connect(socket: Socket, endpoint: str) -> None:
    socket.ipv6 = "[" in endpoint
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        raise InputError(
            f"cannot connect to {endpoint}: {_cause(error)}. Write it like tcp://127.0.0.1:5555"
        ) from error


def _cause(error: zmq.ZMQError) -> str:
    return str(error).partition(" (addr=")[0]


def warn_if_exposed(endpoint: str) -> None:
    """For an endpoint that has no keys."""
    if reaches_beyond_loopback(endpoint):
        log.warning(
            "%s is beyond loopback and has no keys: anyone on that network can read or forge it", endpoint
        )


def reaches_beyond_loopback(address: str) -> bool:
    """For a ZeroMQ endpoint or a HOST:PORT."""
    if address.startswith(("ipc://", "inproc://")):
        return False
    host = address.rpartition("//")[2].rpartition(":")[0].strip("[]")
    try:
        return not ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host != "localhost"
