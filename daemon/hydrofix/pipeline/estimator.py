"""The pipeline for notebooks: spectra, samples or arrival times in, estimates out."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.errors import InputError
from hydrofix.features.spectra import window_from_spectra
from hydrofix.formats.estimate import Estimate
from hydrofix.formats.site import Site
from hydrofix.locate.search.cutoff import CutoffLevel
from hydrofix.locate.surface import Surface
from hydrofix.pipeline.steps import Outcome, Pipeline
from hydrofix.stream.messages import NS_PER_S, Arrivals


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
        if not self._site.has_windows:
            raise InputError("the site has no [signal] to match spectra to: call events() or from_arrivals()")
        signal = self._site.signal
        start_ns = self._next_start_ns if start_ns is None else start_ns
        tones_hz = signal.tones_hz if tones_hz is None else tones_hz
        window = window_from_spectra(np.asarray(spectra), tones_hz, signal, self._site.wiring, start_ns)
        self._latest = self._pipeline.process(window)
        self._next_start_ns = start_ns + signal.assumed_hop_ns
        return self._latest.estimate

    def events(self, samples: ArrayLike, sample_rate_hz: float, *, start_ns: int = 0) -> list[Estimate]:
        """One for each event in a whole recording, `samples[sample, channel]`. Tracks carry over."""
        from hydrofix.pipeline.events import recording_in_band

        windows = recording_in_band(self._site, np.asarray(samples), sample_rate_hz, start_ns)
        outcomes = [each for window in windows for each in self._pipeline.outcomes(window)]
        return [
            each.estimate for each in outcomes + self._pipeline.last_events() if each.estimate.kind == "event"
        ]

    def from_arrivals(self, times_s: Mapping[int, float], *, start_ns: int = 0) -> Estimate:
        """From when one sound reached each channel, in seconds after `start_ns`. NaN is for not heard."""
        if self._site.events is None:
            raise InputError("to locate from arrival times, add an [events] table to the site")
        heard = {int(channel): float(time_s) for channel, time_s in times_s.items() if not math.isnan(time_s)}
        if not heard or not all(abs(time_s) < 7e9 for time_s in heard.values()):
            raise InputError("give a finite time in seconds for each channel that heard the sound")
        self._site.wiring.require_known(tuple(heard))
        times_ns = tuple(start_ns + round(time_s * NS_PER_S) for time_s in heard.values())
        arrivals = Arrivals(sender="", seq=0, channels=tuple(heard), times_ns=times_ns)
        return self._pipeline.outcomes(arrivals)[0].estimate

    def surface(self) -> Surface | None:
        """The ambiguity surface of the latest window, if it had enough data."""
        return self._latest.surface() if self._latest else None

    def surviving_cells(self) -> tuple[CutoffLevel, ...]:
        """What the `cutoff` strategy kept at each level of the latest window. Other strategies give none."""
        return self._latest.cutoff_levels if self._latest else ()
