"""The tables and keys of a site file, and what each value may be by itself."""

import re
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    create_model,
)

from hydrofix import limits
from hydrofix.formats.units import checked_density, checked_shear_speed, checked_speed
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.locate.processors import PROCESSORS

# Beyond any ocean's depth, and any range at which one profile describes the sea.
_MAX_DEPTH_M = 12_000
_MAX_RANGE_M = 1_000_000


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"{pair[0]:g} is not less than {pair[1]:g}: write [low, high]")
    return pair


def _clockwise(pair: tuple[float, float]) -> tuple[float, float]:
    span_deg = pair[1] - pair[0] if pair[1] > pair[0] else (pair[1] - pair[0]) % 360
    if not 0 < span_deg <= 360:
        raise ValueError("write [first, last] clockwise, such as [350, 10], or [0, 360] for all round")
    return pair[0] % 360, pair[0] % 360 + span_deg


def _by_rising_depth(pairs: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(dict(pairs)) < len(set(pairs)):
        raise ValueError("a depth has two speeds: keep one, or end the layer there to make a step")
    return sorted(set(pairs))


def _distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{value} is listed twice: list it once")
        seen.add(value)
    return values


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", text):
        raise ValueError(f"{text!r} holds a control character: write / or \\\\ for a backslash")
    return text


def _patterns(texts: list[str]) -> list[str]:
    for text in texts:
        if not text.strip("./\\"):
            raise ValueError(f'{text!r} names no file: write a pattern like "north_*.wav"')
    return texts


def _endpoint(text: str) -> str:
    if not re.fullmatch(r"ipc://.+", text) and not (text.startswith("tcp://") and _is_address(text[6:])):
        raise ValueError(
            f'{text!r} is not an endpoint: write one like "tcp://127.0.0.1:5555" or "ipc://PATH"'
        )
    return text


def _address(text: str) -> str:
    if not _is_address(text):
        raise ValueError(f'{text!r} is not a host and port: write one like "127.0.0.1:9464"')
    return text


def _is_address(text: str) -> bool:
    match = re.fullmatch(r"[^\s/]+:([0-9]{1,5})", text)
    return match is not None and int(match[1]) < 2**16


def _form(value: Any) -> str:
    """Which of a key's forms was meant, so that only the faults of that form are reported."""
    return "<file>" if isinstance(value, str) else "<list>" if isinstance(value, list) else "<number>"


def _forms(description: str) -> Discriminator:
    return Discriminator(_form, custom_error_type="form", custom_error_message=f"write {description}")


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True, ge=1)]
Text = Annotated[str, Field(min_length=1), AfterValidator(_printable)]
Depth = Annotated[Number, Field(ge=0, le=_MAX_DEPTH_M)]
Thickness = Annotated[Number, Field(ge=0.001, le=_MAX_DEPTH_M)]
Offset = Annotated[Number, Field(ge=-_MAX_RANGE_M, le=_MAX_RANGE_M)]
Range = Annotated[Number, Field(ge=0, le=_MAX_RANGE_M)]
Step = Annotated[Number, Field(ge=0.001, le=_MAX_RANGE_M)]
Bearing = Annotated[Number, Field(ge=-360, le=720)]
Speed = Annotated[Number, AfterValidator(checked_speed)]
Density = Annotated[Number, AfterValidator(checked_density)]
Salinity = Annotated[Number, Field(ge=0, le=45)]
Attenuation = Annotated[Number, Field(ge=0, le=10)]
Index = Annotated[Number, Field(ge=0.01, le=100)]
Frequency = Annotated[Number, Field(gt=0, lt=limits.MAX_SAMPLE_RATE_HZ / 2)]
Duration = Annotated[Number, Field(ge=0.001, le=limits.MAX_WINDOW_S)]
Endpoint = Annotated[Text, AfterValidator(_endpoint)]
Channels = Annotated[list[Annotated[int, Field(strict=True, ge=0)]], AfterValidator(_distinct)]
Depths = Annotated[tuple[Depth, Depth], AfterValidator(_rising)]
Offsets = Annotated[tuple[Offset, Offset], AfterValidator(_rising)]

File = Annotated[Text, Tag("<file>")]
OneSpeed = Annotated[Speed, Tag("<number>")]
Profile = Annotated[list[tuple[Depth, Speed]], Field(min_length=1), AfterValidator(_by_rising_depth)]
WaterSpeed = Annotated[
    OneSpeed | Annotated[Profile, Tag("<list>")] | File, _forms("a number, [[depth, speed], ...] or a file")
]
SedimentSpeed = Annotated[
    OneSpeed | Annotated[tuple[Speed, Speed], Tag("<list>")], _forms("a number or [top, bottom]")
]
ShearSpeed = Annotated[Number, AfterValidator(checked_shear_speed)]
SedimentShearSpeed = Annotated[
    Annotated[ShearSpeed, Tag("<number>")] | Annotated[tuple[ShearSpeed, ShearSpeed], Tag("<list>")],
    _forms("a number or [top, bottom]"),
]
Level = Annotated[Number, Field(ge=-_MAX_DEPTH_M, le=_MAX_DEPTH_M)]
TransectPoints = Annotated[
    Annotated[list[tuple[Offset, Level]], Field(min_length=1), Tag("<list>")] | File,
    _forms("[[distance, depth], ...] or a file"),
]
ArrayDepths = Annotated[Annotated[list[Depth], Tag("<list>")] | File, _forms("[depth, ...] or a file")]
ArrayPositions = Annotated[
    Annotated[list[tuple[Offset, Offset, Depth]], Tag("<list>")] | File,
    _forms("[[x, y, depth], ...] or a file"),
]
Listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class Table(BaseModel):
    """A key left as None takes the default of the type that the table becomes."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    def given(self, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key not in without}


class WaterTable(Table):
    bottom_m: Thickness | None = None
    speed_m_s: WaterSpeed | None = None
    salinity_psu: Salinity | None = None
    density_kg_m3: Density | None = None
    refractive_index: Index | None = None


class SedimentTable(Table):
    thickness_m: Thickness
    speed_m_s: SedimentSpeed
    density_kg_m3: Density
    attenuation_db_per_wavelength: Attenuation | None = None
    shear_speed_m_s: SedimentShearSpeed | None = None
    shear_attenuation_db_per_wavelength: Attenuation | None = None


class BasementTable(Table):
    rigid: Annotated[bool, Field(strict=True)] = False
    speed_m_s: Speed | None = None
    density_kg_m3: Density | None = None
    attenuation_db_per_wavelength: Attenuation | None = None
    shear_speed_m_s: ShearSpeed | None = None
    shear_attenuation_db_per_wavelength: Attenuation | None = None


class BathymetryTable(Table):
    transect_m: TransectPoints | None = None
    transect_bearing_deg: Bearing = 0.0
    grid: Text | None = None


class ProfileTable(Table):
    distance_m: Offset
    speed_m_s: WaterSpeed
    salinity_psu: Salinity | None = None


class InclusionTable(Table):
    x_m: Offsets
    y_m: Offsets
    depth_m: Depths
    speed_m_s: Speed | None = None
    refractive_index: Index | None = None
    density_kg_m3: Density | None = None
    mesh_m: Step | None = None


class OceanTable(Table):
    max_phase_speed_m_s: Annotated[Number, Field(ge=100)] | None = None
    env_file: Text | None = None
    water_depth_offset_m: Offset = 0.0
    sediment_speed_offset_m_s: Number = 0.0
    thermocline_offsets_m: Annotated[list[Number], Field(min_length=2, max_length=2)] = [0.0, 0.0]
    sound_speed_offsets_m_s: Annotated[list[Number], Field(min_length=2, max_length=2)] = [0.0, 0.0]
    water: list[WaterTable] = []
    sediment: list[SedimentTable] = []
    basement: BasementTable | None = None
    inclusions: list[InclusionTable] = []
    bathymetry: BathymetryTable | None = None
    profiles: list[ProfileTable] = []


class ArrayTable(Table):
    depths_m: ArrayDepths | None = None
    positions_m: ArrayPositions | None = None
    recorders: Annotated[list[Text], AfterValidator(_distinct), AfterValidator(_patterns), Listed] = []
    groups: list[Annotated[Channels, Field(min_length=1)]] = []
    invert_channels: Channels = []
    ignore_channels: Channels = []
    latitude_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[Number, Field(ge=-180, le=360)] | None = None
    tilt_deg: Annotated[Number, Field(ge=-60, le=60)] = 0.0
    tilt_bearing_deg: Bearing | None = None


class SignalTable(Table):
    tones_hz: (
        Annotated[
            list[Frequency],
            Field(min_length=1, max_length=limits.MAX_TONES),
            AfterValidator(_distinct),
            Listed,
        ]
        | None
    ) = None
    band_hz: Annotated[tuple[Frequency, Frequency], AfterValidator(_rising)] | None = None
    window_s: Duration | None = None
    snapshot_s: Duration | None = None
    hop_s: Duration | None = None
    field: Literal["total", "scattered"] = "total"


class EventsTable(Table):
    band_hz: Annotated[tuple[Frequency, Frequency], AfterValidator(_rising)] | None = None
    duration_s: Annotated[Number, Field(ge=1e-5, le=60)] | None = None
    period_s: Duration | None = None


class SearchTable(Table):
    depth_m: Depths
    range_m: Annotated[tuple[Range, Range], AfterValidator(_rising)] | None = None
    bearing_deg: Annotated[tuple[Bearing, Bearing], AfterValidator(_clockwise)] | None = None
    x_m: Offsets | None = None
    y_m: Offsets | None = None
    resolution_m: tuple[Step, Step] | None = None
    processor: Literal[*PROCESSORS] | None = None  # type: ignore[valid-type]
    strategy: Literal["multilevel", "exhaustive", "cutoff"] | None = None
    max_sources: Annotated[Count, Field(le=limits.MAX_SOURCES)] | None = None
    false_alarm_rate: Annotated[Number, Field(gt=0, lt=1)] | None = None
    initial_mesh_m: Step | None = None
    cutoff: Annotated[Number, Field(gt=0, le=1)] | None = None
    levels: Annotated[Count, Field(le=limits.MAX_CUTOFF_LEVELS)] | None = None


_BOUND: Any = (Annotated[Number, Field(ge=0)] | None, None)
_TOLERANCES: Any = {
    "position_m": (Annotated[Number, Field(ge=0, le=1000)] | None, None),
    "clock_s": (Annotated[Number, Field(ge=0, le=10)] | None, None),
}
UncertainTable: Any = create_model(
    "UncertainTable", __base__=Table, **dict.fromkeys(PARAMETERS, _BOUND) | _TOLERANCES
)


class ZoneTable(Table):
    name: Annotated[Text, Field(max_length=100)]
    range_m: Annotated[tuple[Range, Range], AfterValidator(_rising)] | None = None
    polygon_m: list[tuple[Offset, Offset]] | None = None
    depth_m: Depths | None = None


class DaemonTable(Table):
    frames: (
        Annotated[
            list[Endpoint],
            Field(min_length=1, max_length=limits.MAX_SENDERS),
            AfterValidator(_distinct),
            Listed,
        ]
        | None
    ) = None
    estimates: Endpoint | None = None
    http: Annotated[Text, AfterValidator(_address)] | None = None
    journal: Text | None = None
    journal_max_bytes: Count | None = None
    journal_keep: Count | None = None
    state_dir: Text | None = None
    clips_dir: Text | None = None
    clips_max_bytes: Count | None = None
    secret_key_file: Text | None = None
    allowed_keys_dir: Text | None = None
    lateness_s: Annotated[Number, Field(ge=0, le=limits.MAX_WINDOW_S)] | None = None
    silence_s: Annotated[Number, Field(gt=0, le=86_400)] | None = None


class SiteTable(Table):
    """Only `[ocean]` is needed for modes and fields; to locate takes `[array]` and `[search]` too."""

    name: Annotated[Text, Field(max_length=100)] | None = None
    ocean: OceanTable
    array: ArrayTable | None = None
    signal: SignalTable | None = None
    events: EventsTable | None = None
    search: SearchTable | None = None
    uncertain: UncertainTable | None = None
    zones: Annotated[list[ZoneTable], Field(max_length=100)] = []
    daemon: DaemonTable | None = None
