"""Sends each message the ways that the site listens: to windows, to its events' band, or straight on."""

from collections import deque
from collections.abc import Callable
from typing import Any

from hydrofix.service.loaded_site import LoadedSite
from hydrofix.service.reloadable_builder import Cut, ReloadableBuilder
from hydrofix.stream.faults import FaultListener, FeedFault, RefusedError
from hydrofix.stream.messages import Arrivals, Frame, Spectrum

_ARRIVALS_REMEMBERED = 256


class Streams:
    """Where a site listens both ways, the first reports the feed's faults and silences for both.

    `on_refusal` hears of a message that one way took and the other could not.
    """

    def __init__(
        self, loaded: LoadedSite, on_fault: FaultListener, on_refusal: Callable[[RefusedError], None]
    ) -> None:
        self._on_fault, self._on_refusal = on_fault, on_refusal
        self._builders: dict[bool, ReloadableBuilder] = {}
        self._arrivals: deque[Any] = deque(maxlen=_ARRIVALS_REMEMBERED)
        self.reload(loaded)

    @property
    def clock_errors_ppm(self) -> dict[int, float]:
        return {key: ppm for each in self._builders.values() for key, ppm in each.clock_errors_ppm.items()}

    def reload(self, loaded: LoadedSite) -> None:
        site, earlier = loaded.site, self._builders
        self._loaded, self._builders = loaded, {}
        for for_events, is_wanted in ((False, site.has_windows), (True, site.events and site.events.band)):
            if is_wanted and for_events in earlier:
                self._builders[for_events] = earlier[for_events]
                earlier[for_events].reload(loaded)
            elif is_wanted:
                report = self._report_for_events if for_events else self._on_fault
                self._builders[for_events] = ReloadableBuilder(loaded, report, for_events=for_events)

    def add(self, message: Frame | Spectrum | Arrivals, now_s: float) -> Cut:
        if isinstance(message, Arrivals):
            return self._passed_on(message)
        is_frame = isinstance(message, Frame)
        takers = [each for for_events, each in self._builders.items() if is_frame or not for_events]
        if not takers:
            keys = "band_hz and duration_s in [events], or a [signal]" if is_frame else "a [signal]"
            raise RefusedError(
                "topic", f"to take {'samples' if is_frame else 'spectra'}, the site needs {keys}"
            )
        cut, refusals = [], []
        for builder in takers:
            try:
                cut += builder.add(message, now_s)
            except RefusedError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(takers):
            raise refusals[0]
        for each in refusals:
            self._on_refusal(each)
        return cut

    def tick(self, now_s: float) -> Cut:
        return [each for builder in self._builders.values() for each in builder.tick(now_s)]

    def silence(self, now_s: float) -> Cut:
        return [each for builder in self._builders.values() for each in builder.silence(now_s)][:1]

    def _passed_on(self, arrivals: Arrivals) -> Cut:
        if self._loaded.site.events is None:
            raise RefusedError("topic", "to take arrival times, the site needs an [events] table")
        self._loaded.site.wiring.require_known(arrivals.channels)
        if (content := (arrivals.channels, arrivals.times_ns)) in self._arrivals:
            self._on_fault(arrivals.sender, "duplicate", 1)
            return []
        self._arrivals.append(content)
        return [(arrivals, self._loaded)]

    def _report_for_events(self, sender: str, fault: FeedFault, count: int) -> None:
        if not self._loaded.site.has_windows:
            self._on_fault(sender, fault, count)
