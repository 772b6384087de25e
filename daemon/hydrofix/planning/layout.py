"""What an array's shape keeps it from telling apart."""

import itertools
from dataclasses import replace

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.formats.site import Site
from hydrofix.locate.space import Space
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.planning.trials import spread_over
from hydrofix.propagation.groups import group_arrays
from hydrofix.propagation.modes.solver import Modes

# A lobe within 0.5 dB of the main one is its twin, once there is any noise.
_TWIN_POWER = 0.9
# Hydrophones nearer to a line than this many wavelengths hear both sides alike.
_IN_LINE_WAVELENGTHS = 1 / 16
_STEERINGS = 19
_MIRRORED_PLACES = 400


class Layout:
    """The hydrophones in use, and the line that fits them best when seen from above."""

    def __init__(self, site: Site) -> None:
        # Each group is an array by itself, taken about its own foot.
        feet = [(each, each.positions_m[0]) for each in group_arrays(site.hydrophones)]
        arrays = [
            Hydrophones(tuple((x - at[0], y - at[1], z) for x, y, z in each.positions_m)) for each, at in feet
        ]
        self._groups = [Layout(replace(site, hydrophones=each, ignore_channels=())) for each in arrays]
        self._vertical = site.hydrophones.is_vertical
        positions_m = np.delete(site.hydrophones.leaning_m(), site.ignore_channels, axis=0)
        self._depths_m = positions_m[:, 2]
        self._slowest_m_s = float(site.ocean.speed_at(self._depths_m).min())
        self._centre_m = positions_m[:, :2].mean(axis=0)
        along, self._normal = np.linalg.svd(positions_m[:, :2] - self._centre_m, full_matrices=False).Vh
        self._plan_m = (positions_m[:, :2] - self._centre_m) @ np.column_stack([along, self._normal])
        self._shortest_wavelength_m = self._slowest_m_s / max(site.signal.tones_hz)

    @property
    def is_lone_string(self) -> bool:
        """One string of hydrophones, yet searched over bearing, which it cannot tell."""
        return not self._vertical and self._is_thin(self._plan_m[:, 0], self._shortest_wavelength_m)

    def mirrored_share(self, space: Space) -> float:
        """The share of the region whose mirror image in a line array is in the region too."""
        if self._vertical or not self._is_thin(self._plan_m[:, 1], self._shortest_wavelength_m):
            return 0.0
        images_m = space.positions_m(np.array(list(itertools.islice(spread_over(space), _MIRRORED_PLACES))))
        images_m[:, :2] -= 2 * np.outer((images_m[:, :2] - self._centre_m) @ self._normal, self._normal)
        return float(space.contains(space.coordinates(images_m)).mean())

    def aliases(self, modes: Modes) -> bool:
        """Whether plane waves from two directions look alike, a line's mirror image apart.

        The directions are the modes' slopes, up and down, for a vertical array, and bearings otherwise.
        """
        if not len(modes):
            return False
        if self._groups:
            return all(each.aliases(modes) for each in self._groups)
        wavenumber_per_m = 2 * np.pi * modes.frequency_hz / self._slowest_m_s
        if self._vertical:
            steepest_per_m = np.sqrt(max(wavenumber_per_m**2 - modes.wavenumbers_per_m[-1].real ** 2, 0))
            slopes = _sweep(steepest_per_m * np.ptp(self._depths_m))
            return _has_twin_lobes(np.outer(slopes * steepest_per_m, self._depths_m), circular=False)
        in_line = self._is_thin(self._plan_m[:, 1], 2 * np.pi / wavenumber_per_m)
        sweep = _sweep(np.pi * wavenumber_per_m * np.ptp(self._plan_m))
        angles = (sweep + 1) * (np.pi / 2 if in_line else np.pi)
        waves_per_m = wavenumber_per_m * np.column_stack([np.cos(angles), np.sin(angles)])
        return _has_twin_lobes(waves_per_m @ self._plan_m.T, circular=not in_line)

    @staticmethod
    def _is_thin(offsets_m: Reals, wavelength_m: float) -> bool:
        return bool(np.abs(offsets_m).max() < _IN_LINE_WAVELENGTHS * wavelength_m)


def _sweep(phase_across_array: float) -> Reals:
    """From -1 to 1, in steps that turn the phase across the array by half a radian at most."""
    return np.linspace(-1, 1, 4 * int(phase_across_array) + 64)


def _has_twin_lobes(phases: Reals, *, circular: bool) -> bool:
    """`phases[direction, channel]` of plane waves, with neighbouring directions side by side."""
    waves = np.exp(1j * phases) / np.sqrt(phases.shape[1])
    steered = waves[np.linspace(0, len(waves) - 1, _STEERINGS, dtype=int)]
    high = np.abs(steered.conj() @ waves.T) ** 2 > _TWIN_POWER
    high_before = np.roll(high, 1, axis=1)
    high_before[:, 0] &= circular
    return bool(((high & ~high_before).sum(axis=1) > 1).any())
