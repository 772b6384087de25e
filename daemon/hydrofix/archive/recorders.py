"""Shares an archive's files out among the recorders that wrote them."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hydrofix.errors import InputError
from hydrofix.formats.recordings import open_recording
from hydrofix.formats.recordings.folders import in_order_of_name, some_names
from hydrofix.formats.site import Site

log = logging.getLogger(__name__)

_TIME_IN_NAME = re.compile(r"(?<!\d)(\d{8}|\d{6}|\d{4}-\d\d-\d\d)[-_.T$]?\d\d[-_.]?\d\d[-_.]?\d\d(\.\d+)?Z?")


class Recorder(NamedTuple):
    """`pattern` is None for one that writes the whole array into each file."""

    pattern: str | None
    channels: range
    paths: Sequence[Path]


def recorders_of(site: Site, paths: Sequence[Path], sample_rate_hz: float | None) -> list[Recorder]:
    """In channel order. A recorder has as many channels as the first of its files that can be read."""
    if not site.recorders:
        _refuse_unlisted_recorders(site, paths, sample_rate_hz)
    # A daemon's clips hold every channel, whatever the recorders do.
    if not site.recorders or _holds_whole_array(site, paths, sample_rate_hz):
        return [Recorder(None, range(len(site.hydrophones)), paths)]
    paths_of = _paths_of_patterns(site, paths)
    counts = {pattern: _channel_count(own, sample_rate_hz) for pattern, own in paths_of.items()}
    lost = [pattern for pattern, count in counts.items() if not count]
    spare = len(site.hydrophones) - sum(counts.values())
    # Where it is plain which channels a lost recorder had, the others can go on without it.
    if lost and len(lost) < len(counts) and (spare == len(lost) or (len(lost) == 1 and spare > 0)):
        log.warning("no recording of %s can be read: going on without those channels", ", ".join(lost))
        counts |= dict.fromkeys(lost, spare // len(lost))
    elif lost:
        raise InputError(
            f"{site.path}: array.recorders: no recording that can be read is named like {', '.join(lost)}: "
            "give every recorder's files, or their folder, and check the patterns"
        )
    elif spare:
        found = ", ".join(f"{pattern} has {count}" for pattern, count in counts.items())
        raise InputError(
            f"{site.path}: array.recorders: the array has {len(site.hydrophones)} channels, but {found}: "
            "list a hydrophone for each channel, and name spares in ignore_channels"
        )
    recorders, first = [], 0
    for pattern, count in counts.items():
        recorders.append(Recorder(pattern, range(first, first + count), paths_of[pattern]))
        first += count
    return recorders


def _holds_whole_array(site: Site, paths: Sequence[Path], sample_rate_hz: float | None) -> bool:
    is_named = any(_patterns_of(site, path) for path in paths)
    return not is_named and _channel_count(paths[:1], sample_rate_hz) == len(site.hydrophones)


def _patterns_of(site: Site, path: Path) -> list[str]:
    name = PurePosixPath(path.absolute().as_posix().lower())
    return [pattern for pattern in site.recorders if name.match(pattern.lower())]


def _paths_of_patterns(site: Site, paths: Sequence[Path]) -> dict[str, list[Path]]:
    paths_of: dict[str, list[Path]] = {pattern: [] for pattern in site.recorders}
    strays: list[Path] = []
    for path in paths:
        patterns = _patterns_of(site, path)
        if len(patterns) > 1:
            raise InputError(
                f"{site.path}: array.recorders: {path.name} is named like {' and like '.join(patterns)}: "
                "make each pattern fit one recorder alone"
            )
        (paths_of[patterns[0]] if patterns else strays).append(path)
    if strays:
        log.warning("passing over files that fit none of array.recorders: %s", some_names(strays))
    return paths_of


def _channel_count(paths: Sequence[Path], sample_rate_hz: float | None) -> int:
    """0 if no file can be read. Each is reported when its turn comes."""
    for path in paths:
        try:
            return open_recording(path, sample_rate_hz).channel_count
        except InputError:
            continue
    return 0


def _refuse_unlisted_recorders(site: Site, paths: Sequence[Path], sample_rate_hz: float | None) -> None:
    """Only the user knows their channel order, so files of several recorders get the line to add."""
    paths_of = defaultdict(list)
    for path in paths:
        paths_of[Path(_TIME_IN_NAME.sub("*", path.name))].append(path)
    if not 1 < len(paths_of) <= len(site.hydrophones):
        return
    counts = []
    for own in paths_of.values():
        counts.append(_channel_count(own[:1], sample_rate_hz))
        if not 0 < counts[-1] < len(site.hydrophones):
            return
    if sum(counts) == len(site.hydrophones):
        patterns = ", ".join(f'"{pattern}"' for pattern in in_order_of_name(paths_of))
        raise InputError(
            f"{site.path}: these files come from {len(counts)} recorders, each with a part of the array: to "
            f"merge them, list them in channel order under [array], as recorders = [{patterns}]"
        )
