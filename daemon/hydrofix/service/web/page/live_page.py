"""Keeps the latest window, and answers a browser's requests."""

import json
import threading
import time
from collections import deque
from importlib.resources import files
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from hydrofix.features.window import SpectraWindow
from hydrofix.formats.estimate import Message
from hydrofix.formats.site import Site
from hydrofix.service.web.page.view import Published, describe_window

if TYPE_CHECKING:
    from hydrofix.pipeline import Outcome

Response = tuple[str, bytes, dict[str, str]]

# Five minutes at the usual hop of a second: enough to see a track bend, and small enough to send whole.
HISTORY_WINDOWS = 300

_JSON = "application/json"
_CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class LivePage:
    """`record` runs on the locator's thread and only keeps references; `respond` does all the work.

    A browser polls the small `/pulse.json`, and fetches `/window.json` when that shows a new window.
    """

    def __init__(self, site: Site) -> None:
        self._first_site = site
        self._assets = _read_assets()
        self._recording = threading.Lock()
        self._latest: Published | None = None
        self._history: deque[Message] = deque(maxlen=HISTORY_WINDOWS)
        self._describing = threading.Lock()
        self._described: tuple[Published | None, bytes] = (None, b"null")

    def record(self, site: Site, window: SpectraWindow, outcome: "Outcome", message: Message) -> None:
        with self._recording:
            self._latest = Published(site, window, outcome, message, time.monotonic())
            self._history.append(message)

    def respond(self, path: str) -> Response | None:
        """The content type, body and headers for a path, or None if the page has no such path."""
        match path.partition("?")[0]:
            case "/pulse.json":
                return _JSON, self._pulse(), dict(_HEADERS)
            case "/window.json":
                return _JSON, self._window(), dict(_HEADERS)
            case asset if asset in self._assets:
                return *self._assets[asset], dict(_HEADERS)
        return None

    def _pulse(self) -> bytes:
        latest = self._latest
        site = latest.site if latest else self._first_site
        pulse = {
            "site": site.name,
            "frames": site.daemon.frames,
            "hop_s": site.signal.hop_s,
            "stamp": latest.monotonic_s if latest else None,
            "age_s": time.monotonic() - latest.monotonic_s if latest else None,
        }
        return json.dumps(pulse).encode()

    def _window(self) -> bytes:
        """Described once a window however many browsers ask, under a lock that `record` never takes."""
        with self._describing:
            with self._recording:
                latest, history = self._latest, list(self._history)
            if latest is not None and latest is not self._described[0]:
                view = describe_window(latest, history)
                self._described = latest, json.dumps(view, allow_nan=False, separators=(",", ":")).encode()
            return self._described[1]


def _read_assets() -> dict[str, tuple[str, bytes]]:
    """Read up front, so that no request ever names a file."""
    assets = {
        f"/{file.name}": (content_type, file.read_bytes())
        for file in (files("hydrofix.service.web.page") / "assets").iterdir()
        if (content_type := _CONTENT_TYPES.get(PurePosixPath(file.name).suffix))
    }
    return assets | {"/": assets["/index.html"]}
