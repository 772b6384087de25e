"""How much of a window's sound one replica explains.

At each tone, with the unit replica w and the CSDM K scaled to a trace of 1, the replica takes the power
b = wᴴ K w. The energy that rises and falls with its output is c = |K w|² / b: for one source, K's largest
eigenvalue. Noise adds one snapshot's worth of the rest, (1 − c) / (S − 1), to that, and one channel's worth
to b, which leaves b′. Summed over the tones,

    fit = b′ / (b′ + u b / b′),   u = c − b − (1 − c) / (S − 1)

which is 1 for the right model however weak the source, and does not count another source against it.
"""

from functools import cached_property

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel
from hydrofix.locate.ambient import AmbientNoise
from hydrofix.locate.data_vectors import DataVectors


class Match:
    def __init__(self, data: DataVectors, replicas: Complexes, noise: AmbientNoise) -> None:
        """`replicas` are `[tone, channel]`, of any size."""
        self.data, self.noise = data, noise
        self.replicas, self.powers, self._coherent = unit_match(
            np.ascontiguousarray(replicas, np.complex64), data.vectors, data.used, data.tones_heard
        )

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
        # A steady tone lines up with the noise that overlapping snapshots share: a sixth with each neighbour.
        noise_worth = 1 + self.noise.snapshots_overlap * (count - 1) / (3 * count)
        incoherent = np.count_nonzero(self.powers) - self._coherent
        coherent = self._coherent - incoherent * noise_worth / (count - noise_worth)
        power = float(self.powers.sum())
        noise_power = incoherent * count / (count - noise_worth) / max(self.data.channels - 1, 1)
        signal = max(power - noise_power, power / 2)  # any weaker, and u is mostly chance
        return float(signal**2 / (signal**2 + max(coherent - power, 0.0) * power + 1e-300))

    @property
    def explained_share(self) -> float:
        """`fit`, or for one snapshot the share of all the sound that is not white noise."""
        if self.fit is not None:
            return self.fit
        power = float(self.powers.sum()) / max(self.data.tones_heard, 1)
        if power > 0.95:
            return min(power, 1.0)
        return power / (power + self.surface_shares[0] * (1 - power) + 1e-300)


@kernel
def unit_match(
    replicas: Complexes, vectors: Complexes, used: Reals, tones_heard: int
) -> tuple[Complexes, Reals, float]:
    """w and b at each tone, and Σ c."""
    tones, count, channels = vectors.shape
    units, powers = np.empty((tones, channels), np.complex64), np.empty(tones)
    moving_with, coherent = np.empty((1, channels), np.complex64), 0.0
    for tone in range(tones):
        energy = power = size = 0.0
        for channel in range(channels):
            value = replicas[tone, channel] * np.float64(used[channel])
            energy += value.real**2 + value.imag**2
        scale = 1 / (energy**0.5 + 1e-300)
        for channel in range(channels):
            units[tone, channel], moving_with[0, channel] = replicas[tone, channel] * used[channel] * scale, 0
        for vector in range(count):
            amplitude = 0j
            for channel in range(channels):
                amplitude += vectors[tone, vector, channel] * units[tone, channel]
            for channel in range(channels):
                moving_with[0, channel] += amplitude.conjugate() * vectors[tone, vector, channel]
            power += amplitude.real**2 + amplitude.imag**2
        for channel in range(channels):
            size += moving_with[0, channel].real ** 2 + moving_with[0, channel].imag ** 2
        powers[tone] = power * tones_heard
        coherent += size / power * tones_heard if power > 0 else 0.0
    return units, powers, coherent
