"""Reads a site file against its schema, and words each fault as the file, the key and the mend."""

import difflib
import hashlib
import re
import tomllib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hydrofix.errors import InputError
from hydrofix.formats.site.schema import SiteTable, Table
from hydrofix.formats.text import file_error, read_text

Content = TypeVar("Content")
Location = tuple[str | int, ...]

# A wrong unit in a long list is one mistake, and a few instances show it.
_MAX_FAULTS_SHOWN = 5

_SYNTAX_MENDS = {
    r'"[^"]*\\': "write paths with / in place of \\",
    "[\u201c\u201d\u2018\u2019\u201e]": 'use straight quotes (")',
    r"=\s*-?\d+,\d": "write decimals with a point, and a list in [brackets]",
    r"[=\[,]\s*-?\.\d|\d\.(?!\d)": "write a digit on each side of the decimal point",
    r"=\s*-?[\d.]+\s*[A-Za-z]": "leave out the unit, which is in the key's name",
    r"=\s*(True|False|TRUE|FALSE)": "write true or false in lower case",
    r"=\s*[A-Za-z]": "put text in double quotes",
}
_VALUE_MENDS = {
    "missing": "is missing: add it",
    "float_type": "{input} is not a number: write one, with no quotes or unit",
    "int_type": "{input} is not a whole number: write one, with no quotes or point",
    "bool_type": "{input} is neither true nor false: write one of them, with no quotes",
    "string_type": "{input} is not text: put it in double quotes",
    "finite_number": "{input} is not finite: write an ordinary number",
    "list_type": "{input} is not a list: put it in [brackets], or head a layer with [[double brackets]]",
    "tuple_type": "{input} is not a list: write the values in [brackets], as [low, high] or [[a, b], ...]",
    "model_type": "{input} is not a table: put its keys under a heading in [single brackets]",
    "literal_error": "{input} is not known: choose {expected}",
    "greater_than": "{input} is too small: it must be more than {gt:g}",
    "greater_than_equal": "{input} is too small: it must be at least {ge:g}",
    "less_than": "{input} is too large: it must be less than {lt:g}",
    "less_than_equal": "{input} is too large: the limit is {le:g}",
    "too_short": "is empty: give at least one value",
    "string_too_short": "is empty: give it some text, or remove the key",
    "too_long": "has too many values: give no more than {max_length}",
    "value_error": "{error}",
}


class SiteDocument:
    """A site file whose keys are known and whose values are each sound. It also reads the files named."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = read_text(path)
        self._digest = hashlib.sha256(text.encode())
        try:
            self.tables = SiteTable.model_validate(_parse_toml(text, path))
        except ValidationError as error:
            faults = list(dict.fromkeys(_faults(error.errors())))[:_MAX_FAULTS_SHOWN]
            raise InputError("\n".join(f"{path}: {fault}" for fault in faults)) from None

    @property
    def version(self) -> str:
        """A digest of all that has been read so far."""
        return self._digest.hexdigest()[:12]

    def mistake(self, key: str, mend: str) -> InputError:
        return InputError(f"{self.path}: {key}: {mend}")

    def read(
        self, key: str, name: str, reader: Callable[[Path], Content], companions: tuple[str, ...] = ()
    ) -> Content:
        """What `reader` makes of the file that `key` names.

        `companions` are the endings of files of the same name that it may read too. A reload sees a change
        only if it is in the digest.
        """
        path = beside(self.path, name)
        try:
            content = reader(path)
            for each in path, *filter(Path.is_file, map(path.with_suffix, companions)):
                self._digest.update(_as_digested(each))
            return content
        except InputError as error:
            raise self.mistake(key, str(error)) from None


def beside(site_path: Path, name: str) -> Path:
    """The path that a site file means by `name`, which may have been written on Windows."""
    return site_path.absolute().parent / name.replace("\\", "/")


def _as_digested(path: Path) -> bytes:
    """A text's digest is the same however it was saved."""
    try:
        return read_text(path).encode()
    except InputError:
        try:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
        except OSError as error:
            raise file_error(path, "read", error) from None


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        mends = (mend for pattern, mend in _SYNTAX_MENDS.items() if re.search(pattern, line))
        mend = next(mends, "write each key once, as key = value, and close every bracket and quote")
        raise InputError(f"{path}: not valid TOML: {error}, in {line.strip()[:80]!r}: {mend}") from None


def _faults(errors: list[ErrorDetails]) -> Iterator[str]:
    """Unknown keys come first, and stand for the missing keys that they were meant to be."""
    meant = set()
    for error in errors:
        if error["type"] == "extra_forbidden":
            nearest, mend = _unknown_key(error["loc"])
            meant.add((*error["loc"][:-1], nearest))
            yield f"{_dotted(error['loc'])}: unknown key: {mend}"
    for error in errors:
        if error["type"] == "missing" and isinstance(error["loc"][-1], int):
            yield f"{_dotted(error['loc'][:-1])}: {error['input']} has too few values: add the rest"
        elif error["type"] != "extra_forbidden" and not (
            error["type"] == "missing" and error["loc"] in meant
        ):
            yield f"{_dotted(error['loc'])}: {_wrong_value(error)}"


def _wrong_value(error: ErrorDetails) -> str:
    if error["type"] not in _VALUE_MENDS:
        return error["msg"]
    shown = repr(error["input"])
    return _VALUE_MENDS[error["type"]].format(
        input=shown if len(shown) < 40 else f"{shown[:40]}...", **error.get("ctx", {})
    )


def _unknown_key(location: Location) -> tuple[str | None, str]:
    """The nearest key of the same table, if any is near, and the mend."""
    keys_of_table = dict(_keys_of_tables(SiteTable))
    known = keys_of_table[tuple(part for part in location[:-1] if isinstance(part, str))]
    key = str(location[-1]).lower()
    homes = [table for table, keys in keys_of_table.items() if key in keys and key not in known]
    near = [name for name in known if name.startswith(key)] + difflib.get_close_matches(key, known, 1, 0.5)
    mends = [f"did you mean {near[0]}?"] if near else []
    if homes:
        tables = " or ".join(f"[{_dotted(home)}]" if home else "no heading, at the top" for home in homes)
        mends.append(f"{key} belongs under {tables}")
    return next(iter(near), None), " Otherwise, ".join(mends) or f"the keys here are {', '.join(known)}"


def _keys_of_tables(table: type[Table], location: Location = ()) -> Iterator[tuple[Location, list[str]]]:
    yield location, list(table.model_fields)
    for key, field in table.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Table):
                yield from _keys_of_tables(kind, (*location, key))


def _dotted(location: Sequence[str | int]) -> str:
    """As in `ocean.water[0].bottom_m`, without the tags that tell a key's forms apart."""
    parts = [part for part in location if part not in ("<file>", "<list>", "<number>")]
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
