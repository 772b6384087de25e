"""Samples from GNU Radio's ZMQ PUB sink, which says nothing of their time or of what it left out."""

import logging
import math
import time
from collections.abc import Iterator

from hydrofix.errors import InputError
from hydrofix.formats.pcm import Gap, PcmStream
from hydrofix.formats.wire import Bytes
from hydrofix.service.feed.subscription import Subscription, subscribed

log = logging.getLogger(__name__)

# A flowgraph's buffers make its samples come in bursts, so a shorter delay means nothing.
_LEAST_PAUSE_S = 0.5
# Time for samples that were only held up on the way to catch up.
_CATCH_UP_S = 1.0
# No converter's clock is slower than this.
_SLOWEST_CLOCK = 1e-3


def gnuradio_chunks(endpoint: str, stream: PcmStream) -> Iterator[Bytes | Gap]:
    """The samples, with a gap for the time that the source was away.

    The lag is this machine's time less that of the samples so far. A gap is a lasting rise in it, after a new
    connection or, unless the stream states its start and so may be a recording, after a pause.
    """
    with subscribed(endpoint) as subscription:
        source = _Source(subscription, stream)
        yield source.wait()
        usual_lag_s, connections = source.lag_s, subscription.connections
        while True:
            asked_s = time.monotonic()
            chunks = [source.wait()]
            waited_s = time.monotonic() - asked_s
            lag_s = source.lag_s
            has_paused = stream.start_ns is None and min(waited_s, lag_s - usual_lag_s) > _LEAST_PAUSE_S
            if (is_new := subscription.connections != connections) or has_paused:
                connections, until_s = subscription.connections, time.monotonic() + _CATCH_UP_S
                while not is_new and lag_s - usual_lag_s > _LEAST_PAUSE_S and (chunk := source.wait(until_s)):
                    chunks.append(chunk)
                    lag_s = min(lag_s, source.lag_s)
                if is_new or lag_s - usual_lag_s > _LEAST_PAUSE_S:
                    gap_s, usual_lag_s = max(lag_s - usual_lag_s, 0), lag_s
                    log.warning("%s was away for %.1f s, which is left as a gap", endpoint, gap_s)
                    yield Gap(gap_s)
            usual_lag_s = min(lag_s, usual_lag_s + _SLOWEST_CLOCK * waited_s)
            yield from chunks


class _Source:
    def __init__(self, subscription: Subscription, stream: PcmStream) -> None:
        self._subscription, self._stream = subscription, stream
        self._sampled_s = self.lag_s = 0.0

    def wait(self, until_s: float = math.inf) -> Bytes:
        """The next samples, without the key that may come before them; none if the time is up."""
        while time.monotonic() < until_s:
            if (parts := self._subscription.wait()) and (size := len(parts[-1])):
                rows, spare = divmod(size, self._stream.row_bytes)
                if spare:
                    raise InputError(
                        f"{self._subscription.endpoint} sent {size} bytes, which is not whole rows of "
                        f"{self._stream.row_bytes}: give the sink a vector length of --channels and the type "
                        "of --format, and turn Pass Tags off"
                    )
                self._sampled_s += rows / self._stream.sample_rate_hz
                self.lag_s = time.monotonic() - self._sampled_s
                return parts[-1]
        return b""
