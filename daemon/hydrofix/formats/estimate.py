"""What hydrofix says about one window. Field names are the keys of the `estimate` message."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, is_dataclass, make_dataclass
from typing import Any, Literal

from hydrofix.inversion.parameters import METRICS

WIRE_VERSION = 1
_SCALARS = frozenset({type(None), bool, int, float, str})

Message = dict[str, Any]
# Turns estimates into lines of text, as they arrive.
Writer = Callable[[Iterable[Message]], Iterable[str]]
Status = Literal["ok", "no_source", "insufficient_data"]
Kind = Literal["window", "event"]


@dataclass(frozen=True, kw_only=True)
class Place:
    """A position. What the array or the site cannot tell is None."""

    range_m: float
    depth_m: float
    bearing_deg: float | None = None
    x_m: float | None = None
    y_m: float | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None


@dataclass(frozen=True, kw_only=True)
class Alternative(Place):
    """Another position that the data cannot rule out."""

    power: float


@dataclass(frozen=True, kw_only=True)
class Track(Place):
    """A track's smoothed position and velocity. Only a track of events has a `sigma`."""

    range_rate_m_s: float
    depth_rate_m_s: float
    x_rate_m_s: float | None = None
    y_rate_m_s: float | None = None
    reliable: bool = False
    sigma: dict[str, float | None] | None = None


@dataclass(frozen=True, kw_only=True)
class Source(Place):
    """A source as this window alone places it. `sigma` is keyed like the coordinates."""

    power: float
    sigma: dict[str, float | None]
    ambiguous: bool
    alternatives: list[Alternative]
    on_edge: bool
    track_id: int
    track: Track
    reliable: bool = False
    doubts: list[str] = field(default_factory=list)
    fit: float | None = None
    emitted_ns: int | None = None
    zones: list[str] = field(default_factory=list)


# The values in use, as a site file would give them: each parameter's, and the keys of those on their bounds.
CalibrationReport: Any = make_dataclass(
    "CalibrationReport",
    [("settled", bool), *((key, float | None) for key in METRICS), ("at_bound", list[str])],
    namespace={"__module__": __name__},
    frozen=True,
)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One window's result. `channels_excluded` lists channels under the fault that they have.

    `seq` and track ids count within one `run_id`, which only a daemon gives.
    """

    site: str
    site_version: str
    run_id: str | None = None
    seq: int
    start_ns: int
    end_ns: int
    status: Status
    reason: str | None
    channels_used: list[int]
    channels_excluded: dict[str, list[int]]
    sources: list[Source]
    calibration: CalibrationReport | None
    kind: Kind = "window"
    heard: bool = False

    def to_message(self) -> Message:
        """Plain maps, lists, text and finite numbers, which msgpack and JSON both take."""
        return {"v": WIRE_VERSION, **_plain(self)}


def _plain(value: Any) -> Any:
    """As `dataclasses.asdict`, whose deep copy of every number takes half as long as a search."""
    if isinstance(value, list | tuple):
        return [each if type(each) in _SCALARS else _plain(each) for each in value]
    if isinstance(value, dict) or is_dataclass(value):
        items = value.items() if isinstance(value, dict) else vars(value).items()
        return {key: each if type(each) in _SCALARS else _plain(each) for key, each in items}
    return value


def doubts_of(source: Message) -> list[str]:
    """Also for a source from before `doubts`, as in an old journal, which has only two flags."""
    return source.get("doubts") or [flag for flag in ("ambiguous", "on_edge") if source.get(flag)]
