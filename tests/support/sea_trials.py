"""Spectra from the sea that belong to others, and where their sources were."""

import numpy as np

from hydrofix import Estimator, load_site
from tests.support.outside import shared

# The site file, the spectra, and the reference position.
TRIALS = {
    "mudpatch lower": ("mudpatch17/lower.toml", "mudpatch17/lower.npz", (0, 1857, 44)),
    "mudpatch upper": ("mudpatch17/upper.toml", "mudpatch17/upper.npz", (0, 1857, 44)),
    "humpback": ("humpback03/site.toml", "humpback03/song.npz", (0, 724, 20)),
}


def trial_estimates(name):
    """One for each window, once the first three have been played to start calibration, and the reference."""
    site_file, spectra_file, reference_m = TRIALS[name]
    estimator = Estimator(load_site(shared(f"sea-trials/{site_file}")))
    windows = list(np.load(shared(f"sea-trials/{spectra_file}"))["spectra"])
    return [estimator.estimate(each) for each in (3 * windows)[:3] + windows][3:], reference_m
