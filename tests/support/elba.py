"""The North Elba recording (SACLANT Centre, 1993), and what counts as a hit on its moored source."""

from dataclasses import replace

import numpy as np

from hydrofix.archive import recording_windows
from hydrofix.formats.site.loader import load_site
from hydrofix.pipeline import Pipeline
from tests.support.outside import shared

SURVEYED_M = (0, 5800, 79)
EMPTY_BANDS_HZ = [(110, 126), (200, 216), (280, 296)]


def elba_file(name):
    return shared(f"sea-trials/elba93/{name}")


def elba_estimates(site_name, band_hz=None, deeper_m=0.0, **search):
    site = load_site(elba_file(site_name))
    site = replace(site, ocean=site.ocean.adjusted(deeper_m), search=replace(site.search, **search))
    if band_hz:
        low, high = np.multiply(band_hz, site.signal.snapshot_s)
        tones_hz = np.arange(np.ceil(low), np.floor(high) + 1) / site.signal.snapshot_s
        site = replace(site, signal=replace(site.signal, tones_hz=tuple(tones_hz.tolist()), band_hz=band_hz))
    pipeline = Pipeline(site)
    return [pipeline.process(window).estimate for window in recording_windows(site, elba_file("clip.wav"))]
