"""A first level from the few vectors that hold a window's coherent sound: many snapshots for the cost of one.

Each tone's strongest eigenvectors are taken out of its data vectors X in turn, by power iteration:
u ← X Xᴴ u, v = uᴴ X, X ← X − u v. However far that has converged, v and the new X have the old X's CSDM.
The vectors that are left can lift a cell by at most the next eigenvalue, so they go unscanned once that is
small beside the peak.
"""

from collections.abc import Callable

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel

# The next eigenvalue may be this share of the peak's height above the mean.
_UNSCANNED_SHARE = 0.5
# Once it has taken this many more, the sound is faint or diffuse, and is scanned whole.
_MOST_VECTORS = 8
_ITERATIONS = 2


def leading_powers(scan: Callable[[Complexes], Reals], vectors: Complexes, channels: int) -> Reals:
    """Nearly `scan(vectors)`, for `[tone, vector, channel]`. What is not scanned is taken as white noise."""
    if vectors.shape[1] <= 2:
        return scan(vectors)
    rest = vectors.copy()
    first, energy, left = _take_strongest(rest)
    powers, further = scan(first), []
    harmless = _UNSCANNED_SHARE * (float(powers.max()) - energy / channels)
    while left > harmless:
        vector, energy, then_left = _take_strongest(rest)
        if energy <= harmless:
            break
        further.append(vector)
        if len(further) == _MOST_VECTORS:
            return scan(vectors)
        left = then_left
    if further:
        powers += scan(np.concatenate(further, axis=1))
    powers += left / channels
    return powers


@kernel
def _take_strongest(rest: Complexes) -> tuple[Complexes, float, float]:
    """v as `[tone, 1, channel]`, its energy, and the energy that it leaves in `rest`."""
    tones, count, channels = rest.shape
    strongest, mix = np.empty((tones, 1, channels), np.complex64), np.empty((1, 1, count), np.complex64)[0, 0]
    taken = whole = 0.0
    for tone in range(tones):
        rows, found, loudest = rest[tone], strongest[tone, 0], -1.0
        for row in range(count):
            energy = float(_inner(rows[row], rows[row]).real)
            whole += energy
            if energy > loudest:
                loudest = energy
                for channel in range(channels):
                    found[channel] = rows[row, channel]
        for _ in range(_ITERATIONS):
            size = 1e-70
            for row in range(count):
                mix[row] = _inner(found, rows[row])
                size += np.float64(mix[row].real) ** 2 + np.float64(mix[row].imag) ** 2
            for channel in range(channels):
                found[channel] = 0
            for row in range(count):
                mix[row] *= size**-0.5
                weight = mix[row].conjugate()
                for channel in range(channels):
                    found[channel] += weight * rows[row, channel]
        for row in range(count):
            for channel in range(channels):
                rows[row, channel] -= mix[row] * found[channel]
        taken += float(_inner(found, found).real)
    return strongest, taken, whole - taken


@kernel
def _inner(left: Complexes, right: Complexes) -> np.complex64:
    total = np.complex64(0)
    for index in range(len(left)):
        total += left[index].conjugate() * right[index]
    return total
