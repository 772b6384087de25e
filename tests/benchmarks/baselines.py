"""Exhaustive scans in numpy, as fast as we can write them. They share only the modes with the locator."""

import numpy as np
from scipy.special import hankel1

from hydrofix.ocean.modes import solve_modes


def grid_axes(site):
    region, (horizontal_m, vertical_m) = site.search.region, site.search.resolution_m
    return (
        np.arange(region.range_m[0], region.range_m[1] + 1e-6, horizontal_m),
        np.arange(region.depth_m[0], region.depth_m[1] + 1e-6, vertical_m),
    )


def unit_beams(spectra):
    """`[tone, snapshot, channel]`, scaled so that powers add up to the Bartlett power."""
    beams = spectra.transpose(1, 0, 2)
    scales = np.linalg.norm(beams, axis=(1, 2), keepdims=True) * np.sqrt(len(beams))
    return np.ascontiguousarray(beams / scales, np.complex64)


class TableScan:
    """A vertical array's scan over a precomputed table of unit complex64 replicas, in three ways."""

    def __init__(self, site):
        ranges_m, depths_m = grid_axes(site)
        self.points_m = np.array([(0, range_m, depth_m) for range_m in ranges_m for depth_m in depths_m])
        receivers_m = np.array(site.hydrophones.positions_m)[:, 2]
        self.table = np.empty((len(site.signal.tones_hz), len(self.points_m), len(receivers_m)), np.complex64)
        for replicas, tone_hz in zip(self.table, site.signal.tones_hz, strict=True):
            modes = solve_modes(site.ocean, tone_hz)
            sources = hankel1(0, np.outer(ranges_m, modes.wavenumbers_per_m))[:, None] * modes.shapes(
                depths_m
            )
            fields = sources.reshape(len(replicas), -1) @ modes.shapes(receivers_m).T
            replicas[:] = fields / np.linalg.norm(fields, axis=1, keepdims=True)
        # The same numbers, cut so that a block's products stay in the processor's cache.
        parts = self.table.view(np.float32)
        self.blocks = [
            parts[:, at : at + 1024].transpose(0, 2, 1).copy() for at in range(0, parts.shape[1], 1024)
        ]
        self.ways = [self.by_tone, self.by_complex_block, self.by_real_block]

    def by_tone(self, spectra):
        powers = np.zeros(self.table.shape[1], np.float32)
        for replicas, beams in zip(self.table, unit_beams(spectra), strict=True):
            outputs = (replicas @ beams.T).view(np.float32)
            powers += np.einsum("pb,pb->p", outputs, outputs)
        return self._peak(powers)

    def by_complex_block(self, spectra):
        beams, powers = unit_beams(spectra).transpose(0, 2, 1).copy(), []
        for at in range(0, self.table.shape[1], 1024):
            outputs = (self.table[:, at : at + 1024] @ beams).view(np.float32)
            powers.append(np.einsum("tpb,tpb->p", outputs, outputs))
        return self._peak(np.concatenate(powers))

    def by_real_block(self, spectra):
        beams = unit_beams(spectra).conj()
        real_beams, powers = np.concatenate([beams, 1j * beams], axis=1).view(np.float32), []
        for block in self.blocks:
            outputs = real_beams @ block
            powers.append(np.einsum("tbp,tbp->p", outputs, outputs))
        return self._peak(np.concatenate(powers))

    def _peak(self, powers):
        return self.points_m[powers.argmax()], float(powers.max())


class VolumeScan:
    """A scan of a volume, whose table would not fit in memory.

    It is given its table of replica energies for nothing, and uses the modal structure for the rest.
    """

    def __init__(self, site):
        ranges_m, depths_m = grid_axes(site)
        self.receivers_m = np.array(site.hydrophones.positions_m, np.float32)
        # Columns one horizontal resolution apart, all over the annulus.
        self.column_count = int(np.round(2 * np.pi * ranges_m / site.search.resolution_m[0]).sum())
        self.depth_count = len(depths_m)
        self.tones = []
        for tone_hz in site.signal.tones_hz:
            modes = solve_modes(site.ocean, tone_hz)
            wavenumbers = modes.wavenumbers_per_m
            heard = modes.shapes(self.receivers_m[:, 2]) / np.sqrt(wavenumbers)
            self.tones.append(
                [each.astype(np.complex64) for each in (wavenumbers, heard, modes.shapes(depths_m))]
            )

    def powers(self, columns_m, spectra, inverse_energies):
        ranges_m = np.hypot(*(columns_m[:, None, axis] - self.receivers_m[:, axis] for axis in range(2)))[
            ..., None
        ]
        powers = np.zeros((len(columns_m), self.depth_count), np.float32)
        for (wavenumbers, heard, shapes), beams in zip(self.tones, unit_beams(spectra), strict=True):
            phases, sizes = (
                ranges_m * wavenumbers.real,
                np.exp(-ranges_m * wavenumbers.imag) / np.sqrt(ranges_m),
            )
            paths = np.empty(phases.shape, np.complex64)
            paths.real, paths.imag = np.cos(phases) * sizes, np.sin(phases) * sizes
            outputs = (beams @ (paths * heard)).reshape(-1, len(wavenumbers)) @ shapes.T
            squares = outputs.real**2 + outputs.imag**2
            powers += squares.reshape(len(columns_m), len(beams), -1).sum(axis=1) * inverse_energies
        return powers
