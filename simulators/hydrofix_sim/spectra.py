"""Windows of spectra drawn directly, with no time series: quick enough for Monte Carlo work."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.green import Green
from hydrofix_sim.noise import Noise, NoiseKind


class SpectraSimulator:
    """What an array hears at each tone, from the exact Green's function and never the locator's tables.

    A vertical array leans toward +y, so its sources belong at `(0, range, depth)`.
    """

    def __init__(
        self,
        ocean: Ocean,
        hydrophones: Hydrophones,
        tones_hz: Sequence[float],
        *,
        noise: NoiseKind = "white",
        scattered: bool = False,
    ) -> None:
        self.ocean = ocean = ocean.seen_by(hydrophones)
        self.tones_hz = np.asarray(tones_hz, dtype=float)
        self.receivers_m = hydrophones.leaning_m()
        self.noise = Noise(noise, ocean, self.receivers_m, tones_hz)
        self._greens = [Green(ocean, tone_hz) for tone_hz in tones_hz]
        self._scattered = scattered

    def arrivals(self, positions_m: Reals) -> Complexes:
        """The spectra `[position, tone, channel]` of unit sources, in the measured convention."""
        fields = [
            green.between(positions_m, self.receivers_m, scattered=self._scattered) for green in self._greens
        ]
        return np.stack(fields, axis=1).conj()

    def amplitudes(self, arrival: Complexes, snr_db: float) -> Reals:
        """The source amplitude at each tone that puts `arrival[tone, channel]` this far over the noise.

        Both powers are means over the hydrophones. A tone that does not arrive at all gets zero.
        """
        heard = np.sqrt(np.mean(np.abs(arrival) ** 2, axis=1))
        wanted = 10 ** (snr_db / 20) * self.noise.amplitudes(self.tones_hz)
        amplitudes: Reals = wanted / np.where(heard > 0, heard, np.inf)
        return amplitudes

    def draw(
        self, rng: np.random.Generator, sources: Iterable[tuple[ArrayLike, float]] = (), snapshots: int = 1
    ) -> Complexes:
        """One window `[snapshot, tone, channel]` of noise and of sources, each `((x, y, depth), snr_db)`.

        The SNR holds for each tone and snapshot. A source's phase is random in each of them.
        """
        spectra = self.noise.spectra(rng, snapshots)
        for position_m, snr_db in sources:
            arrival = self.arrivals(np.array([position_m], dtype=float))[0]
            phases = np.exp(2j * np.pi * rng.random((snapshots, len(self.tones_hz))))
            spectra += (phases * self.amplitudes(arrival, snr_db))[:, :, None] * arrival
        return spectra
