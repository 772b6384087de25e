"""Messages as they travel: a topic, then a msgpack map. See docs/wire.md."""

import math
from collections.abc import Sequence
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from hydrofix import limits
from hydrofix.formats.estimate import WIRE_VERSION, Message
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import Arrivals, Frame, Spectrum

FRAME_TOPIC = b"frame"
SPECTRUM_TOPIC = b"spectrum"
ARRIVAL_TOPIC = b"arrival"
ESTIMATE_TOPIC = b"estimate"

Bytes = bytes | memoryview

_SAMPLE_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MAX_SENDER_CHARACTERS = 256
# No list or map of ours is longer. msgpack would otherwise allocate whatever length a header claims.
_MAX_ITEMS = 4 * max(limits.MAX_CHANNELS, limits.MAX_TONES)
# One byte can unpack to a list of 56 bytes, so the number of lists and maps is bounded too.
_MAX_CONTAINERS = 1024


def pack(message: Frame | Spectrum | Arrivals) -> list[bytes]:
    """The two parts to send."""
    fields: Message = {
        "v": WIRE_VERSION,
        "sender": message.sender,
        "seq": int(message.seq),
        "channels": [int(channel) for channel in message.channels],
    }
    if isinstance(message, Arrivals):
        return [ARRIVAL_TOPIC, msgpack.packb(fields | {"times_ns": list(map(int, message.times_ns))})]
    fields["time_ns"] = int(message.time_ns)
    if isinstance(message, Spectrum):
        fields["tones_hz"] = [float(tone_hz) for tone_hz in message.tones_hz]
        fields["data"] = message.spectra.astype("<c8", copy=False).tobytes()
        return [SPECTRUM_TOPIC, msgpack.packb(fields)]
    fields["sample_rate_hz"] = float(message.sample_rate_hz)
    fields["dtype"] = message.samples.dtype.name if message.samples.dtype.kind == "i" else "float32"
    fields["data"] = message.samples.astype(_SAMPLE_TYPES[fields["dtype"]], copy=False).tobytes()
    return [FRAME_TOPIC, msgpack.packb(fields)]


def unpack(parts: Sequence[Bytes]) -> Frame | Spectrum | Arrivals:
    """Raises RefusedError, and nothing else, whatever the bytes are."""
    topic, fields = _open(parts, (FRAME_TOPIC, SPECTRUM_TOPIC, ARRIVAL_TOPIC))
    channels = _channels(fields)
    header: Message = {
        "sender": _sender(fields),
        "seq": _whole_number(fields, "seq", 0),
        "channels": channels,
    }
    if topic == ARRIVAL_TOPIC:
        return Arrivals(**header, times_ns=_times_ns(fields, len(channels)))
    header["time_ns"] = _whole_number(fields, "time_ns", -(2**63))
    if topic == SPECTRUM_TOPIC:
        tones_hz = _tones_hz(fields)
        return Spectrum(
            **header, tones_hz=tones_hz, spectra=_data(fields, "<c8", len(tones_hz), len(channels))
        )
    sample_type = _SAMPLE_TYPES.get(_field(fields, "dtype", str))
    if sample_type is None:
        raise RefusedError("malformed", f"dtype must be one of {', '.join(_SAMPLE_TYPES)}")
    samples = _data(fields, sample_type, len(channels))
    rate_hz = _sample_rate_hz(fields)
    if len(samples) > limits.MAX_FRAME_S * rate_hz:
        raise RefusedError("too_large", f"it lasts over {limits.MAX_FRAME_S:.0f} s: send shorter frames")
    return Frame(**header, sample_rate_hz=rate_hz, samples=samples)


def pack_estimate(message: Message) -> list[bytes]:
    return [ESTIMATE_TOPIC, msgpack.packb(message, default=_plain_number)]


def unpack_estimate(parts: Sequence[Bytes]) -> Message:
    """Checks the keys that every estimate has."""
    _, fields = _open(parts, (ESTIMATE_TOPIC,))
    kinds = {"site": str, "seq": int, "start_ns": int, "end_ns": int, "status": str}
    for key, kind in (kinds | {"channels_used": list, "sources": list}).items():
        _field(fields, key, kind)
    return fields


def _plain_number(value: object) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot pack {type(value).__name__}")


def _open(parts: Sequence[Bytes], topics: tuple[bytes, ...]) -> tuple[bytes, Message]:
    if len(parts) != 2:
        raise RefusedError("malformed", f"it has {len(parts)} parts, and needs a topic and a msgpack map")
    if max(map(len, parts)) > limits.MAX_MESSAGE_BYTES:
        raise RefusedError(
            "too_large", f"it is over {limits.MAX_MESSAGE_BYTES // 2**20} MiB: send shorter frames"
        )
    topic = bytes(parts[0])
    if topic not in topics:
        raise RefusedError("topic", f"its topic must be {b' or '.join(topics).decode()}")
    fields = _decode(parts[1])
    if _field(fields, "v", int) != WIRE_VERSION:
        raise RefusedError("version", f"it has v = {fields['v']}, and only {WIRE_VERSION} is known")
    return topic, fields


def _decode(body: Bytes) -> Message:
    containers = 0

    def count(container: object) -> object:
        nonlocal containers
        containers += 1
        if containers > _MAX_CONTAINERS:
            raise ValueError("too many lists and maps")
        return container

    try:
        fields = msgpack.unpackb(
            body,
            list_hook=count,
            object_hook=count,
            max_array_len=_MAX_ITEMS,
            max_map_len=_MAX_ITEMS,
            strict_map_key=False,
        )
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise RefusedError("malformed", "its second part is not msgpack, or has too many items") from error
    if not isinstance(fields, dict):
        raise RefusedError("malformed", "its second part is not a map")
    return fields


def _field(fields: Message, key: str, *kinds: type) -> Any:
    if key not in fields:
        raise RefusedError("malformed", f"it has no {key}")
    if type(fields[key]) not in kinds:
        raise RefusedError(
            "malformed", f"{key} must be {kinds[0].__name__}, not {type(fields[key]).__name__}"
        )
    return fields[key]


def _whole_number(fields: Message, key: str, lowest: int) -> int:
    value: int = _field(fields, key, int)
    if not lowest <= value < 2**63:
        raise RefusedError("malformed", f"{key} is out of range")
    return value


def _sender(fields: Message) -> str:
    sender: str = _field(fields, "sender", str)
    if len(sender) > _MAX_SENDER_CHARACTERS:
        raise RefusedError("malformed", f"sender is longer than {_MAX_SENDER_CHARACTERS} characters")
    return sender


def _channels(fields: Message) -> tuple[int, ...]:
    channels = tuple(_field(fields, "channels", list))
    if set(map(type, channels)) != {int} or len(set(channels)) != len(channels):
        raise RefusedError("channels", "channels must list whole numbers, each once")
    if min(channels) < 0 or max(channels) >= limits.MAX_CHANNELS:
        raise RefusedError("channels", f"channels must lie from 0 to {limits.MAX_CHANNELS - 1}")
    return channels


def _times_ns(fields: Message, count: int) -> tuple[int, ...]:
    times_ns = tuple(_field(fields, "times_ns", list))
    # With room for the time of emission before them.
    if len(times_ns) != count or not all(type(each) is int and abs(each) < 9 * 10**18 for each in times_ns):
        raise RefusedError("malformed", "times_ns must list one whole number of nanoseconds for each channel")
    return times_ns


def _sample_rate_hz(fields: Message) -> float:
    rate_hz = float(_field(fields, "sample_rate_hz", float, int))
    if not 1 <= rate_hz <= limits.MAX_SAMPLE_RATE_HZ:
        raise RefusedError(
            "sample_rate", f"sample_rate_hz must lie from 1 to {limits.MAX_SAMPLE_RATE_HZ:.0f}"
        )
    return rate_hz


def _tones_hz(fields: Message) -> tuple[float, ...]:
    tones_hz = _field(fields, "tones_hz", list)
    if not 0 < len(tones_hz) <= limits.MAX_TONES:
        raise RefusedError("tones", f"tones_hz must list 1 to {limits.MAX_TONES} frequencies")
    if not all(type(tone_hz) in (int, float) and 0 <= tone_hz < math.inf for tone_hz in tones_hz):
        raise RefusedError("tones", "tones_hz must list finite frequencies, none negative")
    return tuple(map(float, tones_hz))


def _data(fields: Message, item_type: str, *row_shape: int) -> NDArray[Any]:
    data = _field(fields, "data", bytes)
    row_bytes = np.dtype(item_type).itemsize * math.prod(row_shape)
    if not data or len(data) % row_bytes:
        raise RefusedError("malformed", f"data has {len(data)} bytes, and needs whole rows of {row_bytes}")
    return np.frombuffer(data, item_type).reshape(-1, *row_shape)
