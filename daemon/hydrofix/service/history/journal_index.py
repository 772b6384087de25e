"""Where each estimate lies in the journal's files. It is made at the first query, and then only extended."""

import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hydrofix.formats.estimate import Message
from hydrofix.service.history.selection import Selection, Volume

log = logging.getLogger(__name__)

# A rotation renames a file and the system reuses inodes, so a file is known by its inode and its first line.
Identity = tuple[int, bytes]

# A few hundredths of a second's work.
_BYTES_AT_ONCE = 8 * 2**20
# Far longer than any estimate, so that a file of something else is not read in as one line.
_LONGEST_LINE = 2**20
_START = re.compile(rb'"start_ns": ?(-?[0-9]{1,19})[,}]')
_SOURCE = re.compile(rb'"sources": ?\[\{')
_ENTRY = np.dtype([("start_ns", np.int64), ("offset", np.int64), ("has_source", bool)])


class _FileIndex:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries = np.empty(0, _ENTRY)
        self._offset = 0

    def extend(self, file: BinaryIO) -> bool:
        """Returns whether it reached the end. A last line with no newline is still being written."""
        offset, entries, damaged = file.seek(self._offset), [], 0
        while has_more := offset - self._offset < _BYTES_AT_ONCE:
            line = file.readline(_LONGEST_LINE)
            if not line.endswith(b"\n") and len(line) < _LONGEST_LINE:
                break
            if (start := _START.search(line)) and abs(start_ns := int(start[1])) < 2**63 and _is_whole(line):
                entries.append((start_ns, offset, _SOURCE.search(line) is not None))
            elif not line.isspace():
                damaged += 1
            offset += len(line)
        if damaged:
            log.warning("%s: the history leaves out %d damaged lines", self.path, damaged)
        if entries:
            self.entries = np.concatenate([self.entries, np.array(entries, _ENTRY)])
        self._offset = offset
        return has_more


class JournalIndex:
    """It takes 17 bytes for each estimate, and holds no file open, so the journal rotates freely."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._files: dict[Identity, _FileIndex] = {}
        self._oldest_first: list[Identity] = []

    def record(self, message: Message) -> None:
        """The publisher writes the journal."""

    def catch_up(self) -> bool:
        seen = []
        for path, file, identity in self._opened():
            index = self._files.setdefault(identity, _FileIndex(path))
            index.path = path
            if not index.extend(file):
                return False
            seen.append(identity)
        self._files = {identity: self._files[identity] for identity in seen}
        self._oldest_first = list(reversed(self._files))
        return True

    def select(self, since_ns: int | None, until_ns: int | None) -> Selection:
        volumes = []
        for identity in self._oldest_first:
            index = self._files[identity]
            read = partial(self._read, identity, index)
            volumes.append(Volume(index.entries["start_ns"], index.entries["has_source"], read))
        return Selection.of(volumes, since_ns, until_ns)

    def _read(self, identity: Identity, index: _FileIndex, rows: list[int]) -> list[bytes]:
        """Nothing, if the file has been rotated away since it was selected."""
        for path, file, found in self._opened(first=index.path):
            if found == identity:
                index.path, lines = path, []
                for offset in index.entries["offset"][rows].tolist():
                    file.seek(offset)
                    lines.append(file.readline(_LONGEST_LINE))
                return lines
        log.warning("%s has gone, so an answer from the history lacks %d estimates", index.path, len(rows))
        return []

    def _opened(self, first: Path | None = None) -> Iterator[tuple[Path, BinaryIO, Identity]]:
        for path in self._paths(first):
            with suppress(FileNotFoundError), path.open("rb") as file:
                if (line := file.readline(_LONGEST_LINE)).endswith(b"\n") or len(line) == _LONGEST_LINE:
                    yield path, file, (os.fstat(file.fileno()).st_ino, line)

    def _paths(self, first: Path | None) -> Iterator[Path]:
        """Newest first. Rotation moves files the same way, so one may be met twice, but none is missed."""
        if first:
            yield first
        yield self._path
        numbered = re.compile(re.escape(self._path.name) + r"\.([0-9]{1,9})")
        found = (numbered.fullmatch(path.name) for path in self._path.parent.glob("*"))
        for number in sorted({int(match[1]) + step for match in found if match for step in (0, 1)} | {1}):
            yield self._path.with_name(f"{self._path.name}.{number}")


def _is_whole(line: bytes) -> bool:
    """A power cut tears a line or fills it with zeros. Parsing every one would take ten times as long."""
    is_closed = line.startswith(b"{") and line.endswith(b"}\n") and line.count(b"{") == line.count(b"}")
    if is_closed and 0 not in line:
        return True
    try:
        return isinstance(json.loads(line), dict)
    except (ValueError, RecursionError):
        return False
