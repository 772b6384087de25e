"""The values in a request's query. A wrong one raises InputError, which the client gets with status 400."""

import re

from aiohttp import web

from hydrofix.errors import InputError
from hydrofix.formats.times import parse_time_ns


def time_ns(request: web.Request, key: str) -> int | None:
    if not (text := request.query.get(key)):
        return None
    # The + of an offset becomes a space unless the client escapes it.
    if (parsed_ns := parse_time_ns(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d)", r"\1+\2", text))) is None:
        raise InputError(f"{key} is {text[:40]!r}: give a time such as 2024-01-31T12:00:00Z")
    return parsed_ns


def whole_number(request: web.Request, key: str, default: int, allowed: range) -> int:
    if not (text := request.query.get(key)):
        return default
    if not re.fullmatch(r"-?[0-9]{1,19}", text) or int(text) not in allowed:
        raise InputError(f"{key} is {text[:40]!r}: give a whole number from {allowed[0]} to {allowed[-1]}")
    return int(text)
