"""All that the daemon keeps for whoever stands watch: the sound, the past, alarms, clips and the page."""

from typing import TYPE_CHECKING

from aiohttp import web

from hydrofix.formats.estimate import Message
from hydrofix.formats.site import Site
from hydrofix.service.alarms import Alarms
from hydrofix.service.history import open_history
from hydrofix.service.metrics import Metrics
from hydrofix.service.sound.clip_store import ClipStore
from hydrofix.service.sound.clipper import Clipper
from hydrofix.service.sound.tape import Tape
from hydrofix.service.web.clips_api import clip_routes
from hydrofix.service.web.estimates_api import EstimatesApi
from hydrofix.service.web.page import LivePage
from hydrofix.service.web.page.sound import SPAN_S

if TYPE_CHECKING:
    from hydrofix.pipeline import Observation, Outcome

# Seconds and bytes. Clips need more than the spectrogram, since a replay may run far ahead of the locator.
_TAPE, _TAPE_FOR_CLIPS = (SPAN_S + 5, 32 * 2**20), (900, 128 * 2**20)


class Lookout:
    def __init__(self, site: Site, metrics: Metrics) -> None:
        self._metrics, settings = metrics, site.daemon
        self.tape = Tape(len(site.hydrophones), *(_TAPE_FOR_CLIPS if settings.clips_dir else _TAPE))
        self._clips = ClipStore(settings.clips_dir, settings.clips_max_bytes) if settings.clips_dir else None
        self.clipper = Clipper(self.tape, self._clips, metrics) if self._clips else None
        self._alarms, self._history = Alarms(), open_history(settings)
        self._estimates = EstimatesApi(self._history, lambda: self._page.site)
        self._page: LivePage = LivePage(site, self.tape, self._alarms, self._estimates)
        self.show_site(site)

    def routes(self) -> list[web.RouteDef]:
        clips = clip_routes(self._clips, lambda: self._page.site)
        return [*self._estimates.routes(), *clips, *self._page.routes()]

    def show_site(self, site: Site) -> None:
        self._page.site, self.tape.channel_count = site, len(site.hydrophones)
        self._metrics.show_zones([zone.name for zone in site.zones], self._alarms.raised)

    def record(self, site: Site, window: "Observation", outcome: "Outcome", message: Message) -> None:
        """On the locator's thread, so it does next to nothing."""
        self._history.record(message)
        entered = self._alarms.record(message, site.signal.hop_s)
        for zone in entered:
            self._metrics.zone_entries.labels(zone).inc()
        if self.clipper and message["kind"] == "event" and message["heard"]:
            self.clipper.order(message, "event")
        if self.clipper and entered:
            self.clipper.order(message, "entry")
        self._page.record(window, outcome, message)
