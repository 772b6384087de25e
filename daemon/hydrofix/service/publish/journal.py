"""Estimates as rotating JSON Lines, since PUB/SUB keeps nothing."""

import json
import os
from pathlib import Path
from typing import BinaryIO

from hydrofix.formats.estimate import Message
from hydrofix.formats.text import file_error


class Journal:
    """Each line is with the kernel when `write` returns, so it survives `kill -9`.

    A full file becomes NAME.1, and the older ones move up as far as NAME.`keep`. The file is opened for
    each line, so that it may be moved or deleted at any time.
    """

    def __init__(self, path: Path, max_bytes: int, keep: int) -> None:
        self.path = path
        self._max_bytes = max_bytes
        self._keep = keep
        try:
            self._open().close()
        except OSError as error:
            raise file_error(path, "write", error) from error

    def write(self, message: Message) -> None:
        """Raises OSError, and leaves no part of the line behind."""
        line = json.dumps(message).encode() + b"\n"
        if self.path.exists() and 0 < self.path.stat().st_size > self._max_bytes - len(line):
            self._rotate()
        with self._open() as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 1, 0))
            if size and file.read(1) != b"\n":
                # A power cut tore the last line. It must not spoil this one.
                line = b"\n" + line
            try:
                while line:
                    line = line[file.write(line) :]
            except OSError:
                if file.tell() > size:
                    file.truncate(size)
                raise

    def _open(self) -> BinaryIO:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        return self.path.open("a+b", buffering=0)

    def _rotate(self) -> None:
        names = [self.path]
        while len(names) <= self._keep and names[-1].exists():
            names.append(self.path.with_name(f"{self.path.name}.{len(names)}"))
        for newer, older in zip(names[-2::-1], names[:0:-1], strict=True):
            newer.replace(older)
