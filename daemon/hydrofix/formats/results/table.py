"""A table to read in a terminal: a line for each source, or for a window that has none."""

from collections.abc import Iterable, Iterator

from hydrofix.formats.estimate import Message, doubts_of
from hydrofix.formats.times import iso_time

_TIME_WIDTH = 24
_UNPLACED = "a sound is heard, but the model cannot place it"
# Each coordinate's width, and the decimals shown of it.
_COORDINATES = {"range_m": (16, 1), "depth_m": (13, 1), "bearing_deg": (13, 1)}
_GEOGRAPHIC = {"latitude_deg": (12, 5), "longitude_deg": (13, 5)}


def table_lines(messages: Iterable[Message]) -> Iterator[str]:
    """The headings come with the first estimate, and again if a source brings coordinates not yet shown."""
    columns: dict[str, tuple[int, int]] = {}
    for message in messages:
        known = {key for source in message["sources"] for key, value in source.items() if value is not None}
        known |= {"range_m", "depth_m", *columns}
        needed = {key: layout for key, layout in (_COORDINATES | _GEOGRAPHIC).items() if key in known}
        if needed != columns:
            columns = needed
            headings = "".join(f"  {key:>{width}}" for key, (width, _) in columns.items())
            yield f"{'window start':{_TIME_WIDTH}}  track{headings}  power  notes"
        yield from _rows(message, columns)


def _rows(message: Message, columns: dict[str, tuple[int, int]]) -> Iterator[str]:
    time = iso_time(message["start_ns"])
    for source in message["sources"]:
        cells = "".join(
            f"  {_coordinate(source, key, decimals):>{width}}" for key, (width, decimals) in columns.items()
        )
        notes = _printable("; ".join(_source_notes(source) + _window_notes(message)))
        yield f"{time}  {source['track_id']:5d}{cells}  {source['power']:5.2f}  {notes}".rstrip()
    if not message["sources"]:
        reason = message.get("reason") or (_UNPLACED if message.get("heard") else None)
        status = ": ".join(filter(None, [message["status"].replace("_", " "), reason]))
        yield f"{time}  {_printable('; '.join([status, *_window_notes(message)]))}"


def _coordinate(source: Message, key: str, decimals: int) -> str:
    value, sigma = source.get(key), source["sigma"].get(key)
    if value is None:
        return "-"
    if sigma is None or key in _GEOGRAPHIC:
        return f"{value:.{decimals}f}"
    return f"{value:.{decimals}f} ± {max(sigma, 10**-decimals):.{decimals}f}"


def _source_notes(source: Message) -> list[str]:
    words = ["on the edge" if word == "on_edge" else word.replace("_", " ") for word in doubts_of(source)]
    doubted = [f"DOUBTED: {', '.join(words)}"] if words else []
    return doubted + [f"in {zone}" for zone in source.get("zones", ())]


def _window_notes(message: Message) -> list[str]:
    notes = []
    if calibration := message.get("calibration"):
        notes += [] if calibration["settled"] else ["calibrating"]
        notes += [f"{name} at its bound" for name in calibration["at_bound"]]
    for fault, channels in message.get("channels_excluded", {}).items():
        if fault != "ignored":
            listed = ",".join(map(str, channels)) if len(channels) <= 6 else f"{len(channels)} channels"
            notes.append(f"{fault.replace('_', ' ')}: {listed}")
    return notes


def _printable(text: str) -> str:
    """Text from a feed must not move the cursor or forge a line."""
    return "".join(character if character.isprintable() else "?" for character in text)
