"""Moves the feed from one version of the site to the next without losing a window."""

from collections.abc import Callable
from typing import NamedTuple

from hydrofix import limits
from hydrofix.features.builder import WindowBuilder
from hydrofix.features.events.baseband import BandWindow, Baseband
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.site import Site
from hydrofix.pipeline import Observation
from hydrofix.service.loaded_site import LoadedSite
from hydrofix.stream.faults import FaultListener, FeedFault, RefusedError
from hydrofix.stream.messages import Frame, Spectrum

Window = SpectraWindow | BandWindow
Cut = list[tuple[Observation, LoadedSite]]


class _Stage(NamedTuple):
    builder: WindowBuilder[Window]
    loaded: LoadedSite

    def own(self, windows: list[Window]) -> Cut:
        return [(window, self.loaded) for window in windows]


class ReloadableBuilder:
    """A window builder that can be reloaded.

    Where tones, timing or wiring change, the old builder and a new one both hear the feed until the new one
    has a window of its own. The old one gives only the windows that begin before that.
    """

    def __init__(self, loaded: LoadedSite, on_fault: FaultListener, *, for_events: bool = False) -> None:
        self._for_events = for_events
        self._on_fault = on_fault
        self._current = self._new_stage(loaded, None)
        self._next: _Stage | None = None
        self._starts_given_ns: set[int] = set()

    @property
    def clock_errors_ppm(self) -> dict[int, float]:
        return self._current.builder.clock_errors_ppm

    def reload(self, loaded: LoadedSite) -> None:
        if _stream_settings(loaded.site) == _stream_settings(self._current.loaded.site):
            self._current, self._next = _Stage(self._current.builder, loaded), None
        else:
            self._next = self._new_stage(loaded, self._current.builder.next_start_ns)
            self._starts_given_ns.clear()

    def add(self, message: Frame | Spectrum, now_s: float) -> Cut:
        if isinstance(message, Frame):
            _require_few_windows(message, (self._next or self._current).loaded.site)
        return self._run(lambda builder: builder.add(message, now_s))

    def tick(self, now_s: float) -> Cut:
        return self._run(lambda builder: builder.tick(now_s))

    def silence(self, now_s: float) -> Cut:
        notice = self._current.builder.silence(now_s)
        return [(notice, (self._next or self._current).loaded)] if notice else []

    def _run(self, step: Callable[[WindowBuilder[Window]], list[Window]]) -> Cut:
        going, coming = self._current, self._next
        if coming is None:
            return going.own(step(going.builder))
        new = [window for window in step(coming.builder) if window.start_ns not in self._starts_given_ns]
        try:
            old = step(going.builder)
        except RefusedError:
            old = []
        boundary_ns = new[0].start_ns if new else coming.builder.next_start_ns
        old = [window for window in old if boundary_ns is None or window.start_ns < boundary_ns]
        self._starts_given_ns.update(window.start_ns for window in old)
        if new:
            self._current, self._next = coming, None
        return going.own(old) + coming.own(new)

    def _new_stage(self, loaded: LoadedSite, origin_ns: int | None) -> _Stage:
        def report(sender: str, fault: FeedFault, count: int) -> None:
            if self._current.builder is builder:
                self._on_fault(sender, fault, count)

        site = loaded.site
        band = site.events.band if site.events and self._for_events else None
        builder = WindowBuilder[Window](
            site.signal,
            site.wiring,
            feature=Baseband(band, site.wiring) if band else None,
            origin_ns=origin_ns,
            lateness_s=site.daemon.lateness_s,
            silence_s=site.daemon.silence_s,
            on_fault=report,
        )
        return _Stage(builder, loaded)


def _require_few_windows(frame: Frame, site: Site) -> None:
    """The windows that one frame completes are all made before any is queued."""
    signal = site.signal
    if not (signal.hop_s and signal.window_s and signal.snapshot_s) or frame.duration_ns < 2e9 * signal.hop_s:
        return
    window_bytes = 16 * signal.window_s / signal.snapshot_s * len(signal.tones_hz) * len(site.hydrophones)
    longest_s = signal.hop_s * max(limits.MAX_WAITING_BYTES / max(window_bytes, 1), 2)
    if frame.duration_ns > 1e9 * longest_s:
        raise RefusedError(
            "too_large",
            f"its windows would pass {limits.MAX_WAITING_BYTES // 2**20} MiB: send frames shorter than "
            f"{longest_s / 1.01:.3g} s, or lengthen hop_s",
        )


def _stream_settings(site: Site) -> object:
    return site.signal, site.events, site.wiring, site.daemon.lateness_s, site.daemon.silence_s
