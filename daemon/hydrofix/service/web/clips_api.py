"""`GET /api/v1/clips`: the list of clips, and each one's file."""

from collections.abc import Callable

from aiohttp import web

from hydrofix import limits
from hydrofix.formats.recordings.start_time import find_start
from hydrofix.formats.site import Site
from hydrofix.formats.site.listening import whole_band_hz
from hydrofix.formats.times import utc
from hydrofix.service.sound.audible import audible_wav
from hydrofix.service.sound.clip_store import NAME, ClipStore
from hydrofix.service.web import query
from hydrofix.service.web.sideline import Sideline

_DEFAULT_LIMIT, _LIMITS = 100, range(1, 10_001)
_WAV = {"Content-Type": "audio/wav"}


def clip_routes(store: ClipStore | None, site: Callable[[], Site]) -> list[web.RouteDef]:
    sideline = Sideline("listening")

    async def listing(request: web.Request) -> web.Response:
        limit = query.whole_number(request, "limit", _DEFAULT_LIMIT, _LIMITS)
        until_ns = query.time_ns(request, "until")

        def described() -> list[dict[str, object]]:
            names = store.names() if store else []
            if until_ns is not None:
                names = [name for name in names if name < f"{utc(until_ns):%Y%m%dT%H%M%S.%f}"]
            return [_describe(name) for name in reversed(names[-limit:])]

        return web.json_response(await sideline(described))

    async def clip(request: web.Request) -> web.StreamResponse:
        path = store.path_of(request.match_info["name"]) if store else None
        if path is None:
            raise web.HTTPNotFound(text="there is no such clip\n")
        if "listen" not in request.query:
            return web.FileResponse(path, headers=_WAV)
        channel = query.whole_number(request, "listen", 0, range(limits.MAX_CHANNELS))
        body = await sideline(lambda: audible_wav(path, channel, whole_band_hz(site())))
        return web.Response(body=body, headers=_WAV)

    return [web.get("/api/v1/clips", listing), web.get("/api/v1/clips/{name}", clip)]


def _describe(name: str) -> dict[str, object]:
    parts = NAME.fullmatch(name)
    assert parts is not None
    start = find_start(name)
    return {
        "name": name,
        "start_ns": start and start.time_ns,
        "cause": parts["cause"],
        "seq": int(parts["seq"]),
    }
