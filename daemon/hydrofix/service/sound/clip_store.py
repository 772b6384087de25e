"""A folder of clips, within a budget. Files that are not named as clips are never served or deleted."""

import io
import re
import threading
from contextlib import suppress
from pathlib import Path

from hydrofix.formats.text import file_error
from hydrofix.formats.times import utc
from hydrofix.service.sound.mixdown import Sound

# The start, which `locate` reads from the name; why it was kept; and the estimate's `seq`.
NAME = re.compile(r"(?P<start>[0-9]{8}T[0-9]{6}\.[0-9]{6}Z)_(?P<cause>event|entry)_(?P<seq>[0-9]+)\.wav")

_UNFINISHED = ".clip.part"
_SUBTYPES = {"int16": "PCM_16", "int32": "PCM_32", "float32": "FLOAT"}


class ClipStore:
    """One thread adds clips, and any may ask for them. The oldest make room, those of earlier runs too."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder, self._max_bytes = folder, max_bytes
        self._lock = threading.Lock()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / _UNFINISHED).touch()
            (folder / _UNFINISHED).unlink()
            found = [(path.stat(), path.name) for path in folder.iterdir() if _is_clip(path)]
            found.sort(key=lambda each: (each[0].st_mtime_ns, each[1]))
            self._sizes = {name: status.st_size for status, name in found}
            self.size_bytes = sum(self._sizes.values())
            self._make_room(0)
        except OSError as error:
            raise file_error(folder, "write", error) from error

    def add(self, sound: Sound, cause: str, seq: int) -> None:
        """Raises OSError, and leaves no part of the clip behind."""
        import soundfile

        content = io.BytesIO()
        subtype = _SUBTYPES[sound.samples.dtype.name]
        soundfile.write(content, sound.samples, sound.sample_rate_hz, subtype, format="WAV")
        if (size := content.getbuffer().nbytes) > self._max_bytes:
            raise OSError(f"its {size} bytes are more than clips_max_bytes")
        name = f"{utc(sound.start_ns):%Y%m%dT%H%M%S.%fZ}_{cause}_{seq}.wav"
        self._remove(name)
        self._make_room(size)
        self._folder.mkdir(parents=True, exist_ok=True)
        unfinished = self._folder / _UNFINISHED
        try:
            unfinished.write_bytes(content.getbuffer())
            unfinished.replace(self._folder / name)
        finally:
            unfinished.unlink(missing_ok=True)
        with self._lock:
            self._sizes[name] = size
            self.size_bytes += size

    def names(self) -> list[str]:
        """In the order in which they were kept."""
        with self._lock:
            return list(self._sizes)

    def path_of(self, name: str) -> Path | None:
        return self._folder / name if name in self._sizes and _is_clip(self._folder / name) else None

    def _make_room(self, size: int) -> None:
        while self.size_bytes + size > self._max_bytes:
            self._remove(next(iter(self._sizes)))

    def _remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            (self._folder / name).unlink()
        with self._lock:
            self.size_bytes -= self._sizes.pop(name, 0)


def _is_clip(path: Path) -> bool:
    return bool(NAME.fullmatch(path.name)) and path.is_file() and not path.is_symlink()
