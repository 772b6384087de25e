"""Stream time as people read it."""

from datetime import UTC, datetime, timedelta

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def utc(time_ns: int) -> datetime:
    return EPOCH + timedelta(microseconds=time_ns // 1000)


def iso_time(time_ns: int) -> str:
    return utc(time_ns).isoformat(timespec="milliseconds").replace("+00:00", "Z")
