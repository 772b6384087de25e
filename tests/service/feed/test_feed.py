import subprocess
import threading
import time
from contextlib import contextmanager
from itertools import pairwise
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
import zmq
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.errors import InputError
from hydrofix.formats import wire
from hydrofix.formats.pcm import PcmStream
from hydrofix.service.feed import relay
from hydrofix.service.feed.sender import Sender
from hydrofix.service.feed.sockets import new_socket
from hydrofix.service.feed.subscription import messages_from, subscribed
from tests.support.daemon import HYDROFIX, TIMEOUT_S, free_endpoint, wait_until
from tests.support.feeds import frames


def test_24_bit_samples_are_cut_into_frames_wherever_the_chunks_end(caplog):
    values = [0, 1, -1, 2**23 - 1, -(2**23), 5] * 50
    raw = b"".join(value.to_bytes(3, "little", signed=True) for value in values) + b"\0"
    stream = PcmStream("a", "s24", 1000, range(4, 6), start_ns=7)
    first, second = stream.frames(raw[at : at + 7] for at in range(0, len(raw), 7))
    assert np.concatenate([first.samples, second.samples]).ravel().tolist() == [
        256 * value for value in values
    ]
    assert (second.seq, second.time_ns, second.channels) == (1, 100_000_007, (4, 5))
    assert "1 stray bytes" in caplog.text


def test_a_wav_header_is_not_taken_for_samples():
    with pytest.raises(InputError, match="raw"):
        list(PcmStream("a", "s16", 1000, range(2)).frames([b"RIFF" + bytes(100)]))


@pytest.mark.parametrize(
    "arguments",
    [
        "feed --rate=nan --channels=2",
        "feed --rate=1000 --channels=2000",
        "feed --rate=1000 --channels=2 --start=noon",
        "feed --rate=1000 --channels=2 --endpoint=5555",
        "watch 5556",
        "watch --json --nmea",
        "watch --daemon-key=daemon.key",
    ],
)
def test_mistakes(arguments):
    result = CliRunner().invoke(app, arguments)
    assert (result.exit_code, result.stderr[:6]) == (2, "error:")


def test_a_publisher_loses_neither_its_first_burst_nor_its_last_frames():
    feed = frames(20, length=4)

    def publish(endpoint):
        with Sender(endpoint) as publisher:
            publisher.wait_for_subscriber(TIMEOUT_S)
            for frame in feed:
                publisher.send(frame)

    endpoint = free_endpoint()
    threading.Thread(target=publish, args=[endpoint], daemon=True).start()
    received = zip(feed, messages_from(endpoint), strict=False)
    assert [wire.unpack(parts).seq for _, parts in received] == list(range(5000))


def test_a_vanished_peer_is_found_by_keepalive_and_not_by_the_heartbeats_that_abort_libzmq():
    with zmq.Context() as context, new_socket(context, zmq.SUB) as socket:
        assert (socket.tcp_keepalive, socket.heartbeat_ivl, socket.linger) == (1, 0, 0)


@contextmanager
def running_feed(*options, **pipes):
    endpoint = free_endpoint()
    with subprocess.Popen([*HYDROFIX, "feed", f"--endpoint={endpoint}", *options], **pipes) as process:
        try:
            yield process, endpoint
        finally:
            process.kill()


def test_a_frozen_subscriber_holds_up_neither_the_input_nor_the_others():
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        running_feed("--rate=48000", "--channels=4", **pipes) as (feed, endpoint),
        subscribed(endpoint) as frozen,
        subscribed(endpoint) as healthy,
    ):
        wait_until(lambda: [each.wait() or each.is_connected for each in (frozen, healthy)] == [True, True])
        threading.Thread(target=feed.stdin.write, args=[bytes(38_400 * 3001)], daemon=True).start()
        seqs = [wire.unpack(wait_until(healthy.wait, timeout_s=60)).seq]
        while seqs[-1] < 2999:
            seqs.append(wire.unpack(wait_until(healthy.wait, timeout_s=60)).seq)
        feed.kill()
        assert seqs == list(range(seqs[0], 3000))
        assert b"not keeping up" in feed.stderr.read()


@pytest.mark.parametrize(("wait_s", "longest_wait_s"), [(0.1, 0), (0, 5)])
def test_only_an_input_that_outruns_the_clock_is_made_to_wait(monkeypatch, wait_s, longest_wait_s):
    now_s, patience_s = [0.0], []

    def arriving():
        for frame in frames(30):
            now_s[0] += wait_s
            yield frame

    monkeypatch.setattr(relay, "time", SimpleNamespace(monotonic=lambda: now_s[0]))
    sender = Mock(send_within=lambda frame, seconds: not patience_s.append(seconds))
    relay.relay(arriving(), sender)
    assert max(patience_s) == longest_wait_s


@contextmanager
def gnuradio_sink(endpoint):
    with zmq.Context() as context, context.socket(zmq.XPUB) as sink:
        sink.rcvtimeo = 1000 * TIMEOUT_S
        sink.bind(endpoint)
        sink.recv()
        yield sink


def test_gnu_radios_stream_keeps_true_time_through_a_delay_a_pause_and_a_restart():
    """Its sink sends an optional key, then any number of items. Here each holds the time of its sampling."""
    source, count = free_endpoint(), 0
    options = [f"--gnuradio={source}", "--rate=1000", "--channels=1", "--format=f32"]

    def play(sink, duration_s, *, from_s=None):
        nonlocal count
        from_s = from_s or time.time()
        for first_s in from_s + np.arange(round(20 * duration_s)) / 20:
            time.sleep(max(0, first_s + 0.05 - time.time()))
            items = (first_s - began_s + np.arange(50) / 1000).astype("<f4")
            sink.send_multipart([b"key"] * (count % 100 == 0) + [items.tobytes()])
            count += 50
        return from_s + duration_s

    with running_feed(*options) as (_, endpoint), subscribed(endpoint) as daemon:
        with gnuradio_sink(source) as sink:
            began_s = time.time()
            end_s = play(sink, 0.5)
            time.sleep(1)
            play(sink, 1.25, from_s=end_s)
            time.sleep(1.5)
            play(sink, 1.25)
        time.sleep(1)
        with gnuradio_sink(source) as sink:
            play(sink, 0.5)
        received = []
        while sum(len(frame.samples) for frame in received) < count:
            received.append(wire.unpack(wait_until(daemon.wait)))
    assert [frame.seq for frame in received] == list(range(len(received)))
    assert sum(one.end_ns != other.time_ns for one, other in pairwise(received)) == 2
    for frame in received:
        assert frame.time_ns / 1e9 - began_s == pytest.approx(frame.samples[0, 0], abs=0.4)
        assert np.ptp(frame.samples) < 0.1


def test_watch_passes_over_what_is_not_an_estimate():
    good = {"v": 1, "site": "s", "seq": 0, "start_ns": 0, "end_ns": 1, "status": "no_source"}
    good |= {"channels_used": [], "sources": []}
    with Sender(free_endpoint()) as publisher:
        command = [*HYDROFIX, "watch", publisher.endpoint, "--count=2"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
            assert publisher.wait_for_subscriber(TIMEOUT_S)
            for message in (good, {"v": 1}, good | {"sources": [{}]}, good | {"seq": 3, "run_id": "next"}):
                publisher.send_parts(wire.pack_estimate(message))
            out, log = watch.communicate(timeout=TIMEOUT_S)
    assert (watch.returncode, out.count("no source")) == (0, 2)
    assert "not an estimate" in log
    assert "has restarted" in log
    assert "missed 3 estimates" in log
