"""Sites for short sounds, and what the pipeline makes of a simulated scene beside its truth."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hydrofix.cli
from hydrofix.features.builder import WindowBuilder
from hydrofix.features.events.baseband import Baseband
from hydrofix.formats.site.loader import load_site
from hydrofix.pipeline import Pipeline
from hydrofix_sim.course import Mover
from hydrofix_sim.event_scene import Caller
from hydrofix_sim.short_sounds import Waveform
from tests.support.outside import SITES

STARTERS = Path(hydrofix.cli.__file__).parent
FILES = {
    "shallow": STARTERS / "starter_pinger.toml",
    "deep": SITES / "deep_pinger.toml",
    "calls": STARTERS / "starter_calls.toml",
}
START_NS = 1_750_000_000 * 10**9
AXES = ("x_m", "y_m", "depth_m")


def event_site(name, **events):
    site = load_site(FILES[name])
    return replace(site, events=replace(site.events, **events))


def pinger(position_m, snr_db=15.0, *, tone_hz=38_100.0, first_s=0.3, period_s=1.04, **course):
    return Caller(
        Mover(tuple(position_m), snr_db, **course), Waveform(tone_hz, tone_hz, 0.01), first_s, period_s
    )


def whale(position_m, snr_db=10.0, *, first_s=3.0, period_s=8.0, sweep_hz=(100, 200)):
    return Caller(
        Mover(tuple(position_m), snr_db), Waveform(*sweep_hz, 1.0, ramp_share=0.1), first_s, period_s
    )


def estimates_of(site, frames, pipeline=None):
    """As the daemon would give them."""
    pipeline = pipeline or Pipeline(site)
    builder = WindowBuilder(site.signal, site.wiring, feature=Baseband(site.events.band, site.wiring))
    outcomes = [
        each for frame in frames for window in builder.add(frame) for each in pipeline.outcomes(window)
    ]
    outcomes += [each for window in builder.flush() for each in pipeline.outcomes(window)]
    return [each.estimate for each in outcomes + pipeline.last_events()]


def frames_of(scene):
    return (sound.message for sound in scene.sounds(START_NS))


def sources_of(scene, pipeline=None):
    return [
        source for each in estimates_of(scene.site, frames_of(scene), pipeline) for source in each.sources
    ]


def place_of(source):
    return np.array([getattr(source, key) for key in AXES])


class Score(NamedTuple):
    """`source` is None for a sound that was missed, and `truth_m` for a source that matches no sound."""

    source: object
    truth_m: object
    late_s: float = math.nan

    @property
    def apart_m(self):
        return (
            np.full(3, np.inf)
            if self.source is None or self.truth_m is None
            else place_of(self.source) - self.truth_m
        )

    @property
    def sigmas(self):
        return abs(self.apart_m) / [self.source.sigma[key] for key in AXES]

    def error_m(self, axes=3):
        return float(np.linalg.norm(self.apart_m[:axes]))


def scores_of(scene, sources, last_s):
    """Each sound before `last_s` takes the nearest source of about its time. Later ones do not count."""
    left, scores = list(sources), []
    within_s = max(scene.band.duration_s, 0.15 * min(scene.site.ocean.water_depth_m / 1000, 3) + 0.03)
    for time_s, _, truth_m in scene.emissions():
        near = [each for each in left if abs((each.emitted_ns - START_NS) / 1e9 - time_s) < within_s]
        source = min(near, key=lambda each: math.dist(place_of(each), truth_m), default=None)
        left = [each for each in left if each is not source]
        if time_s < last_s:
            late_s = (source.emitted_ns - START_NS) / 1e9 - time_s if source else math.nan
            scores.append(Score(source, np.array(truth_m), late_s))
    return scores + [Score(each, None) for each in left]
