"""A daemon's estimates, as they come."""

import logging
from collections.abc import Generator

from hydrofix.formats import wire
from hydrofix.formats.estimate import Message, Writer
from hydrofix.service.feed.security import ClientKeys
from hydrofix.service.feed.subscription import messages_from
from hydrofix.service.throttle import ThrottledLog
from hydrofix.stream.faults import RefusedError

log = logging.getLogger(__name__)


def live_estimates(endpoint: str, keys: ClientKeys | None, write: Writer) -> Generator[Message, None, None]:
    """Those that `write` can show. Goes on through restarts of the daemon, and logs what it missed."""
    throttled = ThrottledLog(log)
    last: Message | None = None
    for parts in messages_from(endpoint, keys):
        try:
            message = wire.unpack_estimate(parts)
            list(write([message]))
        except (RefusedError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            why = error if isinstance(error, RefusedError) else "a key is missing, or has the wrong type"
            throttled.warning("refused", "%s sent something that is not an estimate: %s", endpoint, why)
            continue
        next_seq = last["seq"] + 1 if last else message["seq"]
        if last and last.get("run_id") != message.get("run_id"):
            throttled.warning("restart", "the daemon has restarted: seq and track ids begin again")
            next_seq = 0
        if message["seq"] > next_seq:
            throttled.warning("missed", "missed %d estimates", message["seq"] - next_seq)
        last = message
        yield message
