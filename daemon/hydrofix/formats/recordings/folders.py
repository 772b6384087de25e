"""The recordings in folders. Whatever else is there is named in the log."""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.recordings.sio import is_sio
from hydrofix.formats.recordings.sound import is_sound
from hydrofix.formats.recordings.soundtrap import LOG_SUFFIX

log = logging.getLogger(__name__)

_SUFFIXES = (".wav", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".flac", ".sio", ".mat", ".npz")
_NOTE_SUFFIXES = (".toml", ".txt", ".md", ".csv", ".json", ".jsonl", ".xml", ".log", ".pdf", ".png", ".jpg")
# SoundTrap's snippets of clicks have a WAV header, but are no stretch of time.
_SNIPPET_SUFFIX = ".dwv"
_NAMES_SHOWN = 5


def list_recordings(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the visible recordings in and below it, sorted by name."""
    # Path.is_dir raises where it may not look.
    return [each for path in paths for each in (_listed(path) if os.path.isdir(path) else [path])]  # noqa: PTH112


def some_names(paths: list[Path]) -> str:
    more = f" and {len(paths) - _NAMES_SHOWN} more" if len(paths) > _NAMES_SHOWN else ""
    return ", ".join(path.name for path in paths[:_NAMES_SHOWN]) + more


def in_order_of_name(paths: Iterable[Path]) -> list[Path]:
    """`take_9` comes before `take_10`. Digits after a point may be a fraction, and are left as they are."""

    def padded(name: str) -> str:
        return re.sub(r"(?<![\d.])\d+", lambda digits: digits[0].zfill(20), name)

    return sorted(paths, key=lambda path: [padded(part) for part in path.parts])


def _listed(folder: Path) -> list[Path]:
    recordings: list[Path] = []
    notes: list[Path] = []
    unknown: list[Path] = []
    for path in in_order_of_name(_entries(folder, set())):
        if path.name.startswith("."):
            notes.append(path)
        elif _is_recording(path):
            recordings.append(path)
        elif not path.name.endswith(LOG_SUFFIX):
            (notes if path.suffix.lower() in _NOTE_SUFFIXES else unknown).append(path)
    if notes:
        log.info("%s: passing over notes and hidden files: %s", folder, some_names(notes))
    if unknown:
        log.warning("%s: passing over files in no known format: %s", folder, some_names(unknown))
    if not recordings:
        raise InputError(f"{folder}: this folder holds no {', '.join(_SUFFIXES)} file: check the path")
    return recordings


def _entries(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Files, and hidden folders unopened. Links are followed, but no folder is entered twice."""
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        log.warning("%s: cannot list this folder (%s): passing over it", folder, error.strerror)
        return
    for path in paths:
        if os.path.isdir(path) and not path.name.startswith("."):  # noqa: PTH112
            yield from _entries(path, seen)
        else:
            yield path


def _is_recording(path: Path) -> bool:
    if path.suffix.lower() in _SUFFIXES:
        return True
    try:
        if path.suffix.lower() == _SNIPPET_SUFFIX or not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(32)
    except OSError:
        return False
    # Films and pictures come in RIFF files too.
    return is_sio(head) or (is_sound(head) and (not head.startswith(b"RIFF") or head[8:12] == b"WAVE"))
