"""The Cramér-Rao bound: the least error that any unbiased locator can have, given the noise.

For fields g with circular Gaussian noise of variance σ², the information on a position is

    F = 2 Re Σ (∂g/σ)ᴴ (∂g/σ),

summed over tones and channels, and the bound on the root-mean-square distance is √tr F⁻¹. Where the source's
amplitude and phase are not known, the part of each tone's ∂g/σ that lies along g/σ says nothing.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.space import Space
from hydrofix.planning.trials import spread_over

# The noise of Liu, Xu and Zou: each value times 1 + δ(r1 + i r2), with r1 and r2 uniform on (−1, 1).
PAPERS_NOISE = 0.1
_PLACES = 40
# Short enough for a slope, and long enough that single precision and the splines' error do not show.
_STEP_WAVELENGTHS = 1 / 50


class Sensitivity:
    """How the field changes as a source moves, at places spread evenly over a region.

    `fields` maps positions `[point, (x, y, depth)]` to `[point, tone, channel]`.
    """

    def __init__(self, fields: Callable[[Reals], Complexes], space: Space, wavelength_m: float) -> None:
        places = np.array(list(itertools.islice(spread_over(space), _PLACES)))
        steps = np.minimum(_STEP_WAVELENGTHS * wavelength_m, (space.high - space.low) / 100)
        if space.polar:
            steps[0] = np.degrees(steps[1] / space.high[1])
        shifts = np.diag(steps)[list(space.free_axes), None]
        probes = np.concatenate([places[None], places - shifts, places + shifts]).clip(space.low, space.high)
        probes_m = space.positions_m(probes.reshape(-1, 3))
        found = fields(probes_m).astype(complex)
        found = found.reshape(*probes.shape[:2], *found.shape[1:])
        before, after = np.split(found[1:], 2)
        lengths_m = np.linalg.norm(np.subtract(*np.split(probes_m.reshape(probes.shape)[1:], 2)), axis=2)
        self._fields: Complexes = found[0]
        self._slopes: Complexes = (after - before) / lengths_m[
            ..., None, None
        ]  # [axis, place, tone, channel]

    def in_papers_noise_m(self, level: float = PAPERS_NOISE, *, coherent: bool) -> float:
        """The median bound. Gaussian noise of the same variance stands in for the uniform."""
        return level * self._median_m(np.abs(self._fields) * math.sqrt(2 / 3), coherent)

    def in_white_noise_m(self, snr_db: float, snapshots: int, *, coherent: bool) -> float:
        """The same, for an SNR that is the mean over the hydrophones, in each tone and snapshot."""
        levels = np.sqrt((np.abs(self._fields) ** 2).mean(axis=2, keepdims=True))
        return self._median_m(levels, coherent) / math.sqrt(snapshots * 10 ** (snr_db / 10))

    def _median_m(self, deviations: Reals, coherent: bool) -> float:
        weights = 1 / np.where(deviations > 0, deviations, np.inf)
        fields, slopes = self._fields * weights, self._slopes * weights
        if not coherent:
            units = fields / np.maximum(np.linalg.norm(fields, axis=2, keepdims=True), 1e-300)
            slopes = slopes - units * (units.conj() * slopes).sum(axis=3, keepdims=True)
        information = np.linalg.eigvalsh(2 * np.einsum("iptc,jptc->pij", slopes.conj(), slopes).real)
        # An axis of which nothing is known shows only rounding.
        information[information < 1e-13 * information[:, -1:]] = 0
        with np.errstate(divide="ignore"):
            return float(np.median(np.sqrt((1 / information).sum(axis=1))))
