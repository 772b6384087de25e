"""Numbers as they are spelled around the world."""

import re
from collections.abc import Iterable

_GROUPED = r"[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+"
_SPELLING = r"[+-]?(?:(?:{grouped}|\d+)(?:{point}\d{after})?|{point}\d+)(?:[eEdD][+-]?\d+)?"
_SPELLING_WITH = {
    ".": re.compile(_SPELLING.format(grouped=_GROUPED.format(marks=", '\u2019"), point=r"\.", after="*")),
    ",": re.compile(_SPELLING.format(grouped=_GROUPED.format(marks=". '\u2019"), point=",", after="+")),
}


def is_number(cell: str) -> bool:
    return any(spelling.fullmatch(cell) for spelling in _SPELLING_WITH.values())


def parse_number(cell: str, decimal_mark: str) -> float | None:
    plain = plain_spelling(cell, decimal_mark)
    return None if plain is None else float(plain)


def plain_spelling(cell: str, decimal_mark: str) -> str | None:
    """As Python reads it, with every digit kept."""
    if not _SPELLING_WITH[decimal_mark].fullmatch(cell):
        return None
    bare = re.sub(rf"[^\deEdD+\-{decimal_mark}]", "", cell)
    return bare.replace(",", ".").lower().replace("d", "e")


def proven_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that can be read only one way: `1,5` can, and `1,500` cannot."""
    for cell in cells:
        marks = [mark for mark, spelling in _SPELLING_WITH.items() if spelling.fullmatch(cell)]
        if len(marks) == 1:
            return marks[0]
    return None
