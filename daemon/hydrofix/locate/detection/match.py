"""How much of a window's sound one replica explains.

At each tone, with the unit replica w and the CSDM K scaled to a trace of 1, the replica takes the power
b = wᴴ K w. The energy that rises and falls with its output is c = |K w|² / b: for one source, K's largest
eigenvalue. Noise adds one snapshot's worth of the rest, (1 − c) / (S − 1), to that. So

    fit = Σ b / Σ (c − (1 − c) / (S − 1))

which is 1 for the right model however weak the source, and does not count another source against it.
"""

from functools import cached_property

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.ambient import AmbientNoise
from hydrofix.locate.data_vectors import DataVectors


class Match:
    def __init__(self, data: DataVectors, replicas: Complexes, noise: AmbientNoise) -> None:
        """`replicas` are `[tone, channel]`, of any size."""
        self.data, self.noise = data, noise
        replicas = replicas * data.used
        sizes = np.sqrt((replicas.real.astype(float) ** 2 + replicas.imag.astype(float) ** 2).sum(axis=1))
        self.replicas = (replicas / (sizes[:, None] + 1e-300)).astype(np.complex64)
        self._amplitudes = data.vectors @ self.replicas[:, :, None]
        self.powers: Reals = (abs(self._amplitudes[..., 0]) ** 2).sum(axis=1, dtype=float) * data.tones_heard

    @property
    def snapshots(self) -> Complexes:
        """`[tone, snapshot, channel]`, or vectors that stand for them."""
        return self.data.vectors if self.data.spectra is None else self.data.spectra.transpose(1, 0, 2)

    @cached_property
    def surface_shares(self) -> tuple[float, float]:
        """How much of what the replica leaves looks like surface noise: the likeliest share, and the most."""
        return self.noise.surface_shares(self.replicas, self.snapshots, self.data.used)

    @cached_property
    def fit(self) -> float | None:
        """None for one snapshot, in which all is coherent."""
        count = self.data.snapshots
        if count < 2:
            return None
        heard = self.powers > 0
        moving_with = abs(self._amplitudes.conj().transpose(0, 2, 1) @ self.data.vectors)[heard, 0] ** 2
        coherent = float((moving_with.sum(axis=1) / self.powers[heard]).sum()) * self.data.tones_heard**2
        # A steady tone lines up with the noise that overlapping snapshots share: a sixth with each neighbour.
        noise_worth = 1 + self.noise.snapshots_overlap * (count - 1) / (3 * count)
        coherent -= (heard.sum() - coherent) * noise_worth / (count - noise_worth)
        power = float(self.powers.sum())
        return power / max(float(coherent), power, 1e-300)

    @property
    def explained_share(self) -> float:
        """`fit`, or for one snapshot the share of all the sound that is not white noise."""
        if self.fit is not None:
            return self.fit
        power = float(self.powers.sum()) / max(self.data.tones_heard, 1)
        if power > 0.95:
            return min(power, 1.0)
        return power / (power + self.surface_shares[0] * (1 - power) + 1e-300)
