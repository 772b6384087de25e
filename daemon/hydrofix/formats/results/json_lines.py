"""One estimate a line, just as it is published."""

import json
from collections.abc import Iterable, Iterator

from hydrofix.formats.estimate import Message


def json_lines(messages: Iterable[Message]) -> Iterator[str]:
    return map(json.dumps, messages)
