"""Writes recordings in the formats that libsndfile does not."""

import struct

import numpy as np


def write_sio(path, samples, order=">", record_length=64):
    length, channel_count = samples.shape
    width, rounds = samples.itemsize, -(-length // record_length)
    fields = (0, rounds * channel_count, record_length * width, channel_count, width)
    header = struct.pack(f"{order}8I", *fields, samples.dtype.kind == "f", length, 32677)
    with path.open("wb") as file:
        file.write(header.ljust(record_length * width, b" "))
        for first in range(0, length, record_length):
            for channel in samples[first : first + record_length].T:
                record = np.pad(channel, (0, record_length - len(channel)))
                file.write(record.astype(samples.dtype.newbyteorder(order)).tobytes())
    return path


def add_broadcast_time(path, date, time, samples_since_midnight):
    """Put a Broadcast Wave chunk at the head of a WAV file."""
    content = path.read_bytes()
    body = (bytes(320) + f"{date}{time}".encode() + struct.pack("<Q", samples_since_midnight)).ljust(
        602, b"\0"
    )
    chunks = b"WAVEbext" + struct.pack("<I", len(body)) + body + content[12:]
    path.write_bytes(b"RIFF" + struct.pack("<I", len(chunks)) + chunks)
