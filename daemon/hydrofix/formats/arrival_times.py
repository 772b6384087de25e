"""Tables of arrival times, with a row for each time that a channel heard an event."""

import csv
import re
import unicodedata
from collections import defaultdict
from decimal import Decimal, InvalidOperation
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.text import read_text
from hydrofix.formats.times import parse_time_ns
from hydrofix.stream.messages import NS_PER_S, Arrivals

SUFFIXES = (".csv", ".tsv", ".txt")

_HEADINGS = {
    "event": r"event( id)?",
    "channel": r"channel",
    "time": r"time( (s|sec|seconds|utc))?",
}
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none"}
# A spreadsheet's errors, such as #N/A and #REF!, are no comments.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_FRACTION = re.compile(r"(.*[T ]\d\d:?\d\d:?\d\d)(?:[.,](\d+))?\s*(Z|UTC|[+-][\d:]+)?", re.IGNORECASE)
# The year 2200.
_MOST_SECONDS = 7_258_118_400


def read_arrivals(path: Path, channel_count: int, zero_ns: int = 0) -> list[Arrivals]:
    """In order of time. Seconds count from `zero_ns`. A row with no time is a channel that heard nothing."""
    text = unicodedata.normalize("NFKC", read_text(path))
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if re.search(r"\w", line)]
    first, delimiter, columns, width = _find_headings(path, lines)
    events: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for number, line in lines[first + 1 :]:
        cells, place = _cells(line, delimiter), f"{path}, line {number}"
        if _COMMENT.match(line) or _columns(cells) == columns:
            continue
        if any(cells[width:]) or len(cells) <= max(columns[:2]):
            raise InputError(
                f"{place}: {len(cells)} values where there should be {width}: "
                "correct the line, or start it with # to leave it out"
            )
        event, channel, time = ([*cells, *[""] * width][column] for column in columns)
        if event.lower() in _NO_VALUE or event.startswith("#"):
            raise InputError(f"{place}: it names no event: give every row one")
        if (
            not re.fullmatch(r"[0-9]{1,6}([.,]0+)?", channel)
            or (index := int(re.split("[.,]", channel)[0])) >= channel_count
        ):
            raise InputError(
                f"{place}: {channel[:40]!r} is not one of the site's channels, which count from 0 to "
                f"{channel_count - 1} in the order of [array]"
            )
        if time.lower() not in _NO_VALUE:
            events[event].append((_time_ns(time, place, delimiter, zero_ns), index))
    if not events:
        raise InputError(f"{path}: there are no arrival times in it: check the file's content")
    ordered = sorted(map(sorted, events.values()))
    return [
        Arrivals(
            sender=path.name,
            seq=seq,
            channels=tuple(at for _, at in rows),
            times_ns=tuple(ns for ns, _ in rows),
        )
        for seq, rows in enumerate(ordered)
    ]


def _find_headings(path: Path, lines: list[tuple[int, str]]) -> tuple[int, str, list[int], int]:
    """Their place among the lines, the delimiter, the three columns, and how many there are in all."""
    for index, (_, line) in enumerate(lines):
        for delimiter in ",;\t| ":
            cells = _cells(line.lstrip("# "), delimiter)
            if columns := _columns(cells):
                return index, delimiter, columns, len(cells)
    raise InputError(
        f"{path}: a table of arrival times needs a line of headings with event, channel and time, each once"
    )


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _columns(cells: list[str]) -> list[int]:
    words = [" ".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells]
    found = [[at for at, word in enumerate(words) if re.fullmatch(name, word)] for name in _HEADINGS.values()]
    return [each[0] for each in found] if all(len(each) == 1 for each in found) else []


def _time_ns(text: str, place: str, delimiter: str, zero_ns: int) -> int:
    """To the nanosecond, which neither a float of seconds since 1970 nor a datetime holds."""
    if match := _FRACTION.fullmatch(text):
        zone = (match[3] or "").upper().replace("UTC", "Z")
        if (whole_ns := parse_time_ns(match[1] + zone)) is not None:
            return whole_ns + int((match[2] or "").ljust(9, "0")[:9])
    try:
        seconds = Decimal(text if delimiter == "," else text.replace(",", "."))
        if abs(seconds + zero_ns // NS_PER_S) < _MOST_SECONDS and "_" not in text:
            return zero_ns + round(seconds * NS_PER_S)
    except (InvalidOperation, ArithmeticError):
        pass
    raise InputError(f"{place}: {text[:40]!r} is not a time: write seconds, or 2024-01-31T12:00:00.1234Z")
