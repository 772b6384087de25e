"""Writes recordings in the formats that libsndfile does not."""

import struct

import h5py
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


def write_mat_73(path, variables):
    """MATLAB's header in front of an HDF5 file, which holds each matrix transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, matrix in variables.items():
            file.create_dataset(name, data=matrix.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def add_chunk(path, name, body):
    """Put a chunk at the head of a WAV file, or keep it in a FLAC file as `flac` does."""
    content, chunk = path.read_bytes(), name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)
    if content.startswith(b"fLaC"):
        path.write_bytes(content[:42] + b"\2" + (4 + len(chunk)).to_bytes(3) + b"riff" + chunk + content[42:])
    else:
        path.write_bytes(
            b"RIFF" + struct.pack("<I", len(content) - 8 + len(chunk)) + b"WAVE" + chunk + content[12:]
        )
    return path


def add_broadcast_time(path, date, time, samples_since_midnight):
    body = bytes(320) + f"{date}{time}".encode() + struct.pack("<Q", samples_since_midnight)
    add_chunk(path, b"bext", body.ljust(602, b"\0"))


def harp_chunk(stretches, channel_count, rate_hz, version=1):
    """For 16-bit samples. A stretch is its first sample, and its minutes and ms after noon on 2024-01-31."""
    padding = bytes(4 * channel_count * (version == 2))
    chunk = struct.pack("<B35xH18x", version, len(stretches)) + padding
    for sample, minute, ms in stretches:
        offset = 200 + 2 * channel_count * sample
        chunk += struct.pack("<6BHI8xI8x", 24, 1, 31, 12, minute, 0, ms, offset, rate_hz) + padding
    return chunk
