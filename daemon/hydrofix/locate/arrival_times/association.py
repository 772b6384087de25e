"""Decides which of the sounds that the channels heard are one event.

Each sound in turn, the earliest first, is the anchor of a search among those that could go with it: picks
of the same tone, or else wherever its own waveform matches. An event's picks are not used again.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hydrofix.features.events.picker import Heard, Picker
from hydrofix.features.events.picks import Burst, Pick
from hydrofix.features.events.tones import are_alike
from hydrofix.locate.arrival_times.echoes import LOUDER, Kinship, Wake
from hydrofix.locate.arrival_times.placing import Placed, Placer

# Both are odds against chance, in nats: first for the times alone, then with the waveforms' likeness.
# Noise gives about 20,000 anchors an hour, so it is reported about once an hour, and trusted once in 3000.
_REPORTED, _TRUSTED = (0.0, 10.0), (math.log(30), 18.0)
# Echoes come thick and fast, so an event among them must be this sure.
_TRAILING_NATS = 12.0
# What a step may spend on anchors that come to nothing: in all, on clicks, and in one event's wake.
_FAILURES, _CLICK_FAILURES, _WAKE_FAILURES = 24, 2, 2
_SECOND_OPINIONS = 2
# How common a tone is comes from the longer of so many seconds and sound lengths.
_RATE_S, _RATE_SOUNDS = 4.0, 30
_ECHO_LAG_S = 0.3
# In water fewer wavelengths deep than this, a tone swells with its modes and has no sharp start.
_RAY_WAVELENGTHS = 20


class Associator:
    """`unplaced_s` is when a sound was last plain on enough channels, and yet fitted no position."""

    def __init__(self, placer: Placer, picker: Picker, period_s: float | None) -> None:
        self._placer, self._picker, self._period_s = placer, picker, period_s
        self._network, self._band = placer.network, picker.band
        self._duration_s = self._band.duration_s
        self._rate_span_s = max(_RATE_S, _RATE_SOUNDS * self._duration_s)
        self._reach_s = float(self._network.reaches_s.max())
        self._tones: list[list[Pick]] = [[] for _ in self._network.receivers_m]
        self._used: set[Pick] = set()
        self._waiting: list[Pick | Burst] = []
        self._wakes: list[Wake] = []
        self.channel_count = len(self._tones)
        self.senders: Sequence[Sequence[int]] = ()
        self.unplaced_s = -math.inf

    @property
    def delay_s(self) -> float:
        """How long an anchor waits for what may go with it."""
        return self._reach_s + 2.5 * self._duration_s

    def hear(self, heard: Heard, now_s: float) -> None:
        """`now_s` is the end of the picker's step."""
        for pick in sorted(heard.tones, key=lambda pick: pick.time_s):
            self._admit(pick, now_s)
        self._waiting += [burst for burst in heard.bursts if not (burst.is_tonal and self._period_s)]
        oldest_s = now_s - self._rate_span_s - 2 * self.delay_s
        self._tones = [[pick for pick in picks if pick.time_s > oldest_s] for picks in self._tones]
        self._used = {pick for pick in self._used if pick.time_s > oldest_s}
        self._wakes = [
            wake for wake in self._wakes if wake.ends_s > now_s - 2 * self.delay_s - self._picker.delay_s
        ]

    def events(self, until_s: float) -> Iterator[Placed]:
        """Those of the anchors before a time."""
        due = sorted((each for each in self._waiting if self._turn_s(each) < until_s), key=self._turn_s)
        self._waiting = [each for each in self._waiting if self._turn_s(each) >= until_s]
        clicks = [each for each in due if isinstance(each, Burst) and each.is_click]
        lasting = [each for each in due if not (isinstance(each, Burst) and each.is_click)]
        for anchors, failures in ((lasting, _FAILURES), (self._loudest_first(clicks), _CLICK_FAILURES)):
            for anchor in anchors:
                pick = anchor if isinstance(anchor, Pick) else self._rough_pick(anchor)
                if not self._is_fresh(anchor, pick):
                    continue
                before = self._placer.points_evaluated
                if placed := self._event_of(anchor):
                    self._used.update(placed.best.picks)
                    self._wakes.append(Wake(self._network, placed.best, self._duration_s))
                    yield placed
                elif self._placer.points_evaluated > before or anchors is not lasting:
                    for wake in self._wakes:
                        wake.failures += wake.kinship(pick) > Kinship.NONE
                    if not (failures := failures - 1):
                        break

    def _admit(self, pick: Pick, now_s: float) -> None:
        picks = self._tones[pick.channel]
        alike = [each for each in picks if are_alike(each.tone_hz, pick.tone_hz, self._duration_s)]
        if twin := next((each for each in alike if abs(each.time_s - pick.time_s) < self._duration_s), None):
            if (
                twin in self._used
                or twin.sigma_s <= pick.sigma_s
                or pick.time_s > twin.time_s + 3 * twin.sigma_s
            ):
                return
            picks.remove(twin)
            alike.remove(twin)
        peers = [each.time_s for each in alike if each.level > pick.level / 2]
        rate_hz = (1 + sum(each > now_s - self._rate_span_s for each in peers)) / min(
            self._rate_span_s, now_s
        )
        lag_s = min((pick.time_s - each for each in peers if each < pick.time_s), default=math.inf)
        if lag_s < min(_ECHO_LAG_S, (self._period_s or math.inf) / 2):
            rate_hz = max(rate_hz, 1 / lag_s)
        picks.append(pick._replace(rate_hz=rate_hz))
        self._waiting.append(picks[-1])

    def _turn_s(self, anchor: Pick | Burst) -> float:
        """A burst that is a tone is tried by correlation only after the tones' own picks."""
        if isinstance(anchor, Pick):
            return anchor.time_s
        return anchor.start / self._band.rate_hz + 2 * self._duration_s * anchor.is_tonal

    def _rough_pick(self, burst: Burst) -> Pick:
        return Pick(burst.channel, burst.start / self._band.rate_hz, self._duration_s, burst.level)

    def _loudest_first(self, clicks: list[Burst]) -> list[Burst]:
        """But a click goes before a louder one that may be its echo."""
        lag = _ECHO_LAG_S * self._band.rate_hz
        if not clicks:
            return []
        channels, starts, _, levels = np.array([each[:4] for each in clicks]).T
        leads = (
            (channels[:, None] == channels) & (starts[:, None] <= starts) & (starts - starts[:, None] < lag)
        )
        ranks = np.where(leads & (levels[:, None] > levels / 2), levels, 0).max(axis=1)
        return [clicks[index] for index in np.lexsort((starts, -ranks))]

    def _is_fresh(self, anchor: Pick | Burst, pick: Pick) -> bool:
        if isinstance(anchor, Pick) and (anchor in self._used or anchor not in self._tones[anchor.channel]):
            return False
        for wake in self._wakes:
            own, kinship = wake.picks.get(pick.channel), wake.kinship(pick)
            if kinship == Kinship.IMAGE or (kinship and wake.failures >= _WAKE_FAILURES):
                return False
            if isinstance(anchor, Burst):
                if (
                    own
                    and pick.level < LOUDER * own.level
                    and abs(pick.time_s - own.time_s)
                    < self._duration_s * (0.3 if own.tone_hz is None else 1.5)
                ):
                    return False
                if anchor.is_tonal and wake.solution.picks[0].tone_hz and pick.time_s < wake.ends_s:
                    return False
        return True

    def _event_of(self, anchor: Pick | Burst) -> Placed | None:
        """If it leaves a channel out or has a doubt, the anchor may be at fault, so others are tried."""
        is_click = isinstance(anchor, Burst) and anchor.is_click
        placed = self._with_tones(anchor) if isinstance(anchor, Pick) else self._with_matches(anchor)
        if placed is None:
            return None
        for other in sorted(placed.best.picks[1:], key=lambda pick: -pick.level)[:_SECOND_OPINIONS]:
            if placed.fit == 1 and not placed.doubts and placed.best.misfits[0] < 2.5:
                break
            if isinstance(anchor, Pick):
                second = self._with_tones(other)
            else:
                start = round(other.time_s * self._band.rate_hz)
                second = self._with_matches(
                    Burst(other.channel, start, start + anchor.end - anchor.start, other.level, is_click)
                )
            if second and _standing(second) > _standing(placed):
                placed = second
        best = placed.best
        if placed.is_vague:
            self.unplaced_s = best.picks[0].time_s
            return None
        if isinstance(anchor, Burst):
            shift_s = self._picker.onset_shift_s(list(best.picks), is_click=is_click)
            picks = tuple(pick._replace(time_s=pick.time_s + shift_s) for pick in best.picks)
            placed = replace(placed, best=replace(best, picks=picks, emitted_s=best.emitted_s + shift_s))
        return None if any(wake.explains(placed.best) for wake in self._wakes) else placed

    def _with_tones(self, anchor: Pick) -> Placed | None:
        reaches_s = self._network.reaches_s[anchor.channel] + 3 * anchor.sigma_s
        others = [
            pick
            for picks, reach_s in zip(self._tones, reaches_s.tolist(), strict=True)
            for pick in picks
            if abs(pick.time_s - anchor.time_s) < reach_s + 3 * pick.sigma_s
            and pick.channel != anchor.channel
            and are_alike(pick.tone_hz, anchor.tone_hz, self._duration_s)
            and pick not in self._used
        ]
        blurred = self._network.water_depth_m < _RAY_WAVELENGTHS * self._network.wavelength_m
        return self._placed(anchor, others, blurred=blurred, is_rival=lambda *_: True)

    def _with_matches(self, burst: Burst) -> Placed | None:
        network = self._network
        matches = self._picker.matches(burst, network.reaches_s[burst.channel], network.blur_s)
        others = [pick for pick in matches if pick.channel != burst.channel]
        start_s = burst.start / self._band.rate_hz
        own = min(
            (pick for pick in matches if pick.channel == burst.channel),
            key=lambda pick: abs(pick.time_s - start_s),
            default=None,
        )
        if own is None or not others:
            return None
        strongest = max(others, key=lambda pick: pick.level)
        anchor = own._replace(time_s=start_s, sigma_s=strongest.sigma_s, likeness=0.0)

        # Two callers that reach the anchor together are both in its waveform, and both are right.
        def is_rival(best: Sequence[Pick], other: Sequence[Pick]) -> bool:
            return len(best) < 5 or not set(best[1:]).isdisjoint(other[1:])

        return self._placed(anchor, others, blurred=True, is_rival=is_rival)

    def _placed(
        self,
        anchor: Pick,
        others: list[Pick],
        *,
        blurred: bool,
        is_rival: Callable[[Sequence[Pick], Sequence[Pick]], bool],
    ) -> Placed | None:
        likenesses: dict[int, float] = {anchor.channel: anchor.likeness}
        for pick in others:
            likenesses[pick.channel] = max(likenesses.get(pick.channel, 0), pick.likeness)
        solutions = self._placer.fits(anchor, others, self.channel_count, self.senders, blurred=blurred)
        is_plain = (
            len(likenesses) >= self._placer.least_picks(self.channel_count)
            and sum(likenesses.values()) > _REPORTED[1]
        )
        if not solutions or not _passes(solutions[0].evidence, solutions[0].picks, _REPORTED):
            if is_plain and not self._wakes:
                self.unplaced_s = anchor.time_s
            return None
        solutions = (
            [each for each in solutions if not any(wake.explains(each) for wake in self._wakes)]
            if anchor.tone_hz is None and any(wake.explains(solutions[0]) for wake in self._wakes)
            else solutions
        )
        if not solutions or not _passes(solutions[0].evidence, solutions[0].picks, _REPORTED):
            return None
        best = solutions[0]
        solutions = [best, *(each for each in solutions[1:] if is_rival(best.picks, each.picks))]
        trailing = sum(any(wake.kinship(pick) for wake in self._wakes) for pick in best.picks)
        if (
            anchor.tone_hz is not None
            and 2 * trailing > len(best.picks)
            and (best.evidence < _TRAILING_NATS or best.spare < 2)
        ):
            return None
        placed = self._placer.placed(solutions, len(likenesses))
        return placed if _passes(best.evidence, best.picks, _TRUSTED) else placed.doubted("chance")


def _passes(evidence: float, picks: Sequence[Pick], bars: tuple[float, float]) -> bool:
    return evidence > bars[0] and evidence + sum(pick.likeness for pick in picks) > bars[1]


def _standing(placed: Placed) -> float:
    return placed.best.evidence - ("ambiguous" in placed.doubts)
