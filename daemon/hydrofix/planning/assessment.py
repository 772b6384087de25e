"""All that is worked out about a site."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from hydrofix.formats.site import Site
from hydrofix.locate.locator import Locator
from hydrofix.pipeline import Pipeline
from hydrofix.planning.layout import Layout
from hydrofix.planning.resolution import peak_widths
from hydrofix.propagation.modes.solver import solve_modes

# Stand-ins for the tones of a band whose sender has yet to choose them.
_TONES_ACROSS_BAND = 9


@dataclass(frozen=True)
class ToneModes:
    frequency_hz: float
    modes: int
    aliased: bool


class Assessment:
    """A site's warm locator, and what can be said of it without trials."""

    def __init__(self, site: Site) -> None:
        self.tones_assumed = not site.signal.tones_hz
        self.site = site = _with_tones(site)
        # A pipeline refuses what the daemon would refuse, and compiles the kernels before any is timed.
        with closing(Pipeline(site)) as pipeline:
            self.model_warnings, self.memory_bytes = pipeline.warnings, pipeline.memory_bytes
        del pipeline  # and its tables
        self.locator = Locator.build(site.ocean, site.hydrophones, site.signal.tones_hz, site.search)
        self.space = self.locator.tables.space
        self.layout = Layout(site)
        all_modes = (solve_modes(site.ocean, tone_hz) for tone_hz in sorted(site.signal.tones_hz))
        self.tones = [
            ToneModes(modes.frequency_hz, len(modes), self.layout.aliases(modes)) for modes in all_modes
        ]
        self.peak_widths = peak_widths(site, self.locator)

    @property
    def hop_s(self) -> float | None:
        return self.site.signal.hop_s or self.site.signal.window_s


def _with_tones(site: Site) -> Site:
    if site.signal.tones_hz or site.signal.band_hz is None:
        return site
    tones_hz = tuple(np.linspace(*site.signal.band_hz, _TONES_ACROSS_BAND).tolist())
    return replace(site, signal=replace(site.signal, tones_hz=tones_hz))
