"""Stream time as people read and write it."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Nanoseconds since 1970 overflow 64 bits in 2262, and digits that spell a far year are a serial number.
YEARS = range(1950, 2200)


def parse_time_ns(text: str) -> int | None:
    """An ISO 8601 time, in UTC unless it says otherwise, or None if it is not one."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    if moment.year not in YEARS:
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000


def utc(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_ns // 1000)


def iso_time(time_ns: int, timespec: str = "milliseconds") -> str:
    return utc(time_ns).isoformat(timespec=timespec).replace("+00:00", "Z")
