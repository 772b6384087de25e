"""Latitudes and longitudes, in degrees or with minutes and seconds."""

import re

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.tables.headings import LATITUDE, LONGITUDE, Quantity, words_of
from hydrofix.formats.tables.table import Table

_PART = r"(\d+(?:[.,]\d+(?:[eE][+-]\d\d)?)?)"
_MARK = "[\\s°º˚d:m'\u2019\u2032\"\u201d\u2033-]"
_ANGLE = re.compile(rf"([NSEW+-]?) *{_PART}(?:{_MARK}+{_PART})?(?:{_MARK}+{_PART})?{_MARK}*([NSEW]?)")
# The positive side, the negative side, and the most degrees.
_SIDES = {LATITUDE.label: ("north", "south", 90), LONGITUDE.label: ("east", "west", 360)}


def degrees(table: Table, quantity: Quantity) -> Reals:
    """North or east. The side may be in the cell, in the heading, or alone in the next column."""
    index = table.index_of(quantity)
    positive, negative, most = _SIDES[quantity.label]
    sides = positive[0].upper(), negative[0].upper()
    is_headed_negative = bool({negative, negative[0]} & set(words_of(table.headings[index])[1:]))
    after = table.headings[index + 1 : index + 2]
    if after and {"min", "minutes"} & set(words_of(after[0])):
        raise InputError(f"{table.path}: {after[0]!r} is a column of its own: give {quantity.label} in one")
    values = []
    for row in table.rows:
        cell, beside = row.cells[index], "".join(row.cells[index + 1 : index + 2]).upper()
        angle = _parse(
            cell + beside * (beside in sides and not cell.endswith(sides)), sides, is_headed_negative
        )
        if angle is None or abs(angle) > most:
            raise InputError(
                f"{table.path}, line {row.line}: {cell[:40]!r} is no {quantity.label}: "
                f"write degrees, as -44.1025 or 44 06.15 {sides[1]}"
            )
        values.append(angle)
    return np.array(values)


def _parse(cell: str, sides: tuple[str, str], is_headed_negative: bool) -> float | None:
    if (match := _ANGLE.fullmatch(cell)) is None:
        return None
    before, *written, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    marks = {before, after} - {""}
    is_sexagesimal = all(part < 60 for part in parts[1:]) and not any(part % 1 for part in parts[:-1])
    if not is_sexagesimal or not marks <= {"+", "-", *sides} or marks == {"-", sides[0]}:
        return None
    is_negative = bool(marks & {"-", sides[1]}) or (is_headed_negative and sides[0] not in marks)
    return (-1 if is_negative else 1) * sum(part / 60.0**place for place, part in enumerate(parts))
