"""CSV, in which text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from hydrofix.formats.estimate import Message
from hydrofix.formats.results.records import flat_records

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TAKEN_AS_TEXT = re.compile(rf"[\s=+\-@\d.(#$]|(true|false)$|{_MONTH}[-/ ]?\d", re.IGNORECASE)
_FREE_TEXT_KEYS = ("site", "reason", "zones")


def csv_lines(messages: Iterable[Message]) -> Iterator[str]:
    records = (record for message in messages for record in flat_records(message))
    for index, record in enumerate(records):
        if index == 0:
            yield _line(record.keys())
        yield _line((record | {key: _as_text(record[key] or "") for key in _FREE_TEXT_KEYS}).values())


def _as_text(text: str) -> str:
    return f"'{text}" if _NOT_TAKEN_AS_TEXT.match(text) else text


def _line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(str(cell).lower() if isinstance(cell, bool) else cell for cell in cells)
    return line.getvalue().removesuffix("\r\n")
