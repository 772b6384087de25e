"""Fortran's list-directed input, which is what `READ(unit, *)` accepts."""

import math
import re
from collections.abc import Iterator
from itertools import islice, repeat
from pathlib import Path

from hydrofix.errors import InputError

_TOKEN = re.compile(r"""[,/]|(?:(?P<count>\d{1,9})\*)?(?P<value>'[^']*'?|"[^"]*"?|[^\s,/]*)""")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d+))?", re.IGNORECASE | re.ASCII)


def as_number(value: str | None) -> float | None:
    """A finite number in any of Fortran's spellings, or None."""
    match = _NUMBER.fullmatch(value or "")
    if match is None:
        return None
    number = float(f"{match[1]}e{match[2] or match[3] or 0}")
    return number if math.isfinite(number) else None


class ListReader:
    """Reads a text row by row. A row starts on a new line, and takes as many lines as its values need."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self._lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        self._next = self._row_start = 0

    def values(self, *names: str) -> list[str | None]:
        """The next row. A value left out, between commas or by an early `/`, is None."""
        self._row_start = self._next
        return list(islice(self._row(names), len(names)))

    def numbers(self, *names: str) -> list[float | None]:
        return list(map(self.number, names, self.values(*names)))

    def number(self, name: str, value: str | None) -> float | None:
        number = as_number(value)
        if value is not None and number is None:
            raise self.mistake(f"the {name} is {value[:30]!r}: give a number, or a / to end its row")
        return number

    def skip_line(self) -> None:
        self._next += 1

    def lines_ahead(self) -> Iterator[list[str]]:
        """The values on each line that is not yet read, up to any `/`. There is at least one."""
        for index in range(self._next, len(self._lines)):
            tokens = (token[0] for token in _TOKEN.finditer(self._lines[index][1].partition("/")[0]))
            yield [token for token in tokens if token not in ("", ",")] or [""]

    def mistake(self, text: str) -> InputError:
        """An error in the row that was read last."""
        first, last = self._lines[self._row_start][0], self._lines[self._next - 1][0]
        spill = f" (this row runs on to line {last}: if it is meant to be short, end it with /)"
        return InputError(f"{self.path}, line {first}: {text}{spill if last > first else ''}")

    def _row(self, names: tuple[str, ...]) -> Iterator[str | None]:
        value_is_due = True
        while self._next < len(self._lines):
            self._next += 1
            for token in _TOKEN.finditer(self._lines[self._next - 1][1]):
                if token[0] == "/":
                    yield from repeat(None)
                elif token[0] == ",":
                    if value_is_due:
                        yield None
                    value_is_due = True
                elif token[0]:
                    value = token["value"].strip("'\"") if token["value"] else None
                    yield from repeat(value, int(token["count"] or 1))
                    value_is_due = False
        raise InputError(f"{self.path}: it ends before giving the {', '.join(names)}: add the missing rows")
