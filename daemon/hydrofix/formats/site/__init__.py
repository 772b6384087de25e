"""A site: all that one site file says, checked and in SI units."""

from dataclasses import dataclass, field
from pathlib import Path

from hydrofix.features.builder import LATENESS_S, SILENCE_S
from hydrofix.features.events.settings import Events
from hydrofix.inversion.calibration import Uncertain
from hydrofix.inversion.parameters.parameter import Setup
from hydrofix.locate.settings import Search
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones, Tolerances
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring
from hydrofix.tracking.zones import Zone


@dataclass(frozen=True)
class Origin:
    """Where x = y = 0 lies on WGS 84."""

    latitude_deg: float
    longitude_deg: float


@dataclass(frozen=True)
class DaemonSettings:
    """Where the daemon listens, speaks and keeps its journal, whom it trusts, and how long it waits."""

    frames: tuple[str, ...] = ("tcp://127.0.0.1:5555",)
    estimates: str = "tcp://127.0.0.1:5556"
    http: str = "127.0.0.1:9464"
    journal: Path | None = None
    journal_max_bytes: int = 64 * 2**20
    journal_keep: int = 10
    secret_key_file: Path | None = None
    allowed_keys_dir: Path | None = None
    lateness_s: float = LATENESS_S
    silence_s: float = SILENCE_S
    clips_dir: Path | None = None
    clips_max_bytes: int = 2**30
    state_dir: Path | None = None


@dataclass(frozen=True)
class Site:
    """`version` is a short digest of the site file and of the files that it names."""

    name: str
    ocean: Ocean
    hydrophones: Hydrophones
    signal: Signal
    search: Search
    invert_channels: tuple[int, ...] = ()
    ignore_channels: tuple[int, ...] = ()
    origin: Origin | None = None
    uncertain: Uncertain | None = None
    daemon: DaemonSettings = field(default_factory=DaemonSettings)
    version: str = ""
    path: Path | None = None
    events: Events | None = None
    tolerances: Tolerances = field(default_factory=Tolerances)
    zones: tuple[Zone, ...] = ()
    recorders: tuple[str, ...] = ()
    exact: frozenset[str] = frozenset()  # the keys of [uncertain] that are set to 0

    @property
    def has_windows(self) -> bool:
        return bool(self.signal.tones_hz or self.signal.band_hz)

    @property
    def setup(self) -> Setup:
        return Setup(self.ocean, self.hydrophones)

    @property
    def wiring(self) -> Wiring:
        return Wiring(
            len(self.hydrophones), self.invert_channels, self.ignore_channels, self.hydrophones.groups
        )
