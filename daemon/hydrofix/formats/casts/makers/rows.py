"""What the makers' readers share: from numbered lines and their headings to a table."""

import logging
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hydrofix.errors import InputError
from hydrofix.formats.tables.delimited import DELIMITERS, cells_of, with_units
from hydrofix.formats.tables.headings import split_spaced_headings
from hydrofix.formats.tables.numbers import is_number, parse_number, proven_decimal_mark
from hydrofix.formats.tables.table import Row, Table

log = logging.getLogger(__name__)

_SAMPLED_LINES = 50
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


class Line(NamedTuple):
    number: int
    text: str


class Maker(NamedTuple):
    """`signature` is a pattern for the start of some line, in any case."""

    name: str
    signature: str
    parse: Callable[[list[Line], Path], Table]

    def wrote(self, text: str) -> bool:
        return re.search(rf'^[ \t"]*(?:{self.signature})', text, re.IGNORECASE | re.MULTILINE) is not None

    def read(self, text: str, path: Path) -> Table:
        lines = [Line(*each) for each in enumerate(text.split("\n"), 1) if re.search(r"[^\W_]", each[1])]
        return self.parse(lines, path)


def places_of(lines: Sequence[Line], pattern: str) -> list[int]:
    """Which lines start with the pattern."""
    start = re.compile(rf'[ \t"]*(?:{pattern})', re.IGNORECASE)
    return [index for index, line in enumerate(lines) if start.match(line.text)]


def section(lines: list[Line], pattern: str, path: Path, end: str = "(?!)") -> list[Line]:
    """The line that opens a cast's rows, and those after it, up to the next cast or to an `end` line."""
    starts = places_of(lines, pattern)
    if not starts or starts[0] + 1 == len(lines):
        raise no_rows(path)
    warn_of_others(path, len(starts))
    opening, *rest = lines[starts[0] :]
    return [opening, *rest[: next(iter(places_of(rest, f"{pattern}|{end}")), None)]]


def warn_of_others(path: Path, cast_count: int) -> None:
    if cast_count > 1:
        log.warning("%s holds %d casts: taking the first. To use another, save it alone", path, cast_count)


def no_rows(path: Path) -> InputError:
    return InputError(f"{path}: no rows of numbers follow its header: check that it was copied whole")


def names_of(text: str) -> list[str]:
    """A line of headings or of units, whatever divides them."""
    bare = _BRACKETED.sub("", text)
    delimiter = next((mark for mark in "\t;," if mark in bare), None)
    if delimiter is None:
        return split_spaced_headings(text)
    return cells_of(_BRACKETED.sub(lambda unit: unit[0].replace(delimiter, " "), text), delimiter)


def headed_table(lines: Sequence[Line], path: Path) -> Table:
    """From a line of headings, any line of units, and the rows."""
    if len(lines) < 2:
        raise no_rows(path)
    headings, second = names_of(lines[0].text), names_of(lines[1].text)
    if any(map(is_number, [*second, *lines[1].text.split()[:1]])):
        return table_of(headings, lines[1:], path)
    # Where spaces divide them, a unit that is left out would shift the rest.
    is_aligned = len(second) == len(headings) or re.search(r"[\t;,]", lines[1].text)
    return table_of(with_units(headings, second[: len(headings)] if is_aligned else []), lines[2:], path)


def table_of(headings: list[str], lines: Sequence[Line], path: Path, spare: int = 0) -> Table:
    """A line with no number is no row, and a garbled one is a row with no values.

    Rows may have up to `spare` cells more than there are headings.
    """
    width = len(headings)

    def fits(cells: list[str], delimiter: str) -> bool:
        return (width if delimiter == " " else 2) <= len(cells) <= width + spare

    def digits_read(delimiter: str) -> int:
        sampled = (cells_of(line.text, delimiter) for line in lines[:: len(lines) // _SAMPLED_LINES + 1])
        numbers = (cell for cells in sampled if fits(cells, delimiter) for cell in cells if is_number(cell))
        return sum(map(str.isdigit, "".join(numbers)))

    delimiter = max(DELIMITERS, key=digits_read)
    rows = [Row(line.number, cells_of(line.text, delimiter)) for line in lines]
    rows = [row for row in rows if any(map(is_number, row.cells)) or re.match(r"\s*\d", "".join(row.cells))]
    if not rows:
        raise no_rows(path)
    misfits = {row.line for row in rows if not fits(row.cells, delimiter)}
    if 2 * len(misfits) > len(rows):
        raise InputError(
            f"{path}, line {min(misfits)}: the rows do not match the {width} columns {headings}: export the "
            "cast again, with decimal points if commas divide the columns"
        )
    blank = [""] * width
    rows = [Row(line, blank if line in misfits else (cells + blank)[:width]) for line, cells in rows]
    mark = proven_decimal_mark(cell for row in rows for cell in row.cells)
    return Table(path, headings, rows, mark or ".", is_logged=True)


def first_station(table: Table, keys: Sequence[int]) -> Table:
    """The rows of the first station, which the columns `keys` name. An empty cell repeats the one above."""
    name, names = ("",) * len(keys), []
    for row in table.rows:
        name = tuple(row.cells[key] or above for key, above in zip(keys, name, strict=True))
        names.append(name)
    warn_of_others(table.path, len(set(names)))
    return replace(table, rows=[row for row, name in zip(table.rows, names, strict=True) if name == names[0]])


def blank_flagged(table: Table, column: int, flag_column: int, bad_flags: Collection[float]) -> None:
    for row in table.rows:
        if parse_number(row.cells[flag_column], table.decimal_mark or ".") in bad_flags:
            row.cells[column] = ""
