"""Keeps the latest estimates, and answers a browser's requests."""

import json
import secrets
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable
from functools import lru_cache, partial
from importlib.resources import files
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, get_args

from aiohttp import web

from hydrofix import limits
from hydrofix.formats.estimate import Kind, Message
from hydrofix.formats.site import Site
from hydrofix.service.alarms import Alarms
from hydrofix.service.sound.tape import Tape
from hydrofix.service.web import query
from hydrofix.service.web.estimates_api import EstimatesApi
from hydrofix.service.web.page.past import describe_fix, describe_past
from hydrofix.service.web.page.site import describe_site
from hydrofix.service.web.page.sound import describe_sound, describe_tones
from hydrofix.service.web.page.view import Published, describe_latest
from hydrofix.service.web.sideline import Sideline

if TYPE_CHECKING:
    from hydrofix.pipeline import Observation, Outcome

# A page that has missed more than these asks the history.
_RECENT = 64
_ANY = range(-(2**62), 2**62)
_CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


class LivePage:
    """`record` runs on the locator's thread and only keeps references. All work waits for a request.

    A browser polls the small `/pulse.json`, and fetches the rest when that shows a change.
    """

    def __init__(self, site: Site, tape: Tape, alarms: Alarms, estimates: EstimatesApi) -> None:
        self.site = site
        self._tape, self._alarms, self._estimates = tape, alarms, estimates
        self._token = secrets.token_hex(4)
        self._lock = threading.Lock()
        self._count = 0
        self._latest: dict[str, Published] = {}
        self._recent: deque[Message] = deque(maxlen=_RECENT)
        self._pictures, self._sounds = Sideline("surfaces"), Sideline("spectra")
        # Once, however many browsers ask.
        self._described = lru_cache(2)(lambda latest: _json(describe_latest(latest)))
        self._described_site = lru_cache(1)(lambda site: _json(describe_site(site)))

    def record(self, window: "Observation", outcome: "Outcome", message: Message) -> None:
        with self._lock:
            self._latest.pop(message["kind"], None)
            self._latest[message["kind"]] = Published(window, outcome, message, time.monotonic())
            self._recent.append(message)
            self._count += 1

    def routes(self) -> list[web.RouteDef]:
        answers: dict[str, Callable[[web.Request], Awaitable[bytes]]] = {
            "pulse": self._pulse,
            "site": self._site,
            **{kind: partial(self._latest_of, kind) for kind in get_args(Kind)},
            "recent": self._recent_fixes,
            "past": self._past,
            "sound": self._sound,
            "tones": self._tones,
        }
        routes = [web.get(f"/{name}.json", partial(_reply, answer)) for name, answer in answers.items()]
        return routes + [web.get(path, partial(_asset, *asset)) for path, asset in _read_assets().items()]

    async def _pulse(self, _: web.Request) -> bytes:
        with self._lock:
            count, latest = self._count, dict(self._latest)
        now_s, frame, last = time.monotonic(), self._tape.latest(), next(reversed(latest.values()), None)
        ends_ns = [each for each in (frame and frame.end_ns, last and last.message["end_ns"]) if each]
        return _json(
            {
                "run": self._token,
                "version": self.site.version,
                "count": count,
                "now_s": max(ends_ns) / 1e9 if ends_ns else None,
                "ages_s": {kind: now_s - each.monotonic_s for kind, each in latest.items()},
                "sound_age_s": self._tape.heard_s and now_s - self._tape.heard_s,
                "alarms": [[zone, since_ns / 1e9] for zone, since_ns in self._alarms.raised().items()],
            }
        )

    async def _site(self, _: web.Request) -> bytes:
        return await self._pictures(lambda: self._described_site(self.site))

    async def _latest_of(self, kind: str, _: web.Request) -> bytes:
        def described() -> bytes:
            with self._lock:
                latest = self._latest.get(kind)
            return self._described(latest) if latest else _json(None)

        return await self._pictures(described)

    async def _recent_fixes(self, request: web.Request) -> bytes:
        with self._lock:
            count, recent = self._count, list(self._recent)
        missed = count - query.whole_number(request, "after", 0, _ANY)
        fixes = [describe_fix(message) for message in recent[max(len(recent) - missed, 0) :]]
        return _json({"count": count, "is_whole": missed <= len(recent), "fixes": fixes})

    async def _past(self, request: web.Request) -> bytes:
        until_ns = query.time_ns(request, "until")
        span_s = query.whole_number(request, "span_s", 3600, range(1, 10**8))
        selection = await self._estimates.select(None, until_ns)
        return await self._estimates.sideline(lambda: _json(describe_past(selection, until_ns, span_s)))

    async def _sound(self, request: web.Request) -> bytes:
        top_hz = query.whole_number(request, "top_hz", 0, range(int(limits.MAX_SAMPLE_RATE_HZ)))
        after = query.whole_number(request, "after", _ANY[0], _ANY)
        job = partial(describe_sound, self.site, self._tape, _channel(request), top_hz, after)
        return await self._sounds(lambda: _json(job()))

    async def _tones(self, request: web.Request) -> bytes:
        job = partial(describe_tones, self._tape, _channel(request))
        return await self._sounds(lambda: _json(job()))


def _channel(request: web.Request) -> int:
    return query.whole_number(request, "channel", 0, range(limits.MAX_CHANNELS))


def _json(value: Any) -> bytes:
    return json.dumps(value, allow_nan=False, separators=(",", ":")).encode()


async def _reply(answer: Callable[[web.Request], Awaitable[bytes]], request: web.Request) -> web.Response:
    return web.Response(body=await answer(request), content_type="application/json")


async def _asset(content_type: str, body: bytes, _: web.Request) -> web.Response:
    return web.Response(body=body, headers={"Content-Type": content_type})


def _read_assets() -> dict[str, tuple[str, bytes]]:
    """Read up front, so that no request ever names a file."""
    assets = {
        f"/{file.name}": (content_type, file.read_bytes())
        for file in (files("hydrofix.service.web.page") / "assets").iterdir()
        if (content_type := _CONTENT_TYPES.get(PurePosixPath(file.name).suffix))
    }
    return assets | {"/": assets["/index.html"]}
