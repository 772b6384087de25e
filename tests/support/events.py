"""Sites for short sounds, and what the pipeline makes of a simulated scene beside its truth."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import hydrofix.cli
from hydrofix.archive.survey import Survey
from hydrofix.features.builder import WindowBuilder
from hydrofix.features.events.baseband import Baseband
from hydrofix.formats.geography import latitude_longitude
from hydrofix.formats.site import Origin
from hydrofix.formats.site.loader import load_site
from hydrofix.formats.times import utc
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
    within_s = max(scene.band.duration_s, 0.05 + scene.site.ocean.water_depth_m / 20_000)
    sounds = dict(enumerate(scene.emissions()))
    pairs = sorted(
        (math.dist(place_of(source), sound.position_m), index, at, late_s)
        for index, sound in sounds.items()
        for at, source in enumerate(sources)
        if abs(late_s := (source.emitted_ns - START_NS) / 1e9 - sound.time_s) < within_s
    )
    found, left = {}, dict(enumerate(sources))
    for _, index, at, late_s in pairs:
        if index not in found and at in left:
            found[index] = Score(left.pop(at), np.array(sounds[index].position_m), late_s)
    scores = [
        found.get(index, Score(None, np.array(sound.position_m)))
        for index, sound in sounds.items()
        if sound.time_s < last_s
    ]
    left = left.values()
    return scores + [Score(each, None) for each in left]


def located(site, paths, **options):
    """As `hydrofix locate` gives them. Any failure raises."""
    failures = []
    estimates = list(Survey(site, failures.append).estimates(paths, **options))
    assert not failures, failures
    return estimates


def write_recorders(scene, folder, file_s=30):
    """A site with places in degrees, and files that each recorder begins at its own time."""
    origin, rate_hz = Origin(48.3, -64.1), int(scene.sample_rate_hz)
    rows = [
        ",".join(map(str, (*latitude_longitude(origin, x_m, y_m), depth_m)))
        for x_m, y_m, depth_m in scene.site.hydrophones.positions_m
    ]
    (folder / "array.csv").write_text("\n".join(["latitude,longitude,depth_m", *rows]))
    samples, paths = np.concatenate(list(scene.blocks(rate_hz))), []
    for channel, own in enumerate(samples.T):
        for first_s in range(channel % 2, math.ceil(len(own) / rate_hz), file_s):
            paths.append(folder / f"R{channel}_{utc(START_NS + first_s * 10**9):%Y%m%dT%H%M%SZ}.wav")
            soundfile.write(paths[-1], own[first_s * rate_hz :][: file_s * rate_hz], rate_hz, "PCM_24")
    array = f'positions_m = "array.csv"\nrecorders = {[f"R{channel}_*" for channel in range(len(rows))]}\n'
    text = re.sub(
        r"positions_m = .*", array + "latitude_deg = 48.3\nlongitude_deg = -64.1", FILES["calls"].read_text()
    )
    (folder / "site.toml").write_text(text)
    return load_site(folder / "site.toml"), paths


def located_from_recorders(scene, folder):
    return [source for estimate in located(*write_recorders(scene, folder)) for source in estimate.sources]
