"""Publishes raw samples from standard input or from GNU Radio."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator

from hydrofix.errors import InputError
from hydrofix.formats.wire import Bytes
from hydrofix.service.feed.sender import Sender
from hydrofix.service.feed.subscription import messages_from
from hydrofix.service.throttle import ThrottledLog
from hydrofix.stream.messages import Frame

log = logging.getLogger(__name__)

_READ_BYTES = 2**20


def standard_input() -> Iterator[Bytes]:
    if sys.stdin.isatty():
        raise InputError("standard input is a terminal: pipe raw samples in, or give --gnuradio")
    return iter(lambda: os.read(sys.stdin.fileno(), _READ_BYTES), b"")


def gnuradio_items(endpoint: str, row_bytes: int) -> Iterator[Bytes]:
    """The samples from a ZMQ PUB sink, without the key that may come before them."""
    for *_, items in messages_from(endpoint):
        if len(items) % row_bytes:
            raise InputError(
                f"{endpoint} sent {len(items)} bytes, which is not whole rows of {row_bytes}: give the sink "
                "a vector length of --channels and the type of --format, and turn Pass Tags off"
            )
        yield items


def relay(frames: Iterable[Frame], sender: Sender) -> None:
    log.info("waiting for a daemon to connect to %s", sender.endpoint)
    sender.wait_for_subscriber()
    log.info("sending")
    throttled = ThrottledLog(log)
    count = 0
    for frame in frames:
        if not sender.has_subscriber():
            throttled.warning("unheard", "no daemon is connected, and a frame was lost")
        sender.send(frame)
        count += len(frame.samples)
    if not count:
        raise InputError("the input held no samples: check the command that writes it")
    log.info("sent %d samples of each channel", count)
