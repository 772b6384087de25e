"""Exhaustive scans in numpy, as fast as we can write them. They share only the modes with the locator."""

import numpy as np
from scipy.special import hankel1

from hydrofix.propagation.modes.solver import solve_modes
from tests.support.scenes import bartlett_power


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


class ModeScan:
    """The fastest full scan known for a vertical array, in single precision.

    The data are projected onto the modes once. Each tone and snapshot then takes one product of depth × mode
    by mode × range, and is weighed by stored replica energies.
    """

    def __init__(self, site):
        self.ranges_m, self.depths_m = grid_axes(site)
        receivers_m = np.array(site.hydrophones.positions_m)[:, 2]
        self._modes, self._tables = [], []
        for tone_hz in site.signal.tones_hz:
            modes = solve_modes(site.ocean, tone_hz)
            heard, shapes = modes.shapes(receivers_m), modes.shapes(self.depths_m)
            phases = np.outer(modes.wavenumbers_per_m, self.ranges_m)
            spread = np.exp(1j * phases) / np.sqrt(phases)
            weights = (1 / sum(abs((shapes * channel) @ spread) ** 2 for channel in heard)).repeat(2, axis=1)
            self._modes.append((modes.wavenumbers_per_m, heard, shapes))
            self._tables.append(
                (heard.astype("c8"), shapes.real.astype("f4"), spread.astype("c8"), weights.astype("f4"))
            )
        self.size_bytes = sum(array.nbytes for tables in self._tables for array in tables)

    def powers(self, spectra):
        """`[depth, range]`, summed over tones."""
        total = np.zeros(self._tables[0][3].shape, np.float32)
        by_tone = spectra.astype(np.complex64).transpose(1, 0, 2)
        for (heard, shapes, spread, weights), data in zip(self._tables, by_tone, strict=True):
            for amplitudes in data @ heard / np.linalg.norm(data):
                parts = shapes @ (amplitudes[:, None] * spread).view(np.float32)
                parts *= parts
                parts *= weights
                total += parts
        return total[:, ::2] + total[:, 1::2]

    def peak_power(self, spectra, contenders=32):
        """The grid's highest Bartlett power. The best points are scored again, with nothing left out."""
        powers = self.powers(spectra)
        depths, ranges = np.unravel_index(
            np.argpartition(-powers, contenders, None)[:contenders], powers.shape
        )
        replicas = [
            (hankel1(0, np.outer(self.ranges_m[ranges], wavenumbers)) * shapes[depths]) @ heard.T
            for wavenumbers, heard, shapes in self._modes
        ]
        return bartlett_power(np.stack(replicas, axis=1), spectra).max()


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
