"""The pipeline for notebooks: spectra in, estimate out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.features.spectra import window_from_spectra
from hydrofix.formats.estimate import Estimate
from hydrofix.formats.site import Site
from hydrofix.locate.search.cutoff import CutoffLevel
from hydrofix.locate.surface import Surface
from hydrofix.pipeline.steps import Outcome, Pipeline


class Estimator:
    """Locates one window after another at a site. Tracks and self-calibration carry over between them."""

    def __init__(self, site: Site) -> None:
        self._site, self._pipeline = site, Pipeline(site)
        self._next_start_ns = 0
        self._latest: Outcome | None = None

    def estimate(
        self, spectra: ArrayLike, *, tones_hz: Sequence[float] | None = None, start_ns: int | None = None
    ) -> Estimate:
        """From `spectra[snapshot, tone, channel]`, in the convention of numpy.fft.rfft.

        By default the tones are the site's, and the window starts one hop after the last.
        """
        signal = self._site.signal
        start_ns = self._next_start_ns if start_ns is None else start_ns
        tones_hz = signal.tones_hz if tones_hz is None else tones_hz
        window = window_from_spectra(np.asarray(spectra), tones_hz, signal, self._site.wiring, start_ns)
        self._latest = self._pipeline.process(window)
        self._next_start_ns = start_ns + signal.assumed_hop_ns
        return self._latest.estimate

    def surface(self) -> Surface | None:
        """The ambiguity surface of the latest window, if it had enough data."""
        return self._latest.surface() if self._latest else None

    def surviving_cells(self) -> tuple[CutoffLevel, ...]:
        """What the `cutoff` strategy kept at each level of the latest window. Other strategies give none."""
        return self._latest.cutoff_levels if self._latest else ()
