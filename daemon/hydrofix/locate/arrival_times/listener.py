"""The band's samples in, events out. It remembers the last few seconds, and reads no clock."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hydrofix.features.events.baseband import BandWindow
from hydrofix.features.events.picker import Picker
from hydrofix.features.events.settings import Band
from hydrofix.features.window import ChannelFault
from hydrofix.locate.arrival_times.association import Associator
from hydrofix.locate.arrival_times.placing import Placed, Placer
from hydrofix.locate.arrival_times.result import EventResult
from hydrofix.stream.messages import NS_PER_S

# With no event for this long, or for three periods, it says so: silence must not look like a dead daemon.
QUIET_S, _QUIET_PERIODS = 10.0, 3
# A shorter gap is heard as silence, and after a longer one it starts afresh.
_LONGEST_GAP_HOPS = 8


@dataclass
class _Run:
    """An unbroken stretch of the feed. Picks count seconds from `zero_ns`."""

    zero_ns: int
    picker: Picker
    associator: Associator
    latest: BandWindow
    recent: deque[Mapping[int, ChannelFault]]
    told_s: float = 0.0

    @property
    def faults(self) -> dict[int, ChannelFault]:
        """Those that have lasted for as long as a sound takes to be placed."""
        lasting = [channel for channel in self.recent[-1] if all(channel in each for each in self.recent)]
        return {channel: self.recent[0][channel] for channel in lasting}


class Listener:
    def __init__(self, placer: Placer, band: Band, period_s: float | None) -> None:
        self._placer, self.band, self._period_s = placer, band, period_s
        self._quiet_s = max(QUIET_S, _QUIET_PERIODS * (period_s or 0))
        self._run: _Run | None = None
        self._counted = placer.points_evaluated
        picker, associator = self._parts()
        # To give the events of some stretch, it must hear this much before it and after it.
        self.delay_s = picker.delay_s + associator.delay_s
        self._recent = math.ceil(self.delay_s * NS_PER_S / band.hop_ns)
        self.memory_s = picker.memory_s + 2 * associator.delay_s
        self.memory_bytes = picker.memory_bytes

    def hear(self, window: BandWindow) -> list[EventResult]:
        results = []
        if run := self._run:
            hops, rest_ns = divmod(window.start_ns - run.latest.end_ns, self.band.hop_ns)
            if rest_ns or not 0 <= hops <= _LONGEST_GAP_HOPS:
                results = self.flush()
            else:
                for _ in range(hops):
                    run.picker.add(np.zeros_like(window.samples))
                    results += self._steps(run)
        run = self._run = self._run or _Run(
            window.start_ns, *self._parts(), window, deque(maxlen=self._recent)
        )
        run.latest = window
        run.recent.append(window.channel_faults)
        run.picker.add(window.samples)
        return results + list(self._steps(run))

    def flush(self) -> list[EventResult]:
        """The events that were waiting for samples which will not come."""
        run, self._run = self._run, None
        if run is None:
            return []
        results = list(self._steps(run, is_last=True))
        results += [self._event(run, placed) for placed in run.associator.events(np.inf)]
        if run.told_s == 0 or run.associator.unplaced_s > run.told_s:
            results.append(self._quiet(run, (run.latest.end_ns - run.zero_ns) / NS_PER_S))
        return results

    def _parts(self) -> tuple[Picker, Associator]:
        network = self._placer.network
        picker = Picker(self.band, self._period_s, len(network.receivers_m), float(network.reaches_s.max()))
        return picker, Associator(self._placer, picker, self._period_s)

    def _steps(self, run: _Run, *, is_last: bool = False) -> Iterator[EventResult]:
        associator = run.associator
        associator.senders = run.latest.senders or associator.senders
        for heard in run.picker.steps(is_last=is_last):
            associator.channel_count = len(run.latest.samples) - len(run.faults)
            now_s = run.picker.done / self.band.rate_hz
            associator.hear(heard, now_s)
            events = [self._event(run, placed) for placed in associator.events(now_s - associator.delay_s)]
            yield from sorted(events, key=lambda event: event.start_ns)
            if now_s - associator.delay_s >= run.told_s + self._quiet_s:
                yield self._quiet(run, now_s - associator.delay_s)

    def _event(self, run: _Run, placed: Placed) -> EventResult:
        picks = sorted(placed.best.picks)
        arrivals_ns = {pick.channel: run.zero_ns + round(pick.time_s * NS_PER_S) for pick in picks}
        run.told_s = max(run.told_s, *(pick.time_s for pick in picks))
        emitted_ns = run.zero_ns + round(placed.best.emitted_s * NS_PER_S)
        faults = {at: fault for at, fault in run.faults.items() if at not in arrivals_ns}
        return EventResult(
            start_ns=min(arrivals_ns.values()),
            end_ns=max(arrivals_ns.values()) + round(self.band.duration_s * NS_PER_S),
            channels_used=tuple(arrivals_ns),
            channel_faults=faults,
            arrivals_ns=arrivals_ns,
            detection=placed.detection(emitted_ns, len(run.latest.samples) - len(faults)),
            heard=True,
            points_evaluated=self._newly_evaluated(),
        )

    def _quiet(self, run: _Run, until_s: float) -> EventResult:
        from_s, run.told_s = run.told_s, until_s
        faults = run.faults
        working = tuple(channel for channel in range(len(run.latest.samples)) if channel not in faults)
        least = self._placer.least_picks(len(working))
        shortfall = (
            f"{len(working)} channels work, and a position needs {least}" if len(working) < least else None
        )
        return EventResult(
            start_ns=run.zero_ns + round(from_s * NS_PER_S),
            end_ns=run.zero_ns + round(until_s * NS_PER_S),
            channels_used=() if shortfall else working,
            channel_faults=faults,
            heard=run.associator.unplaced_s > from_s,
            shortfall=shortfall,
            points_evaluated=self._newly_evaluated(),
        )

    def _newly_evaluated(self) -> int:
        before, self._counted = self._counted, self._placer.points_evaluated
        return self._counted - before
