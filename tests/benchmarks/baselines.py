"""Exhaustive scans in numpy, as fast as we can write them. They share only the modes with the locator."""

import numpy as np
from scipy.special import hankel1

from hydrofix.propagation.modes.solver import solve_modes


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


def _blocks(table, points):
    """`[tone, channel, point]` pieces, small enough that their products stay in the processor's cache."""
    return [table[:, at : at + points].transpose(0, 2, 1).copy() for at in range(0, table.shape[1], points)]


def _summed_squares(beams, blocks):
    outputs = ((beams @ block).view(np.float32) for block in blocks)
    return np.concatenate([np.einsum("tbp,tbp->p", each, each) for each in outputs])


class TableScan:
    """A vertical array's scan over a precomputed table of unit complex64 replicas, in two ways."""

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
        # The same numbers in the two layouts that were quickest, of many, for one snapshot and for eight.
        self.complex_blocks = _blocks(self.table, 8192)
        self.real_blocks = _blocks(self.table.view(np.float32), 256)
        self.ways = [self.by_complex_block, self.by_real_block]

    def by_complex_block(self, spectra):
        squares = _summed_squares(unit_beams(spectra), self.complex_blocks)
        return self._peak(squares[::2] + squares[1::2])

    def by_real_block(self, spectra):
        beams = unit_beams(spectra).conj()
        real_beams = np.concatenate([beams, 1j * beams], axis=1).view(np.float32)
        return self._peak(_summed_squares(real_beams, self.real_blocks))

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
