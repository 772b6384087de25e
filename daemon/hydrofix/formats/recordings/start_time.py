"""When a recording began, from its metadata or its name. A time with no zone is taken as UTC."""

import logging
import re
import time
from pathlib import Path
from typing import NamedTuple

from hydrofix.formats.times import parse_time_ns
from hydrofix.stream.messages import NS_PER_S

log = logging.getLogger(__name__)


class Start(NamedTuple):
    """`is_rounded` if it was written to the second only, and so may be up to a second off."""

    time_ns: int
    is_rounded: bool = False


# Three or six digits after `_` or `-` are a fraction, as PAMGuard writes it, unless a unit follows them.
_FRACTION = r"(?:[.,](\d{1,9})|[-_]?(\d{3}|(?<=_)\d{6}(?![-_]?\d{6}))(?![A-Ya-z]))?(?!\d)"
_TO_THE_SECOND = rf"[-_.T $@]{{0,2}}(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d){_FRACTION}"
_DATE = r"(\d{4})[-_.:/]?(\d\d)[-_.:/]?(\d\d)"
# From the surest to the least sure. Each looks ahead, so that a serial number cannot hide the time behind it.
_LONG_YEAR, _SHORT_YEAR, _TO_THE_MINUTE = (
    re.compile(rf"(?<!\d)(?={form}(.*))", re.ASCII)
    for form in (
        _DATE + _TO_THE_SECOND,
        r"(\d\d)[-.]?(\d\d)[-.]?(\d\d)" + _TO_THE_SECOND,
        _DATE + r"(?:T|[-_ ](?=\d\d[-.:h]))(\d\d)[-.:h]?(\d\d)()()()(?!\d)",
    )
)
_OFFSET = re.compile(
    r"[ _]?\(?(?:UTC|GMT)([+-])(\d\d?):?(\d\d)?(?!\d)"
    r"|_?(\+)(\d\d)[:_]?(\d\d)?(?!\d)"
    r"|_?(-)(0\d|1[0-2])[:_]?([03]0)(?!\d)",
    re.ASCII,
)
_UNCLEAR_ZONE = re.compile(r"-(0\d|1[0-2])$|[-_ ]?([A-Z]{1,2}[SDE]T|(?i:local))(?![A-Za-z])")
_AUDIOMOTH = re.compile(r"Recorded at (\S+) (\d\d)/(\d\d)/(\d{4}) (\(UTC[^)]*\))")


def find_start(text: str) -> Start | None:
    """The first date and time in a tag, as in `2024-01-31 12:00:00.25`."""
    return _find(_AUDIOMOTH.sub(r"\4-\3-\2 \1 \5", text), _LONG_YEAR)[0]


def named_start(path: Path) -> Start | None:
    for form in _LONG_YEAR, _SHORT_YEAR, _TO_THE_MINUTE:
        start, rest = _find(path.stem, form)
        # Six digits that spell a day yet to come are a serial number, or a date with the day first.
        if start and (form is not _SHORT_YEAR or start.time_ns < time.time_ns() + 366 * 86_400 * NS_PER_S):
            if zone := _UNCLEAR_ZONE.match(rest):
                log.warning("%s: taking its time as UTC: if %s is a zone, give --start", path, zone[0])
            return start
    return None


def start_of(path: Path, stated: Start | None) -> Start | None:
    """The start that the file states, or else the one in its name."""
    named = named_start(path)
    if stated is None or named is None:
        return stated or named
    apart_s = abs(named.time_ns - stated.time_ns) / NS_PER_S
    if apart_s > 1:
        log.warning("%s: its name and its metadata are %.0f s apart: using the metadata", path, apart_s)
    return named if stated.is_rounded and not named.is_rounded and apart_s < 1 else stated


def _find(text: str, form: re.Pattern[str]) -> tuple[Start | None, str]:
    """The start, and the text that follows it."""
    for match in form.finditer(text):
        year, month, day, hour, minute, second, after_point, after_mark, rest = match.groups("")
        century = "20" if len(year) == 2 else ""
        stamp = f"{century}{year}-{month}-{day}T{hour}:{minute}:{second or '00'}{_offset(rest)}"
        if (time_ns := parse_time_ns(stamp)) is not None:
            fraction = after_point or after_mark
            return Start(time_ns + int(fraction.ljust(9, "0")), is_rounded=not fraction), rest
    return None, ""


def _offset(text: str) -> str:
    if (match := _OFFSET.match(text)) is None:
        return ""
    sign, hours, *minutes = filter(None, match.groups())
    return f"{sign}{hours:0>2}:{''.join(minutes):0>2}"
