"""The `--start` option of `locate` and `feed`."""

from hydrofix.errors import InputError
from hydrofix.formats.times import YEARS, parse_time_ns


def start_ns(text: str | None) -> int | None:
    time_ns = None if text is None else parse_time_ns(text)
    if text is not None and time_ns is None:
        years = f"{YEARS[0]} to {YEARS[-1]}"
        raise InputError(f"--start {text!r} is not a time from {years}: write one like 2024-01-31T12:00:00Z")
    return time_ns
