"""The routes for supervisors and for Prometheus."""

from collections.abc import Callable

from aiohttp import web

from hydrofix.service.metrics import CONTENT_TYPE, Metrics


def probe_routes(
    metrics: Metrics, dead_threads: Callable[[], list[str]], is_ready: Callable[[], bool]
) -> list[web.RouteDef]:
    async def scrape(_: web.Request) -> web.Response:
        return web.Response(body=metrics.exposition(), headers={"Content-Type": CONTENT_TYPE})

    async def health(_: web.Request) -> web.Response:
        if dead := dead_threads():
            raise web.HTTPServiceUnavailable(text=f"dead threads: {', '.join(dead)}\n")
        return web.Response(text="ok\n")

    async def readiness(request: web.Request) -> web.Response:
        healthy = await health(request)
        if not is_ready():
            raise web.HTTPServiceUnavailable(text="not ready\n")
        return healthy

    return [web.get("/metrics", scrape), web.get("/healthz", health), web.get("/readyz", readiness)]
