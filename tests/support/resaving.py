"""A text file as other programs and countries would save it."""

import re

from hydrofix.formats.text import read_text


def resaved(path, folder):
    """The file itself, and copies that differ in encoding, line ends or separator."""
    text = read_text(path)
    forms = {
        "utf16": text.replace("\n", "\r\n").encode("utf-16"),
        "marked": text.replace("\n", "\r").encode("utf-8-sig"),
        "windows": text.replace("\n", "\r\n").encode("cp1252"),
        "unended": text.rstrip("\n").encode(),
    }
    rows = [line for line in text.split("\n") if re.search(r"\d", line)]
    if separator := next((mark for mark in "\t," if mark in rows[len(rows) // 2]), None):
        forms["swapped"] = text.replace(separator, "," if separator == "\t" else "\t").encode()
        forms["continental"] = re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(separator, ";")).encode()
    else:
        forms["tabs"] = re.sub(r"(?<=\d) +(?=[\d-])", "\t", text).encode()
        forms["commas"] = re.sub(r"(?<=\d)\.(?=\d)", ",", text).encode()
    yield path
    for name, content in forms.items():
        (folder / f"{name}.txt").write_bytes(content)
        yield folder / f"{name}.txt"
