"""Past estimates, from the journal if there is one and else from memory."""

from typing import Protocol

from hydrofix.formats.estimate import Message
from hydrofix.formats.site import DaemonSettings
from hydrofix.service.history.journal_index import JournalIndex
from hydrofix.service.history.memory import Memory
from hydrofix.service.history.selection import Selection

__all__ = ["History", "Selection", "open_history"]


class History(Protocol):
    """`record` is for the locator's thread, and the rest for one other."""

    def record(self, message: Message) -> None: ...

    def catch_up(self) -> bool:
        """Do a little of what must come before `select`. Returns whether all of it is done."""

    def select(self, since_ns: int | None, until_ns: int | None) -> Selection:
        """The estimates with since_ns <= start_ns < until_ns."""


def open_history(settings: DaemonSettings) -> History:
    return JournalIndex(settings.journal) if settings.journal else Memory()
