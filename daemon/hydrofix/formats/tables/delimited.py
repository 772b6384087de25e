"""Finds the table in a text file: its delimiter, its headings if any, and its rows."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, zip_longest
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.tables.headings import (
    QUANTITIES,
    Quantity,
    count_known,
    is_unit,
    split_spaced_headings,
    words_of,
)
from hydrofix.formats.tables.numbers import is_number, proven_decimal_mark
from hydrofix.formats.tables.table import Row, Table

log = logging.getLogger(__name__)

# In order of preference: a comma between digits is a decimal mark if any other delimiter will do.
DELIMITERS = ";\t| ,"
# A spreadsheet's errors, such as #N/A and #REF!, are no comments.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|[%!]|//)+")
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{3}")
_OPEN_CELL = re.compile(r'(^|[,;\t])"([^"]|"")*$')
_CLOSED_CELL = re.compile(r'([^"]|"")*"([,;\t]|$)')
_MAX_LINES_IN_CELL = 10
# Enough lines to outweigh any title.
_SAMPLED_LINES = 200


def parse_delimited(text: str, path: Path, known: Sequence[Quantity] = QUANTITIES) -> Table:
    """A line is taken for the headings only if it names one of the `known` quantities."""
    lines = _lines(text)
    content = {number: line for number, line in lines.items() if not _COMMENT.match(line)}
    texts = list(content.values())
    delimiter = _delimiter_of_headings(texts, known) or _delimiter(texts[-_SAMPLED_LINES:])
    written = [Row(number, cells_of(line, delimiter)) for number, line in content.items()]
    rows = _data_rows(written, path, known)
    above = {number: line for number, line in lines.items() if number < rows[0].line}
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    headings = _headings(above, delimiter, width, path, known)
    _warn_of_wordy_rows(written, rows, path, known)
    rows = [_filled(row, len(headings) or width, delimiter, path) for row in rows if row.cells != headings]
    return Table(
        path, headings, rows, _decimal_mark(rows, delimiter), has_title=any(line in content for line in above)
    )


def parse_headed(text: str, path: Path, needed: Sequence[Quantity]) -> Table:
    """For rows that may hold no number: every line below the one that names all of `needed` is a row."""
    lines = _lines(text)
    first, delimiter, headings = _line_naming(lines, needed, path)
    written = (
        Row(number, cells_of(line, delimiter))
        for number, line in lines.items()
        if number > first and not _COMMENT.match(line)
    )
    rows = [row for row in written if row.cells and row.cells != headings]
    if rows and _SUMMARY.fullmatch(rows[-1].cells[0]):
        rows.pop()
    rows = [_filled(row, len(headings), delimiter, path) for row in rows]
    return Table(path, headings, rows, _decimal_mark(rows, delimiter))


def _line_naming(lines: dict[int, str], needed: Sequence[Quantity], path: Path) -> tuple[int, str, list[str]]:
    """Its number, its delimiter and its headings."""
    for number, line in islice(lines.items(), _SAMPLED_LINES):
        bare = _uncommented(line)
        for delimiter in ";\t|, ":
            cells = split_spaced_headings(bare) if delimiter == " " else cells_of(bare, delimiter)
            if all(any(map(quantity.is_named_by, cells)) for quantity in needed):
                return number, delimiter, cells
    labels = ", ".join(quantity.label for quantity in needed)
    raise InputError(f"{path}: no line of headings names all of {labels}: add one above the rows")


def _uncommented(line: str) -> str:
    comment = _COMMENT.match(line)
    return line[comment.end() :] if comment else line


def _lines(text: str) -> dict[int, str]:
    """Those with a letter or digit, by number. A quoted cell that holds line breaks is put on one."""
    lines = dict(enumerate(text.split("\n"), 1))
    for number in [number for number, line in lines.items() if '"' in line]:
        if number not in lines or not lines[number].count('"') % 2 or not _OPEN_CELL.search(lines[number]):
            continue
        following = [each for each in range(number + 1, number + _MAX_LINES_IN_CELL) if each in lines]
        last = next((each for each in following if lines[each].count('"') % 2), None)
        if last and _CLOSED_CELL.match(lines[last]):
            lines[number] = " ".join(
                [lines[number], *(lines.pop(each) for each in following if each <= last)]
            )
    return {number: line for number, line in lines.items() if re.search(r"[^\W_]", line)}


def cells_of(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"\s#\s.*", "", line)
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter_of_headings(lines: list[str], known: Sequence[Quantity]) -> str | None:
    """The mark between the known names of the first line, if it divides the last line into as many cells."""
    for delimiter in ";,":
        first, last = ([], []) if not lines else (cells_of(line, delimiter) for line in (lines[0], lines[-1]))
        if len(first) == len(last) and count_known(first, known) > 2:
            return delimiter
    return None


def _delimiter(lines: list[str]) -> str:
    """The one that leaves the most digits in cells that are numbers."""

    def digits_read(delimiter: str) -> int:
        rows = [cells_of(line, delimiter) for line in lines]
        numbers = [cell for cells in rows if len(cells) > 1 for cell in cells if is_number(cell)]
        return sum(map(str.isdigit, "".join(numbers)))

    best = max(DELIMITERS, key=digits_read)
    # Tabs that only line the columns up leave no empty cells.
    return " " if best == "\t" and all(re.search(r"\t\t+\S", line) for line in lines[-2:]) else best


def _data_rows(rows: list[Row], path: Path, known: Sequence[Quantity]) -> list[Row]:
    """The rows between the titles and any footer. A mistyped row stays, to be reported by its line."""
    numeric = [row for row in rows if any(map(is_number, row.cells)) and not _SUMMARY.fullmatch(row.cells[0])]
    if not numeric:
        raise InputError(f"{path}: there are no rows of numbers in it: check the path and the file's content")
    usual = Counter(_pattern(row) for row in reversed(numeric)).most_common(1)[0][0]
    first_line = next(row.line for row in numeric if _pattern(row) == usual)
    titles = [row for row in rows if row.line < first_line]
    heading_lines = [row.line for row in titles if count_known(row.cells, known) and not any(_pattern(row))]
    for row in reversed(titles):
        if heading_lines:
            is_data = row.line > heading_lines[-1] and any(_pattern(row))
        else:
            is_data = any(_pattern(row)) and not _WORD.search(row.cells[0])
            if not is_data and any(_pattern(row)) and len(row.cells) == len(usual):
                log.warning("%s, line %d: taking %r as a title", path, row.line, " ".join(row.cells))
        if not is_data:
            break
        first_line = row.line
    return [row for row in rows if first_line <= row.line <= numeric[-1].line]


def _warn_of_wordy_rows(written: list[Row], rows: list[Row], path: Path, known: Sequence[Quantity]) -> None:
    """A full line between the headings and the rows, or after them, may be a row that lost its numbers."""
    above = [row for row in written if row.line < rows[0].line]
    top = max((row.line for row in above if count_known(row.cells, known)), default=rows[0].line)
    for line, cells in written:
        is_outside = top < line < rows[0].line or line > rows[-1].line
        if not is_outside or len(cells) != len(rows[-1].cells) or not cells:
            continue
        if not (_are_units(cells, known) or count_known(cells, known) or _SUMMARY.fullmatch(cells[0])):
            log.warning("%s, line %d: passing over %r, which has no number", path, line, " ".join(cells)[:80])


def _pattern(row: Row) -> tuple[bool, ...]:
    return tuple(map(is_number, row.cells))


def _headings(
    above: dict[int, str], delimiter: str, width: int, path: Path, known: Sequence[Quantity]
) -> list[str]:
    """The nearest line above the rows that names a column we know, with any line of units below it."""
    units: list[str] = []
    for number, line in reversed(above.items()):
        bare = _uncommented(line)
        delimited = cells_of(bare, delimiter)
        if delimiter != " " and count_known(delimited, known) > 1 and len(delimited) > width:
            return with_units(delimited, units)  # The last columns are empty in most rows.
        for cells in delimited, re.split(r"\s{2,}|\t", bare.strip()), split_spaced_headings(bare):
            if len(cells) == width and _are_units(cells, known):
                units = cells
            elif len(cells) == width and count_known(cells, known):
                return with_units(cells, units)
        if bare == line and count_known(delimited, known) > 1:
            raise InputError(
                f"{path}, line {number}: these headings do not match the {width} values in a row: give "
                "each column one heading, and use decimal points if commas divide the columns"
            )
    return []


def _are_units(cells: list[str], known: Sequence[Quantity]) -> bool:
    """`C` and `s` could be headings too, but not beside other units and no other name."""
    others = [cell for cell in cells if not is_unit(cell)]
    has_unit = any(is_unit(cell) and not count_known([cell], known) for cell in cells if words_of(cell))
    return not others or (has_unit and not count_known(others, known))


def with_units(headings: list[str], units: list[str]) -> list[str]:
    return [f"{heading} [{unit}]" if unit else heading for heading, unit in zip_longest(headings, units)]


def _filled(row: Row, width: int, delimiter: str, path: Path) -> Row:
    """Where spaces divide the cells, a short row does not show which one it lacks."""
    if len(row.cells) > width or (len(row.cells) < width and delimiter == " "):
        raise InputError(
            f"{path}, line {row.line}: {len(row.cells)} values where there should be {width}: "
            "correct the line, or start it with # to leave it out"
        )
    return Row(row.line, row.cells + [""] * (width - len(row.cells)))


def _decimal_mark(rows: list[Row], delimiter: str) -> str | None:
    # Spreadsheets divide columns with semicolons just where the comma marks decimals.
    cells = [cell for row in rows for cell in row.cells]
    by_custom = "," if delimiter == ";" and any("," in cell and is_number(cell) for cell in cells) else None
    return proven_decimal_mark(cells) or by_custom
