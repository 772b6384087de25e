"""How well a replica matches one window. Every score lies between 0 and 1, and the highest wins."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel
from hydrofix.propagation.replicas import replicas_to_powers, replicas_to_shares

# The white-noise gain may fall 3 dB below Bartlett's.
_WNC_MAX_WEIGHT_ENERGY = 2.0
# A smaller share of the energy may be only the rounding of single precision.
_ROUNDING_SHARE = 1e-7


class Processor(Protocol):
    @property
    def beams(self) -> Complexes:
        """`[tone, beam, channel]` whose power peaks where the score does, but broadly enough to scan."""

    @property
    def used(self) -> Reals:
        """1 or 0 for each channel."""

    def scores(self, blocks: Reals) -> Reals: ...


@dataclass(frozen=True)
class Bartlett:
    """The share of each tone's energy that the replica explains, averaged over tones.

    `beams` are the measured spectra, scaled. They are the conjugate of the model's convention, so the plain
    product replica · beam is the matched filter: this is where the two conventions meet.
    """

    beams: Complexes
    used: Reals
    channels: int
    tones_heard: int
    snapshots: int

    @property
    def spectra_count(self) -> int:
        return max(self.tones_heard * self.snapshots, 1)

    @classmethod
    def of(cls, spectra: Complexes) -> "Bartlett":
        """From `[snapshot, tone, channel]`. A silent tone or channel is left out, of the replicas too."""
        beams, used, channels, tones_heard = _spectra_to_beams(np.ascontiguousarray(spectra, np.complex64))
        if len(spectra) > len(used):  # fewer beams have the same covariance
            beams = np.ascontiguousarray(np.linalg.qr(beams, mode="r"))
        return cls(beams, used, channels, tones_heard, len(spectra))

    def scores(self, blocks: Reals) -> Reals:
        return replicas_to_powers(blocks, self.beams, self.used)


@kernel
def _spectra_to_beams(spectra: Complexes) -> tuple[Complexes, Reals, int, int]:
    """Beams scaled so that powers add up to 1, the channels used, their count, and the count of tones.

    No channel is used if any value is not finite.
    """
    snapshots, tones, channels = spectra.shape
    energies, used = np.zeros(tones), np.zeros(channels, np.float32)
    for (_, tone, channel), value in np.ndenumerate(spectra):
        energies[tone] += np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
        used[channel] = max(used[channel], value != 0)
    tones_heard = 0
    for energy in energies:
        tones_heard += 1 if energy > 0 else 0
        used *= np.float32(np.isfinite(energy))
    beams = np.empty((tones, snapshots, channels), np.complex64)
    for tone in range(tones):
        scale = (energies[tone] * tones_heard + 1e-300) ** -0.5
        for snapshot in range(snapshots):
            for channel in range(channels):
                beams[tone, snapshot, channel] = spectra[snapshot, tone, channel] * scale
    return beams, used, int(used.sum()), tones_heard


class Mvdr:
    """Capon's minimum-variance processor, with the geometric mean over tones.

    The covariance C is loaded with its mean eigenvalue ε, which keeps it invertible with fewer snapshots
    than channels and tolerates a slightly wrong ocean. The score is 1 − ε / (output power).
    """

    def __init__(self, data: Bartlett) -> None:
        self.used, self._tones_heard = data.used, max(data.tones_heard, 1)
        _, singular_values, directions = np.linalg.svd(data.beams, full_matrices=False)
        self._loading = 1 / data.channels
        self._eigenvalues = singular_values**2 * self._tones_heard
        # A direction that holds no data is arbitrary, and may lie on a channel that is left out.
        self._eigenvectors = directions * (self._eigenvalues > _ROUNDING_SHARE)[..., None]
        gains = self._eigenvalues / (self._eigenvalues + self._loading) / self._tones_heard
        self.beams: Complexes = np.ascontiguousarray(
            self._eigenvectors * np.sqrt(gains)[..., None], np.complex64
        )

    def scores(self, blocks: Reals) -> Reals:
        shares = replicas_to_shares(blocks, self.beams, self.used) * self._tones_heard
        return self._combine(1 - shares)

    def _combine(self, loading_over_power: Reals) -> Reals:
        return np.asarray(1 - np.exp(np.log(loading_over_power).sum(axis=0) / self._tones_heard), float)


class WhiteNoiseConstrained(Mvdr):
    """MVDR with just enough further loading, at each point, to bound the weights (Cox, Zeskind and Owen)."""

    def scores(self, blocks: Reals) -> Reals:
        vectors = np.ascontiguousarray(self._eigenvectors.transpose(1, 0, 2)[:, :, None])
        along = np.array([replicas_to_shares(blocks, vector, self.used) for vector in vectors])
        shares = np.concatenate([along, (1 - along.sum(axis=0, keepdims=True)).clip(1e-9)])
        eigenvalues = np.pad(self._eigenvalues.T, ((0, 1), (0, 0)))[:, :, None]

        def weight_energies(loading: Reals) -> Reals:
            """The weights' energy along each eigenvector, for a unit response to the replica."""
            response = shares / (eigenvalues + loading)
            return np.asarray(response / (eigenvalues + loading) / response.sum(axis=0) ** 2)

        # The weights' energy falls smoothly with the loading's logarithm, so the secant rule finds the bound.
        least = np.full(shares.shape[1:], np.log(self._loading), np.float32)
        excess = np.log(weight_energies(np.exp(least)).sum(axis=0) / _WNC_MAX_WEIGHT_ENERGY)
        loading = least
        for _ in range(8):
            loading = np.maximum(loading + 1.5 * excess, least)
            excess = np.log(weight_energies(np.exp(loading)).sum(axis=0) / _WNC_MAX_WEIGHT_ENERGY)
        powers = (weight_energies(np.exp(loading)) * (eigenvalues + self._loading)).sum(axis=0)
        return self._combine(self._loading / powers)


class Misfit:
    """The paper's indicator: 1 / Σ |replica − data|², for a source of amplitude 1 and phase 0.

    The score is E / (E + misfit), where E is the data's energy, so that its odds are the indicator.
    """

    def __init__(self, spectra: Complexes, data: Bartlett) -> None:
        self.beams, self.used = data.beams, data.used
        self.field: Complexes = spectra.mean(axis=0, dtype=complex).conj() * data.used
        self.weights: Reals = np.outer(self.field.any(axis=1), data.used).astype(float)
        self._energy = float((np.abs(self.field) ** 2).sum()) or 1.0

    def scores(self, blocks: Reals) -> Reals:
        misfits = np.zeros((len(blocks), blocks.shape[-1]))
        for tone, field in enumerate(self.field):
            errors = blocks[:, tone] - np.column_stack([field.real, field.imag])[..., None]
            misfits += np.einsum("bcpl,bcpl,c->bl", errors, errors, self.weights[tone])
        return self._energy / (self._energy + misfits.ravel())


class Nulled:
    """Bartlett for one source among several: the others' replicas are projected out of data and replica."""

    def __init__(self, data: Bartlett, others: Complexes) -> None:
        """`others` are replicas `[source, tone, channel]`."""
        basis = np.linalg.qr((others * data.used).conj().transpose(1, 2, 0)).Q.transpose(0, 2, 1)
        self._nulls = np.ascontiguousarray(basis, np.complex64)
        self._amplitudes = data.beams @ basis.conj().transpose(0, 2, 1)
        self.residual = replace(data, beams=_rescaled(data.beams - self._amplitudes @ basis))
        self.beams, self.used = self.residual.beams, data.used

    def incoherent_residual(self) -> Bartlett | None:
        """The residual less all that rises and falls with the other sources, as their model error does.

        None if there are too few snapshots to tell.
        """
        _, beams, others = self._amplitudes.shape
        if beams <= others:
            return None
        with_others = np.linalg.qr(self._amplitudes).Q
        left = self.beams - with_others @ (with_others.conj().transpose(0, 2, 1) @ self.beams)
        return replace(self.residual, beams=_rescaled(left), snapshots=self.residual.snapshots - others)

    def gains(self, replicas: Complexes) -> Reals:
        """The share of the residual that nulling each of `replicas[point, tone, channel]` would take."""
        directions = (replicas * self.used).astype(complex).transpose(1, 2, 0)
        floors = _ROUNDING_SHARE * (np.abs(directions) ** 2).sum(axis=1) + 1e-300
        directions -= self._nulls.conj().transpose(0, 2, 1) @ (self._nulls @ directions)
        powers = (np.abs(self.beams @ directions) ** 2).sum(axis=1)
        return np.asarray((powers / ((np.abs(directions) ** 2).sum(axis=1) + floors)).sum(axis=0))

    def scores(self, blocks: Reals) -> Reals:
        left = 1 - replicas_to_shares(blocks, self._nulls, self.used)
        shares = replicas_to_shares(blocks, self.beams, self.used)
        # The floor stops a candidate from sliding onto another source, where this is 0 / 0.
        return np.asarray((shares / np.maximum(left, 0.1)).sum(axis=0), float)


def _rescaled(beams: Complexes) -> Complexes:
    return Bartlett.of(beams.transpose(1, 0, 2)).beams
