"""Signs that an array is not wired as its site file says."""

from collections.abc import Sequence

import numpy as np

from hydrofix.arrays import Complexes
from hydrofix.locate.locator import Locator

# Sound channels correlate with the model at 0.8 or so; one in a null of the field, at anything near zero.
_INVERTED_BELOW = -0.4


def inverted_channels(locator: Locator, windows: Sequence[Complexes]) -> list[int]:
    """Channels that oppose what the other channels and the best replica predict for them."""
    agreement = predicted_energy = heard_energy = np.zeros(windows[0].shape[2])
    for spectra in windows:
        replica = locator.tables.replicas(locator.locate(spectra).best_m[None])[0].astype(complex)
        replica /= np.linalg.norm(replica, axis=1, keepdims=True) + 1e-300
        heard = spectra / (np.linalg.norm(spectra.astype(complex), axis=(0, 2), keepdims=True) + 1e-300)
        matched = replica * heard
        predicted = (matched.sum(axis=2, keepdims=True) - matched) * replica.conj()
        agreement = agreement + (predicted.conj() * heard).real.sum(axis=(0, 1))
        predicted_energy = predicted_energy + (np.abs(predicted) ** 2).sum(axis=(0, 1))
        heard_energy = heard_energy + (np.abs(heard) ** 2).sum(axis=(0, 1))
    # A channel in a null has a predicted sign that the least error of the model can flip.
    telling = predicted_energy > 0.1 * np.median(predicted_energy)
    opposed = agreement < _INVERTED_BELOW * np.sqrt(predicted_energy * heard_energy)
    return [int(channel) for channel in np.flatnonzero(opposed & telling)]
