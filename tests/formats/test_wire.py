import contextlib
import math
from dataclasses import replace

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydrofix.formats import wire
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import Arrivals
from tests.support.feeds import Listener, frames

HEADER = {"v": 1, "sender": "a", "seq": 3, "time_ns": 5, "channels": [4, 1]}
FRAME = HEADER | {"sample_rate_hz": 1000, "dtype": "int16", "data": b"\x01\x00\xff\xff" * 2500}
SPECTRUM = HEADER | {"tones_hz": [49.3], "data": np.array([1 + 2j, 3], "<c8").tobytes()}

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)
values = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


def test_messages_written_by_hand_are_read_and_unknown_keys_ignored():
    frame = wire.unpack([b"frame", msgpack.packb(FRAME | {"gain": {7: [1]}})])
    assert (frame.sender, frame.seq, frame.time_ns, frame.channels) == ("a", 3, 5, (4, 1))
    assert frame.samples.tolist() == [[1, -1]] * 2500
    spectrum = wire.unpack([b"spectrum", msgpack.packb(SPECTRUM)])
    assert spectrum.spectra.tolist() == [[[1 + 2j, 3]]]
    assert msgpack.unpackb(wire.pack(frame)[1]) == FRAME
    assert msgpack.unpackb(wire.pack(spectrum)[1]) == SPECTRUM


@pytest.mark.parametrize("dtype", [">i2", "<i4", "<f8"])
def test_samples_of_any_byte_order_and_layout_are_sent(dtype):
    (frame,) = frames(0.1, dtype="int16")
    samples = np.asfortranarray(frame.samples.astype(dtype))
    sent = replace(frame, samples=samples, seq=np.int64(1))
    np.testing.assert_array_equal(wire.unpack(wire.pack(sent)).samples, frame.samples)


def test_arrivals_on_the_wire():
    sent = Arrivals(sender="tags", seq=3, channels=(2, 0), times_ns=(2**60, 2**60 + 1))
    assert vars(wire.unpack(wire.pack(sent))) == vars(sent)
    with pytest.raises(RefusedError, match="for each channel"):
        wire.unpack(wire.pack(Arrivals(sender="tags", seq=3, channels=(2, 0), times_ns=(1,))))


def test_numpy_scalars_in_an_estimate_are_packed():
    _, body = wire.pack_estimate({"a": np.float32(0.5), "b": [np.int64(2)], "c": np.bool_(True)})
    assert msgpack.unpackb(body) == {"a": 0.5, "b": [2], "c": True}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"v": 2}, "version"),
        ({"v": True}, "malformed"),
        ({"seq": -1}, "malformed"),
        ({"time_ns": 1.5}, "malformed"),
        ({"sender": "x" * 257}, "malformed"),
        ({"dtype": "object"}, "malformed"),
        ({"data": b"abc"}, "malformed"),
        ({"data": b""}, "malformed"),
        ({"extra": [[[]] * 1000] * 1000}, "malformed"),
        ({"channels": []}, "channels"),
        ({"channels": [1, 1]}, "channels"),
        ({"channels": [0, 1024]}, "channels"),
        ({"sample_rate_hz": math.nan}, "sample_rate"),
        ({"sample_rate_hz": 2e6}, "sample_rate"),
        ({"data": 4 * 3601 * 1000}, "too_large"),
        ({"data": 2**26}, "too_large"),
    ],
)
def test_each_refusal_has_its_reason(change, reason):
    fields = FRAME | ({"data": bytes(change["data"])} if "data" in change else change)
    with pytest.raises(RefusedError) as refusal:
        wire.unpack([b"frame", msgpack.packb(fields)])
    assert refusal.value.reason == reason


@seeded
@given(st.lists(st.sampled_from([b"frame", b"spectrum", b"estimate"]) | st.binary(), max_size=3))
def test_arbitrary_bytes_are_refused(parts):
    for unpack in (wire.unpack, wire.unpack_estimate):
        with pytest.raises(RefusedError):
            unpack(parts)


def assert_taken_or_refused(topic, body):
    """A good feed must still work afterwards."""
    heard = Listener()
    with contextlib.suppress(RefusedError):
        heard.hear([wire.unpack([topic, body])])
    heard.wait(20).hear(frames(3, sender="good", length=1000, from_s=100)).wait(20)
    assert heard.starts_s[-2:] == [100, 101]


@seeded
@given(st.dictionaries(st.sampled_from(list(FRAME | SPECTRUM)), values, max_size=2))
def test_arbitrary_values_never_crash_the_stream(change):
    for topic, fields in ((b"frame", FRAME), (b"spectrum", SPECTRUM)):
        assert_taken_or_refused(topic, msgpack.packb(fields | change))


@seeded
@given(st.integers(0, 110), st.binary(min_size=1, max_size=3))
def test_damaged_bytes_never_crash_the_stream(at, damage):
    for topic, fields in ((b"frame", FRAME), (b"spectrum", SPECTRUM)):
        body = msgpack.packb(fields)
        assert_taken_or_refused(topic, body[:at] + damage + body[at + len(damage) :])
