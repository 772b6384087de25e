import subprocess
import threading

import numpy as np
import pytest
import zmq
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.errors import InputError
from hydrofix.formats import wire
from hydrofix.formats.pcm import PcmStream
from hydrofix.service.feed.sender import Sender
from hydrofix.service.feed.sockets import new_socket
from hydrofix.service.feed.subscription import messages_from
from tests.support.daemon import HYDROFIX, TIMEOUT_S, free_endpoint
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


def test_gnu_radios_raw_stream_becomes_frames():
    """Its sink sends an optional key, then any number of items."""
    samples = np.arange(600, dtype="<f4").reshape(-1, 3)
    endpoint = free_endpoint()
    with zmq.Context() as context, context.socket(zmq.XPUB) as sink:
        port = sink.bind_to_random_port("tcp://127.0.0.1")
        options = ["--rate=1000", "--channels=3", "--format=f32", f"--endpoint={endpoint}"]
        with subprocess.Popen([*HYDROFIX, "feed", f"--gnuradio=tcp://127.0.0.1:{port}", *options]) as feed:

            def play():
                sink.recv()
                sink.send(samples[:37].tobytes())
                sink.send_multipart([b"key", samples[37:].tobytes()])

            try:
                threading.Thread(target=play, daemon=True).start()
                messages = messages_from(endpoint)
                received = [wire.unpack(next(messages)).samples for _ in range(2)]
            finally:
                feed.terminate()
    np.testing.assert_array_equal(np.concatenate(received), samples)


def test_watch_passes_over_what_is_not_an_estimate():
    good = {"v": 1, "site": "s", "seq": 0, "start_ns": 0, "end_ns": 1, "status": "no_source"}
    good |= {"channels_used": [], "sources": []}
    with Sender(free_endpoint()) as publisher:
        command = [*HYDROFIX, "watch", publisher.endpoint, "--count=2"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
            assert publisher.wait_for_subscriber(TIMEOUT_S)
            for message in (good, {"v": 1}, good | {"sources": [{}]}, good | {"seq": 4}):
                publisher.send_parts(wire.pack_estimate(message))
            out, log = watch.communicate(timeout=TIMEOUT_S)
    assert (watch.returncode, out.count("no source")) == (0, 2)
    assert "not an estimate" in log
    assert "missed 3 estimates" in log
