"""A site with sources in it, as the messages that one faultless sender would make of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise, product, takewhile, tee

import numpy as np

from hydrofix import limits
from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.formats.site import Site
from hydrofix.locate.space import Space
from hydrofix.ocean.bathymetry import DepthGrid, Transect
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.stream.grid import Grid
from hydrofix.stream.messages import NS_PER_S, Frame
from hydrofix.stream.signal import Signal
from hydrofix_sim.course import Mover
from hydrofix_sim.messages import FRAME_S, Sound, frame_length, frames_of, spectra_of, window_hop_s
from hydrofix_sim.noise import NoiseKind
from hydrofix_sim.series import Soundscape
from hydrofix_sim.spectra import SpectraSimulator

# Noise 50 dB under full scale leaves room for a loud source to come near.
NOISE_RMS = 0.003
# What a site with no timing is sent.
_SNAPSHOTS = 8
_TONES_IN_A_BAND = 8
_SLOPE_REACH_M = 1e6

DEFAULT_SNR_DB = 10.0
_DEFAULT_SPEED_M_S = 2.0
# The default source's leg, as shares of the region along (across, along, depth): clear of every edge.
_PATROL = np.array([[0.35, 0.4, 0.35], [0.35, 0.6, 0.35]])
_LEAST_WINDOWS_A_LEG = 20
# A Doppler shift of a quarter of a frequency bin costs a tone 0.4 dB.
_DOPPLER_BINS = 0.25


@dataclass(frozen=True)
class Mismatch:
    """What is added to the site's values to give the truth."""

    water_depth_m: float = 0.0
    array_depth_m: float = 0.0
    sediment_speed_m_s: float = 0.0
    tilt_deg: float = 0.0
    tilt_bearing_deg: float = 0.0
    slope_deg: float = 0.0  # The seabed falls by this along the transect's line.

    def truth_of(self, site: Site) -> tuple[Ocean, Hydrophones]:
        try:
            ocean = self.ocean_of(site.ocean)
        except InputError as error:
            raise InputError(f"--mismatch leaves no valid ocean ({error}): make it smaller") from None
        hydrophones = self.applied_to(site.hydrophones)
        x_m, y_m, depths_m = hydrophones.leaning_m().T
        is_buried = math.isfinite(ocean.floor_m) and (depths_m > ocean.bottom_at(x_m, y_m)).any()
        if depths_m.min() < 0 or is_buried:
            raise InputError(
                "--mismatch puts a hydrophone above the surface or under the floor: make it smaller"
            )
        return ocean, hydrophones

    def ocean_of(self, charted: Ocean) -> Ocean:
        ocean = charted.adjusted(self.water_depth_m, self.sediment_speed_m_s)
        if not (fall := math.tan(math.radians(self.slope_deg))):
            return ocean
        if isinstance(chart := ocean.bathymetry, DepthGrid):
            falls_m = fall * ocean.distance_at(chart.x_m, chart.y_m[:, None])
            return replace(ocean, bathymetry=replace(chart, depths_m=chart.depths_m + falls_m))
        chart = chart or Transect(((0.0, ocean.water_depth_m),))
        distances_m = np.union1d(chart.distances_m, [-_SLOPE_REACH_M, _SLOPE_REACH_M])
        depths_m = chart.depth_at(distances_m) + fall * distances_m
        return replace(ocean, bathymetry=Transect(tuple(zip(distances_m, depths_m, strict=True))))

    def applied_to(self, hydrophones: Hydrophones) -> Hydrophones:
        return replace(
            hydrophones,
            positions_m=tuple(
                (x_m, y_m, depth_m + self.array_depth_m) for x_m, y_m, depth_m in hydrophones.positions_m
            ),
            tilt_deg=hydrophones.tilt_deg + self.tilt_deg,
            tilt_bearing_deg=hydrophones.tilt_bearing_deg + self.tilt_bearing_deg,
        )


class Scene:
    """It gives frames, unless `as_spectra` is set or the site can only be served by spectra."""

    def __init__(
        self,
        site: Site,
        movers: Sequence[Mover],
        *,
        mismatch: Mismatch | None = None,
        noise: NoiseKind = "white",
        seed: int = 0,
        duration_s: float = math.inf,
        as_spectra: bool = False,
        sample_rate_hz: float | None = None,
    ) -> None:
        self.site, self.movers, self.duration_s, self._seed = site, movers, duration_s, seed
        self.tones_hz = _tones_hz(site.signal)
        self.window_s = site.signal.window_s or 0.0
        self.hop_s = window_hop_s(site.signal)
        # The misfit needs a source of phase 0 in every snapshot, which no time series can give.
        self._has_unit_sources = site.search.processor == "misfit"
        self.gives_spectra = as_spectra or self._has_unit_sources or site.signal.window_s is None
        self.sample_rate_hz = checked_sample_rate_hz(sample_rate_hz, max(self.tones_hz))
        self._polarity = np.ones(len(site.hydrophones), np.float32)
        self._polarity[list(site.invert_channels)] = -1
        ocean, hydrophones = (mismatch or Mismatch()).truth_of(site)
        self._simulator = SpectraSimulator(
            ocean, hydrophones, self.tones_hz, noise=noise, scattered=site.search.field == "scattered"
        )
        for mover in movers:
            self._require_audible(mover)

    def sounds(self, start_ns: int, frame_s: float = FRAME_S) -> Iterator[Sound]:
        """The same on every call."""
        rng = np.random.default_rng(self._seed)
        if self.gives_spectra:
            windows = (self._window(rng, time_s) for time_s in self.middles_s())
            return spectra_of(windows, self.tones_hz, start_ns, self.hop_s)
        length = frame_length(frame_s, self.sample_rate_hz, len(self._polarity))
        return frames_of(self._blocks(rng, length), self.sample_rate_hz, start_ns)

    def drifting_sounds(self, start_ns: int, error_ppm: float, frame_s: float = FRAME_S) -> Iterator[Sound]:
        """From a converter that runs this much faster than it states, and whose timestamps are true."""
        true_hz = self.sample_rate_hz * (1 + error_ppm / 1e6)
        soundscape = self._soundscape(np.random.default_rng(self._seed), true_hz)
        frame_s = frame_length(frame_s, self.sample_rate_hz, len(self._polarity)) / self.sample_rate_hz
        edges_s = takewhile(lambda time_s: time_s < self.duration_s + 1e-9, (n * frame_s for n in count()))
        spans_s, same_spans_s = tee(pairwise(edges_s))
        lengths = (math.ceil(to_s * true_hz) - math.ceil(from_s * true_hz) for from_s, to_s in spans_s)
        blocks = (soundscape.read(length) * (NOISE_RMS * self._polarity) for length in lengths)
        for span_s, sound in zip(same_spans_s, frames_of(blocks, true_hz, start_ns), strict=True):
            assert isinstance(sound.message, Frame)
            yield Sound(*span_s, replace(sound.message, sample_rate_hz=self.sample_rate_hz))

    def middles_s(self) -> Iterator[float]:
        """The middle of each window that ends within the duration."""
        for window in count():
            start_s = window * self.hop_s
            if round(start_s + (self.window_s or self.hop_s), 9) > self.duration_s:
                return
            yield start_s + self.window_s / 2

    def positions_m(self, time_s: float) -> Reals:
        """The truth, `[source, (x, y, depth)]`."""
        return np.reshape([mover.position_m(time_s) for mover in self.movers], (-1, 3))

    def _soundscape(self, rng: np.random.Generator, sample_rate_hz: float) -> Soundscape:
        signal = self.site.signal
        return Soundscape(
            self._simulator,
            self.movers,
            rng,
            sample_rate_hz=sample_rate_hz,
            snapshot_s=Grid.of(signal).snapshot_ns / NS_PER_S,
            band=signal.band_hz is not None,
        )

    def _blocks(self, rng: np.random.Generator, length: int) -> Iterator[Reals]:
        soundscape = self._soundscape(rng, self.sample_rate_hz)
        gains = NOISE_RMS * self._polarity
        left = np.rint(self.duration_s * self.sample_rate_hz)
        while left > 0:
            yield soundscape.read(int(min(length, left))) * gains
            left -= length

    def _window(self, rng: np.random.Generator, time_s: float) -> Complexes:
        simulator, positions_m = self._simulator, self.positions_m(time_s)
        snapshots = len(Grid.of(self.site.signal).snapshot_starts_ns(0)) if self.window_s else _SNAPSHOTS
        if not (self._has_unit_sources and self.movers):
            sources = zip(positions_m, (mover.snr_db for mover in self.movers), strict=True)
            return simulator.draw(rng, sources, snapshots) * self._polarity
        arrivals = simulator.arrivals(positions_m)
        amplitudes = simulator.amplitudes(arrivals[0], self.movers[0].snr_db)
        noise = simulator.draw(rng, (), snapshots) / np.where(amplitudes > 0, amplitudes, np.inf)[:, None]
        spectra: Complexes = (arrivals.sum(axis=0) + noise) * self._polarity
        return spectra.astype(np.complex64)

    def _require_audible(self, mover: Mover) -> None:
        with np.errstate(all="ignore"):
            arrival = self._simulator.arrivals(np.array([mover.start_m]))
        # At the surface, leaky modes leave rounding in place of 0.
        if not (np.isfinite(arrival).all() and arrival.any() and mover.start_m[2] > 0):
            x_m, y_m, depth_m = mover.start_m
            raise InputError(
                f"the model gives no sound from x_m={x_m:g}, y_m={y_m:g}, depth_m={depth_m:g}: "
                "put the --source in the water, clear of the hydrophones, and use tones that propagate"
            )


def patrol(site: Site) -> Mover:
    """A source that goes to and fro in the middle of the search region, slowly enough for the site."""
    space = Space(site.search.region, site.hydrophones)
    start_m, end_m = _leg_m(space, site.ocean.seen_by(site.hydrophones))
    east_m, north_m, _ = (end_m - start_m).tolist()
    leg_m = math.hypot(east_m, north_m)
    speed_m_s = min(_DEFAULT_SPEED_M_S, leg_m / (_LEAST_WINDOWS_A_LEG * window_hop_s(site.signal)))
    if site.signal.snapshot_s:
        wavelength_m = float(site.ocean.speed_at(start_m[2:])[0]) / max(_tones_hz(site.signal))
        speed_m_s = min(speed_m_s, _DOPPLER_BINS * wavelength_m / site.signal.snapshot_s)
    course_deg = math.degrees(math.atan2(east_m, north_m))
    turn_s = leg_m / speed_m_s if speed_m_s else math.inf
    return Mover(tuple(start_m.tolist()), DEFAULT_SNR_DB, speed_m_s, course_deg, turn_s)


def _leg_m(space: Space, ocean: Ocean) -> Reals:
    """Where the usual leg meets land or the seabed, other bearings are tried, and then nearer legs."""
    for scale, turn in product((1.0, 0.5, 0.25, 0.1), (0.0, 0.25, -0.25, 0.5)):
        shares = _PATROL * [1, scale, scale] + [turn, 0, 0]
        start_m, end_m = leg_m = space.positions_m(space.low + shares * (space.high - space.low))
        way_m = np.vstack([np.linspace(start_m, end_m), np.linspace(0, start_m) * [1, 1, 0]])
        if ocean.holds(way_m).all():
            return leg_m
    raise InputError("the middle of the search region is on land or under the seabed: give a --source")


def _tones_hz(signal: Signal) -> tuple[float, ...]:
    if signal.tones_hz or signal.band_hz is None:
        return signal.tones_hz
    return tuple(np.linspace(*signal.band_hz, _TONES_IN_A_BAND).tolist())


def checked_sample_rate_hz(given_hz: float | None, top_tone_hz: float) -> float:
    """By default, the whole hundred that leaves the top tone well under half of it."""
    if given_hz is None:
        return 100.0 * math.ceil(2.5 * top_tone_hz / 100)
    if not 2 * top_tone_hz < given_hz <= limits.MAX_SAMPLE_RATE_HZ:
        raise InputError(
            f"--sample-rate is {given_hz:g} Hz: give more than twice the top tone, "
            f"{top_tone_hz:g} Hz, and at most {limits.MAX_SAMPLE_RATE_HZ:.0f}"
        )
    return given_hz
