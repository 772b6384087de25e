"""Replicas, the fields that candidate sources would give, in the layout that the kernels share.

That layout is float32 `[block, tone, channel, (real, imaginary), lane]`, with `SIMD_WIDTH` points to a block.
"""

from typing import Any, Protocol

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.simd import SIMD_WIDTH, load, padded, simd_kernel, store, zeros
from hydrofix.table_cache import TableStore


class FastScan(Protocol):
    """Bartlett power over one grid of columns and depths, without forming a replica."""

    @property
    def size_bytes(self) -> int: ...

    def powers(self, data_vectors: Complexes, used: Reals, out: Reals) -> None:
        """Σ_tone Σ_vector |replica · vector|² / |replica|² over the channels `used`, as `[column, depth]`."""


class PropagationModel(Protocol):
    """Warm tables that give replicas anywhere in the region that they were built for."""

    @property
    def size_bytes(self) -> int: ...

    @property
    def is_near_field(self) -> bool:
        """Whether the field has nulls far thinner in depth than its average rate of change shows."""

    def replica_blocks(self, points_m: Reals) -> Reals: ...

    def fast_scan(self, columns_m: Reals, depths_m: Reals, cache: TableStore) -> FastScan | None:
        """For these depths under `columns_m[column, (x, y, unused)]`, if the model has one."""


def replicas_of(model: PropagationModel, points_m: Reals) -> Complexes:
    """As `[point, tone, channel]`."""
    return from_blocks(model.replica_blocks(points_m), len(points_m))


def to_blocks(replicas: Complexes) -> Reals:
    """From complex `[point, tone, channel]`."""
    points, tones, channels = replicas.shape
    whole = np.zeros((padded(points), tones, channels), np.complex64)
    whole[:points] = replicas
    return np.ascontiguousarray(
        np.moveaxis(whole.view(np.float32).reshape(-1, SIMD_WIDTH, tones, channels, 2), 1, -1)
    )


@simd_kernel
def from_blocks(blocks: Reals, points: int) -> Complexes:
    """To complex64 `[point, tone, channel]`."""
    replicas = np.empty((points, blocks.shape[1], blocks.shape[2]), np.complex64)
    for point in range(points):
        block, lane = blocks[point // SIMD_WIDTH], point % SIMD_WIDTH
        for tone in range(len(block)):
            for channel in range(block.shape[1]):
                replicas[point, tone, channel] = complex(
                    block[tone, channel, 0, lane], block[tone, channel, 1, lane]
                )
    return replicas


@simd_kernel
def replicas_to_shares(blocks: Reals, vectors: Any, used: Reals) -> Reals:
    """Σ_vector |replica · vector|² / |replica|² as `[tone, point]`, over the channels where `used` is 1."""
    tones, channels = blocks.shape[1], blocks.shape[2]
    shares = np.empty((tones, len(blocks) * SIMD_WIDTH), np.float32)
    for block in range(len(blocks)):
        for tone in range(tones):
            energy = zeros() + 1e-36
            for channel in range(channels):
                real = load(blocks, (block, tone, channel, 0, 0))
                imag = load(blocks, (block, tone, channel, 1, 0))
                energy += (real * real + imag * imag) * used[channel]
            power = zeros()
            for vector in range(vectors.shape[1]):
                real_real = imag_imag = real_imag = imag_real = zeros()
                for channel in range(channels):
                    gain = vectors[tone, vector, channel]
                    real = load(blocks, (block, tone, channel, 0, 0))
                    imag = load(blocks, (block, tone, channel, 1, 0))
                    real_real, imag_imag = real_real + real * gain.real, imag_imag + imag * gain.imag
                    real_imag, imag_real = real_imag + real * gain.imag, imag_real + imag * gain.real
                real, imag = real_real - imag_imag, real_imag + imag_real
                power += real * real + imag * imag
            store(shares, (tone, block * SIMD_WIDTH), power / energy)
    return shares


@simd_kernel
def replicas_to_powers(blocks: Reals, vectors: Any, used: Reals) -> Reals:
    """The shares, summed over tones."""
    shares = replicas_to_shares(blocks, vectors, used)
    powers = np.zeros(shares.shape[1])
    for tone in range(len(shares)):
        for point in range(len(powers)):
            powers[point] += shares[tone, point]
    return powers
