"""The log that SoundTrap's host writes beside a recording, whose own name is often in local time."""

import logging
import os
import re
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.recordings.start_time import Start, find_start, named_start
from hydrofix.formats.text import read_text
from hydrofix.stream.messages import NS_PER_S

log = logging.getLogger(__name__)

LOG_SUFFIX = ".log.xml"
_START = re.compile(r"""SamplingStartTimeUTC\s*=\s*["']([^"']*)""")
_MICROSECONDS = re.compile(r"""SamplingStartTimeSubS\s*=\s*["'](\d{1,6}) ?us""")
# Older hosts write the time in the way of the computer's own country.
_NATIONAL = re.compile(
    r"(\d\d?)[-./](\d\d?)[-./](\d{4}) +(\d\d?)[:.](\d\d)[:.](\d\d) *([ap]?)", re.IGNORECASE
)
_WIDEST_ZONE_NS = 15 * 3600 * NS_PER_S


def logged_start(path: Path) -> Start | None:
    """The start in the log beside a recording, if there is one."""
    log_path = path.with_suffix(LOG_SUFFIX)
    if not os.path.isfile(log_path):  # noqa: PTH113 - Path.is_file raises where it may not look.
        return None
    try:
        text = read_text(log_path)
    except InputError:
        text = ""
    stamp = _START.search(text)
    start = stamp and (find_start(stamp[1]) or _national_start(stamp[1], path))
    if not start:
        log.warning("%s gives no start in UTC, and the recording's name may be in local time", log_path)
        return None
    fraction = _MICROSECONDS.search(text)
    return Start(start.time_ns + 1000 * int(fraction[1])) if fraction else start


def _national_start(stamp: str, path: Path) -> Start | None:
    """The recording's name tells the day from the month."""
    match, named = _NATIONAL.match(stamp), named_start(path)
    if match is None or named is None:
        return None
    first, second, year, hour, minute, seconds = map(int, match.groups()[:6])
    if half := match[7].lower():
        hour = hour % 12 + 12 * (half == "p")
    for month, day in (first, second), (second, first):
        start = find_start(f"{year}{month:02}{day:02}T{hour:02}{minute:02}{seconds:02}")
        if start and abs(start.time_ns - named.time_ns) < _WIDEST_ZONE_NS:
            return start
    return None
