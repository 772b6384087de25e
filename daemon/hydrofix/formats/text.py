"""The one place that decodes the text files that people save."""

import codecs
from pathlib import Path

from hydrofix.errors import InputError

# A raw cast of full ocean depth is a few MiB; anything near this is some other kind of file.
_MAX_BYTES = 64 * 2**20

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# For each byte that is not UTF-8. Code pages agree on digits and keys, so that the wrong one can garble
# only a name or a comment.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}

# What editors and web pages leave in text unseen: hard spaces, the typeset minus, stray marks, DOS's end.
_PLAIN = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
)


def read_text(path: Path | str) -> str:
    """A file's text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise file_error(path, "read", error) from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: over {_MAX_BYTES // 2**20} MiB is too large for text: check the path")
    text = _decode(content)
    if text is None or "\0" in text:
        raise InputError(f"{path}: this is not a text file: check the path, or save it as plain UTF-8 text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN)


def file_error(path: Path | str, verb: str, error: Exception) -> InputError:
    """The system's refusal to read or write a file, as the user's to mend."""
    cause = getattr(error, "strerror", None) or str(error)
    return InputError(f"{path}: cannot {verb} it ({cause}): check the path and its permissions")


def _decode(content: bytes) -> str | None:
    if wide_encoding := _wide_encoding(content):
        try:
            return content.decode(wide_encoding)
        except UnicodeDecodeError:
            return None
    return content.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _ENCODING_OF_MARK.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    if content[::2].count(0) > len(content) / 4:
        return "utf-16-be"
    return None
