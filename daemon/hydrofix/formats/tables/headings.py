"""What a column's heading says: which quantity, and in what unit."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

log = logging.getLogger(__name__)

_METRES_IN = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1.0),
    **dict.fromkeys(["km", "kilometer", "kilometers", "kilometre", "kilometres"], 1000.0),
    **dict.fromkeys(["ft", "feet", "foot", "fps"], 0.3048),
    **dict.fromkeys(["fm", "fathom", "fathoms"], 1.8288),
    **dict.fromkeys(["yd", "yard", "yards"], 0.9144),
    **dict.fromkeys(["inch", "inches"], 0.0254),
    **dict.fromkeys(["nm", "nmi", "nautical"], 1852.0),
    **dict.fromkeys(["cm", "centimeters", "centimetres"], 0.01),
    **dict.fromkeys(["mm", "millimeters", "millimetres"], 0.001),
    "dm": 0.1,
}
_DECIBARS_IN = {
    "db": 1.0,
    "dbar": 1.0,
    "dbars": 1.0,
    "decibar": 1.0,
    "decibars": 1.0,
    "mbar": 0.01,
    "hpa": 0.01,
    "pa": 0.0001,
    "bar": 10.0,
    "kpa": 0.1,
    "mpa": 100.0,
    **dict.fromkeys(["psi", "psia", "psig"], 0.689476),
}
_FAHRENHEIT = {"f", "degf", "fahrenheit"}
_KELVIN = {"k", "kelvin"}
_OTHER_UNIT_WORDS = "in per s sec second ms us mps c deg degc degree degrees celsius its psu pss ppt"
_UNIT_WORDS = {*_METRES_IN, *_DECIBARS_IN, *_FAHRENHEIT, *_OTHER_UNIT_WORDS.split()}
# What a heading may say of a length's direction or datum, where its unit would stand.
_REMARK = re.compile(
    "positive|negative|up|down|east|north|above|below|from|off|over|the|sea|surface|level|msl|local|corrected"
    "|(sea)?(bed|floor|bottom)"
)


@dataclass(frozen=True)
class Quantity:
    """`spellings` is a pattern for a heading in lower case, without its spaces, marks and unit."""

    label: str
    spellings: str
    scale_of_unit: Mapping[str, float] = field(default_factory=dict)
    offset_of_unit: Mapping[str, float] = field(default_factory=dict)

    def is_named_by(self, heading: str) -> bool:
        return re.fullmatch(self.spellings, _name_and_rest(heading)[0]) is not None

    def states_unit(self, heading: str) -> bool:
        return any(word in self.scale_of_unit for word in words_of(heading)[1:])

    def conversion(self, heading: str) -> tuple[float, float]:
        """The offset to add, and then the scale, that take the heading's unit to ours."""
        for word in words_of(heading)[1:]:
            if word in self.scale_of_unit:
                return self.offset_of_unit.get(word, 0.0), self.scale_of_unit[word]
        return 0.0, 1.0

    def warn_of_unknown_unit(self, heading: str, path: Path) -> None:
        """For lengths and pressures, where no check against physics would show a wrong one."""
        if not self.states_unit(heading) and not all(map(_REMARK.fullmatch, _name_and_rest(heading)[1])):
            own = next(unit for unit in ("m", "dbar") if self.scale_of_unit.get(unit) == 1)
            log.warning(
                "%s: %r names no unit that is known, and is taken to be in %s: if it is not, convert it",
                *(path, heading, own),
            )


X = Quantity("x_m", "x|e|east|easting", _METRES_IN)
Y = Quantity("y_m", "y|n|north|northing", _METRES_IN)
_OWN = "(hydrophone|hyd|phone|sensor|receiver|recorder|element|instrument|deploy|deployment)?"
DEPTH = Quantity(
    "depth_m",
    f"{_OWN}depths?((below|from)(the)?(sea)?(surface|level)|bsl)?|z|d|dep|dep[sf]m?|deph(pr)?|adepzz",
    _METRES_IN,
)
HEIGHT = Quantity("height_m", f"{_OWN}(height|elevation|elev|altitude|alt)|zup|up", _METRES_IN)
_SEABED = "(sea)?(bed|floor|bottom)"
HEIGHT_ABOVE_SEABED = Quantity(
    "height_above_seabed_m",
    f"{_OWN}(height|altitude|elevation)?(above|off|over|from)(the)?{_SEABED}|hab|mab",
    _METRES_IN,
)
SEABED_DEPTH = Quantity("seabed_depth_m", f"(water|bot|{_SEABED})depth", _METRES_IN)
_IN_DEGREES = "(dd|ddm|dms|deg|degrees|dec|decimal|wgs)*"
LATITUDE = Quantity("latitude", f"{_OWN}(station|gps|decimal)?(latitude|lat){_IN_DEGREES}(n|north|south)?")
LONGITUDE = Quantity(
    "longitude", f"{_OWN}(station|gps|decimal)?(longitude|long|lon|lng){_IN_DEGREES}(e|w|east|west)?"
)
CHANNEL = Quantity("channel", "(channel|chan|ch)(no|number|index)?")
# Among the spellings are Sea-Bird's short names, CF's standard names and SeaDataNet's codes.
_CALCULATED = "(calc|calculated|derived)?"
_WATER = "(its|ctd|insitu)?(sea)?(water)?"
SPEED = Quantity(
    "speed_m_s",
    f"{_CALCULATED}((sound|snd)?(speed|velocity|veloc|vel|spd)|(speed|velocity)ofsound(in(sea)?water)?|sound"
    "|c|svp?|ssp?|sos|svel(c[tv])?|sv[cdw]m)",
    _METRES_IN,
)
PRESSURE = Quantity(
    "pressure_dbar",
    f"(abs|absolute)?{_WATER}pressure(duetoseawater)?|pres(pr)?|press|prs|p|ctdprs|pr[ds]?m?",
    _DECIBARS_IN,
)
SALINITY = Quantity(
    "salinity_psu",
    f"{_CALCULATED}({_WATER}(practical)?salinity|sal|salin|salnty|psal(st|cu|pr)?|salt|s|ctdsal)",
)
CONDUCTIVITY = Quantity(
    "conductivity_ms_cm",
    f"{_WATER}(electrical)?conductivity|cond|cndc",
    {
        "ms": 1.0,
        "millisiemens": 1.0,
        "mmho": 1.0,
        "us": 0.001,
        "microsiemens": 0.001,
        "m": 10.0,
        "meter": 10.0,
    },
)
TEMPERATURE = Quantity(
    "temperature_c",
    f"{_WATER}(temperature|temp)|temp(ct|svt?|pr|st|s|cu|et)|t|tv|te|ctdtmp",
    dict.fromkeys(_FAHRENHEIT, 5 / 9) | dict.fromkeys(_KELVIN, 1.0),
    dict.fromkeys(_FAHRENHEIT, -32.0) | dict.fromkeys(_KELVIN, -273.15),
)
QUANTITIES = (X, Y, DEPTH, CHANNEL, SPEED, PRESSURE, SALINITY, CONDUCTIVITY, TEMPERATURE)


def count_known(headings: list[str], known: Sequence[Quantity]) -> int:
    return sum(any(quantity.is_named_by(heading) for quantity in known) for heading in headings)


def is_unit(cell: str) -> bool:
    return cell.startswith(("(", "[")) or set(words_of(cell)) <= _UNIT_WORDS


def split_spaced_headings(line: str) -> list[str]:
    """Headings that only spaces divide, and that may hold spaces themselves: `Depth (m) Sound speed m/s`."""
    headings: list[str] = []
    for word in re.findall(r"\([^)]*\)|\[[^\]]*\]|[^\s(\[]+", line):
        if headings and (headings[-1].lower() == "sound" or (is_unit(word) and word.lower() not in "cs")):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _name_and_rest(heading: str) -> tuple[str, list[str]]:
    """The name as `spellings` matches it, and the words after it, in any alphabet."""
    name, *remarks = re.split(r"[(\[,]", heading)
    words, rest = words_of(name), re.findall(r"[^\W\d_]+", " ".join(remarks).lower())
    while len(words) > 1 and words[-1] in _UNIT_WORDS:
        rest.append(words.pop())
    return "".join(words), rest


def words_of(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", heading.lower().replace("\u00b5", "u").replace("\u03bc", "u"))
