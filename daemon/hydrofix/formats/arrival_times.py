"""Tables of arrival times, with a row for each time that a channel heard an event."""

import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.tables.delimited import parse_headed
from hydrofix.formats.tables.headings import CHANNEL, Quantity
from hydrofix.formats.tables.numbers import is_number, plain_spelling
from hydrofix.formats.tables.table import NO_VALUE, Table
from hydrofix.formats.text import read_text
from hydrofix.formats.times import parse_time_ns
from hydrofix.stream.messages import NS_PER_S, Arrivals

SUFFIXES = (".csv", ".tsv", ".txt")

_EVENT = Quantity("event", "event(id)?")
_TIME = Quantity("time", "time(utc|seconds)?")
_IN_SECONDS_OR_UTC = re.compile(r"time[\W_]*(s|sec|seconds|utc)?\W*", re.IGNORECASE)
_FRACTION = re.compile(r"(.*[T ]\d\d:?\d\d:?\d\d)(?:[.,](\d+))?\s*(Z|UTC|[+-][\d:]+)?", re.IGNORECASE)
# The year 2200.
_MOST_SECONDS = 7_258_118_400


def read_arrivals(path: Path, channel_count: int, zero_ns: int = 0) -> list[Arrivals]:
    """In order of time. Seconds count from `zero_ns`. A row with no time is a channel that heard nothing."""
    quantities = _EVENT, CHANNEL, _TIME
    table = parse_headed(unicodedata.normalize("NFKC", read_text(path)), path, quantities)
    columns = [table.index_of(quantity) for quantity in quantities]
    if not _IN_SECONDS_OR_UTC.fullmatch(heading := table.headings[columns[2]]):
        raise InputError(f"{path}: {heading!r} may not be in seconds or UTC: convert it, and head it time")
    events: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for line, cells in table.rows:
        event, channel, time = (cells[column] for column in columns)
        if event.lower() in NO_VALUE or event.startswith("#"):
            raise InputError(f"{path}, line {line}: it names no event: give every row one")
        index = _channel(table, channel, line, channel_count)
        if time.lower() not in NO_VALUE:
            events[event].append((_time_ns(table, time, line, zero_ns), index))
    if not events:
        raise InputError(f"{path}: there are no arrival times in it: check the file's content")
    _require_fractions(path, [[time_ns for time_ns, _ in rows] for rows in events.values()])
    return [
        Arrivals(
            sender=path.name,
            seq=seq,
            channels=tuple(at for _, at in rows),
            times_ns=tuple(ns for ns, _ in rows),
        )
        for seq, rows in enumerate(sorted(map(sorted, events.values())))
    ]


def _channel(table: Table, text: str, line: int, channel_count: int) -> int:
    match = re.fullmatch(r"([0-9]{1,6})([.,]0+)?", text)
    if match is None or int(match[1]) >= channel_count:
        raise InputError(
            f"{table.path}, line {line}: {text[:40]!r} is not one of the site's channels, which count from 0 "
            f"to {channel_count - 1} in the order of [array]"
        )
    return int(match[1])


def _time_ns(table: Table, text: str, line: int, zero_ns: int) -> int:
    """To the nanosecond, which neither a float of seconds since 1970 nor a datetime holds."""
    if match := _FRACTION.fullmatch(text):
        zone = (match[3] or "").upper().replace("UTC", "Z")
        if (whole_ns := parse_time_ns(match[1] + zone)) is not None:
            return whole_ns + int((match[2] or "").ljust(9, "0")[:9])
    if is_number(text) and (plain := plain_spelling(text, table.decimal_mark_of(text, line))):
        with suppress(ArithmeticError):
            if abs(Decimal(plain) + zero_ns // NS_PER_S) < _MOST_SECONDS:
                return zero_ns + round(Decimal(plain) * NS_PER_S)
    raise InputError(
        f"{table.path}, line {line}: {text[:40]!r} is not a time: write seconds, or 2024-01-31T12:00:00.1234Z"
    )


def _require_fractions(path: Path, events_ns: list[list[int]]) -> None:
    """Times cut to the second would put every source at the one place that is as far from all hydrophones."""
    delays_ns = [time_ns - times_ns[0] for times_ns in events_ns for time_ns in times_ns[1:]]
    if delays_ns and not any(delay_ns % NS_PER_S for delay_ns in delays_ns):
        raise InputError(
            f"{path}: its times differ only by whole seconds, as when a spreadsheet has rounded them: save "
            "them in seconds, with all their decimals"
        )
