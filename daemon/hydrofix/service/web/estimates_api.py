"""`GET /api/v1/estimates`: past estimates, streamed in bounded memory."""

import asyncio
import time
from collections.abc import Callable, Iterator
from itertools import islice

from aiohttp import web

from hydrofix.errors import InputError
from hydrofix.formats.results.geojson import geojson_lines
from hydrofix.formats.results.spreadsheet import csv_lines
from hydrofix.formats.site import Site
from hydrofix.formats.times import utc
from hydrofix.service.history import History, Selection
from hydrofix.service.web import query
from hydrofix.service.web.sideline import Sideline

DEFAULT_LIMIT = 10_000

_CONTENT_TYPES = {"jsonl": "application/x-ndjson", "csv": "text/csv", "geojson": "application/geo+json"}
_KEYS = ("since", "until", "limit", "skip", "format")
_COUNTS = range(10**9 + 1)
# Some tens of milliseconds' work at most, after which another client has its turn.
_LINES_AT_ONCE = 250
# Each holds a list of the estimates that it has still to send. Further queries wait.
_QUERIES_AT_ONCE = 4
# A client that reads nothing for this long gives up its place.
_WRITE_TIMEOUT_S = 20
# While a long answer is made, the feed has the interpreter to itself for this share of the time worked.
_REST_SHARE = 0.5


class EstimatesApi:
    def __init__(self, history: History, site: Callable[[], Site]) -> None:
        self._history, self._site = history, site
        self.sideline = Sideline("history")
        self._places = asyncio.Semaphore(_QUERIES_AT_ONCE)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/v1/estimates", self._get)]

    async def select(self, since_ns: int | None, until_ns: int | None) -> Selection:
        while not await self.sideline(self._history.catch_up):
            pass
        return await self.sideline(lambda: self._history.select(since_ns, until_ns))

    async def _get(self, request: web.Request) -> web.StreamResponse:
        if unknown := request.query.keys() - set(_KEYS):
            raise InputError(f"{min(unknown)[:40]!r} is not known: the keys are {', '.join(_KEYS)}")
        since_ns, until_ns = query.time_ns(request, "since"), query.time_ns(request, "until")
        if since_ns is not None and until_ns is not None and since_ns > until_ns:
            raise InputError("since is later than until: swap them")
        skip = query.whole_number(request, "skip", 0, _COUNTS)
        end = skip + query.whole_number(request, "limit", DEFAULT_LIMIT, _COUNTS[1:])
        form = request.query.get("format") or "jsonl"
        write = self._writer(form)
        response = web.StreamResponse(headers={"Content-Type": f"{_CONTENT_TYPES[form]}; charset=utf-8"})
        async with self._places:
            selection = await self.select(since_ns, until_ns)
            if len(selection) > end:
                response.headers["Link"] = _link_to_rest(request, selection, end)
            selection = selection.part(slice(skip, end))
            await response.prepare(request)
            if request.method == "GET":
                await self._send(write(selection), request, response)
        return response

    def _writer(self, form: str) -> Callable[[Selection], Iterator[bytes]]:
        match form, self._site().origin:
            case "jsonl", _:
                return Selection.lines
            case "csv", _:
                return lambda selection: _encoded(csv_lines(selection.messages()))
            case "geojson", None:
                raise InputError("GeoJSON needs the origin: add latitude_deg and longitude_deg to [array]")
            case "geojson", origin if origin:
                return lambda selection: _encoded(geojson_lines(selection.messages(), origin))
        raise InputError(f"format is {form[:40]!r}: choose {', '.join(_CONTENT_TYPES)}")

    async def _send(self, lines: Iterator[bytes], request: web.Request, response: web.StreamResponse) -> None:
        def some() -> tuple[bytes, float]:
            began_s = time.thread_time()
            return b"".join(islice(lines, _LINES_AT_ONCE)), time.thread_time() - began_s

        while True:
            chunk, worked_s = await self.sideline(some)
            if not chunk:
                return
            try:
                await asyncio.wait_for(response.write(chunk), _WRITE_TIMEOUT_S)
            except TimeoutError:
                # Cut off, so that the client cannot take a part for the whole.
                if request.transport:
                    request.transport.abort()
                return
            await asyncio.sleep(_REST_SHARE * worked_s)


def _encoded(lines: Iterator[str]) -> Iterator[bytes]:
    return (f"{line}\n".encode(errors="replace") for line in lines)


def _link_to_rest(request: web.Request, selection: Selection, given: int) -> str:
    """Several estimates may begin in one microsecond, so the link says how many of those were given."""
    since_ns = int(selection.starts_ns[given]) // 1000 * 1000
    skip = given - int(selection.starts_ns.searchsorted(since_ns))
    rest = request.rel_url.update_query(since=f"{utc(since_ns):%Y-%m-%dT%H:%M:%S.%fZ}", skip=skip)
    return f'<?{rest.raw_query_string}>; rel="next"'
