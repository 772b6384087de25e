"""When a recording began, from its metadata or its name. A time with no zone is taken as UTC."""

import logging
import re
from pathlib import Path

from hydrofix.formats.times import parse_time_ns

log = logging.getLogger(__name__)

_DATE_AND_TIME = re.compile(
    r"(?<!\d)(\d{4})[-_.:/]?(\d\d)[-_.:/]?(\d\d)[-_.T ]?(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)"
    r"(?:\.(\d{1,9}))?(?!\d)(\+\d\d:?\d\d(?!\d)|-\d\d:\d\d)?",
    re.ASCII,
)
_SOUNDTRAP_NAME = re.compile(r"\d+\.(\d{12})", re.ASCII)


def find_time_ns(text: str) -> int | None:
    """The first date with a time to the second, as in `20240131T120000Z` or `2024-01-31 12:00:00.25`."""
    for match in _DATE_AND_TIME.finditer(text):
        year, month, day, hour, minute, second, fraction, zone = match.groups("")
        if (time_ns := parse_time_ns(f"{year}-{month}-{day}T{hour}:{minute}:{second}{zone}")) is not None:
            return time_ns + int(fraction.ljust(9, "0"))
    return None


def start_of(path: Path, stated_ns: int | None) -> int | None:
    """The start that the file states, or else the one in its name."""
    soundtrap = _SOUNDTRAP_NAME.fullmatch(path.stem)
    named_ns = find_time_ns(f"20{soundtrap[1]}" if soundtrap else path.stem)
    if stated_ns is None:
        return named_ns
    if named_ns is not None and abs(named_ns - stated_ns) > 10**9:
        apart_s = abs(named_ns - stated_ns) / 1e9
        log.warning("%s: its name and its metadata are %.0f s apart: using the metadata", path, apart_s)
    return stated_ns
