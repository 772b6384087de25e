"""What loading a site had to say of its files, kept for the report."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class Remarks(logging.Handler):
    """`read` says what was taken from each file."""

    def __init__(self) -> None:
        super().__init__()
        self.read: list[str] = []
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        (self.warnings if record.levelno >= logging.WARNING else self.read).append(record.getMessage())


@contextmanager
def kept_remarks() -> Iterator[Remarks]:
    remarks, logger = Remarks(), logging.getLogger("hydrofix.formats")
    logger.addHandler(remarks)
    try:
        yield remarks
    finally:
        logger.removeHandler(remarks)
