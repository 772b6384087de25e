"""Publishes raw samples from standard input or from GNU Radio."""

import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator

from hydrofix.errors import InputError
from hydrofix.formats.wire import Bytes
from hydrofix.service.feed.sender import Sender
from hydrofix.service.throttle import ThrottledLog
from hydrofix.stream.messages import NS_PER_S, Frame

log = logging.getLogger(__name__)

_READ_BYTES = 2**20
# A subscriber that takes nothing for this long is frozen, and not merely busy.
_LONGEST_WAIT_S = 5.0


def standard_input() -> Iterator[Bytes]:
    if sys.stdin.isatty():
        raise InputError("standard input is a terminal: pipe raw samples in, or give --gnuradio")
    return iter(lambda: os.read(sys.stdin.fileno(), _READ_BYTES), b"")


def relay(frames: Iterable[Frame], sender: Sender) -> None:
    """A file can wait for a slow subscriber, and a sound card cannot.

    So the input is held up only for as long as it has lately run ahead of twice real time.
    """
    log.info("waiting for a daemon to connect to %s", sender.endpoint)
    sender.wait_for_subscriber()
    log.info("sending")
    throttled = ThrottledLog(log)
    count, patience_s, asked_s = 0, 0.0, time.monotonic()
    for frame in frames:
        patience_s += frame.duration_ns / NS_PER_S / 2 - (time.monotonic() - asked_s)
        patience_s = min(max(patience_s, 0), _LONGEST_WAIT_S)
        if not sender.has_subscriber():
            throttled.warning("unheard", "no daemon is connected, and a frame was lost")
        if not sender.send_within(frame, patience_s):
            throttled.warning("frozen", "a subscriber is not keeping up, and loses frames until it does")
        count, asked_s = count + len(frame.samples), time.monotonic()
    if not count:
        raise InputError("the input held no samples: check the command that writes it")
    log.info("sent %d samples of each channel", count)
