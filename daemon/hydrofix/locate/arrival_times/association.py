"""Decides which of the sounds that the channels heard are one event.

Each sound in turn, the earliest first, is the anchor of a search among those that could go with it: picks
of the same tone, or else wherever its own waveform matches. An event's picks are not used again.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from hydrofix.features.events.picker import Picker, Sounds
from hydrofix.features.events.picks import PEER_SHARE, Burst, Pick
from hydrofix.features.events.tones import are_alike
from hydrofix.locate.arrival_times.echoes import LOUDER, Kinship, Wake
from hydrofix.locate.arrival_times.fit import Solution
from hydrofix.locate.arrival_times.placing import Placed, Placer

# Both are odds against chance, in nats: first for the times alone, then with the waveforms' likeness.
# Noise gives about 20,000 anchors an hour, so it is reported about once an hour, and trusted once in 3000.
_REPORTED, _TRUSTED = (0.0, 10.0), (math.log(30), 18.0)
# Echoes come thick and fast, so an event among them must be this sure.
_TRAILING_NATS = 12.0
# What a step may spend on anchors that come to nothing: in all, on clicks, and in one event's wake.
_FAILURES, _CLICK_FAILURES, _WAKE_FAILURES = 24, 2, 2
# What outlasts the removal of spikes is this much rarer in noise than a click.
_LASTING_NATS = 3.0
_SECOND_OPINIONS = 2
_CROWDED_SIGMAS = 1.5
# How common a tone is comes from the longer of so many seconds and sound lengths.
_RATE_S, _RATE_SOUNDS = 4.0, 30
_ECHO_LAG_S = 0.3
# In water fewer wavelengths deep than this, a tone swells with its modes and has no sharp start.
_RAY_WAVELENGTHS = 20
_SMALL_WAVELENGTHS = 2


class _Found(NamedTuple):
    placed: Placed
    left: list[Pick]  # the picks that it had no use for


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

    def hear(self, heard: Sounds, now_s: float) -> None:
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
        clicks = self._loudest_first([each for each in due if isinstance(each, Burst) and each.is_click])
        lasting = [each for each in due if not (isinstance(each, Burst) and each.is_click)]
        for anchors, failures in ((lasting, _FAILURES), (clicks, _CLICK_FAILURES)):
            for anchor in anchors:
                pick = anchor if isinstance(anchor, Pick) else self._rough_pick(anchor)
                if not self._is_fresh(anchor, pick):
                    continue
                before = self._placer.points_evaluated
                wakes = len(self._wakes)
                for placed in self._events_of(anchor):
                    self._used.update(placed.best.picks)
                    self._wakes.append(Wake(self._network, placed, self._duration_s))
                    yield placed
                if len(self._wakes) == wakes and (
                    self._placer.points_evaluated > before or anchors is clicks
                ):
                    for wake in self._wakes:
                        wake.failures += wake.kinship(pick) > Kinship.NONE
                    if not (failures := failures - 1):
                        break

    def _admit(self, pick: Pick, now_s: float) -> None:
        picks = self._tones[pick.channel]
        alike = [each for each in picks if are_alike(each.tone_hz, pick.tone_hz, self._duration_s)]
        if twin := next(
            (each for each in alike if abs(each.time_s - pick.time_s) < 3 * (each.sigma_s + pick.sigma_s)),
            None,
        ):
            if twin in self._used or twin.sigma_s <= pick.sigma_s:
                return
            picks.remove(twin)
            alike.remove(twin)
        peers = [each.time_s for each in alike if each.level > PEER_SHARE * pick.level]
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

    def _events_of(self, anchor: Pick | Burst) -> Iterator[Placed]:
        if isinstance(anchor, Pick):
            found = self._best_opinion(self._with_tones(anchor), self._with_tones)
        else:

            def matched_at(pick: Pick) -> _Found | None:
                start = round(pick.time_s * self._band.rate_hz)
                return self._with_waveform(
                    anchor._replace(channel=pick.channel, start=start, end=start + anchor.end - anchor.start)
                )

            found = self._best_opinion(self._with_waveform(anchor), matched_at)
        while found:
            placed = self._from_onset(found.placed, anchor) if isinstance(anchor, Burst) else found.placed
            if placed.is_vague:
                self.unplaced_s = placed.best.picks[0].time_s
                return
            if not any(wake.explains(placed.best) for wake in self._wakes):
                yield placed
            # What the same waveform matched under it may be a second caller, with no clean copy of its own.
            under = (
                _overlapping(found.placed.best, found.left, self._duration_s)
                if isinstance(anchor, Burst) and not anchor.is_click
                else []
            )
            anchors = sorted(under, key=lambda pick: -pick.level)[:_SECOND_OPINIONS]
            options = [self._placed(each, found.left, by_waveform=True) for each in anchors]
            found = max(filter(None, options), key=_standing, default=None)

    def _best_opinion(
        self, found: _Found | None, anchored_at: Callable[[Pick], _Found | None]
    ) -> _Found | None:
        """If an event has a doubt, or too few picks, its anchor may be wrong, so others are tried."""
        if found is None:
            return None
        for other in sorted(found.placed.best.picks[1:], key=lambda pick: -pick.level)[:_SECOND_OPINIONS]:
            best = found.placed.best
            is_checked = best.spare > 1 or len(best.picks) == self.channel_count
            if is_checked and not found.placed.doubts and best.misfits[0] < 2.5:
                break
            found = max(filter(None, (found, anchored_at(other))), key=_standing)
        return found

    def _from_onset(self, placed: Placed, burst: Burst) -> Placed:
        """Correlation gives delays alone, and a template may begin anywhere in its sound."""
        best = placed.best
        shift_s = self._picker.onset_shift_s(list(best.picks), is_click=burst.is_click)
        picks = tuple(pick._replace(time_s=pick.time_s + shift_s) for pick in best.picks)
        return replace(placed, best=replace(best, picks=picks, emitted_s=best.emitted_s + shift_s))

    def _with_tones(self, anchor: Pick) -> _Found | None:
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
        return self._placed(anchor, others, by_waveform=False)

    def _with_waveform(self, burst: Burst) -> _Found | None:
        network, start_s = self._network, burst.start / self._band.rate_hz
        matches = self._picker.matches(
            burst, network.reaches_s[burst.channel], network.blur_s, 2 * network.position_s
        )
        own = [pick for pick in matches if pick.channel == burst.channel]
        if not own or len(own) == len(matches):
            return None
        # Its match with itself is perfect, and says nothing of its error or its likeness.
        itself = min(own, key=lambda pick: abs(pick.time_s - start_s))
        sigma_s = min(pick.sigma_s for pick in matches if pick.channel != burst.channel)
        is_lasting = self._band.resolves_tones and not burst.is_click
        anchor = itself._replace(time_s=start_s, sigma_s=sigma_s, likeness=_LASTING_NATS * is_lasting)
        return self._placed(anchor, [pick for pick in matches if pick is not itself], by_waveform=True)

    def _placed(self, anchor: Pick, picks: list[Pick], *, by_waveform: bool) -> _Found | None:
        network, placer = self._network, self._placer
        others = [pick for pick in picks if pick.channel != anchor.channel]
        likenesses = {
            pick.channel: pick.likeness for pick in sorted([anchor, *others], key=lambda pick: pick.likeness)
        }
        blurred = by_waveform or network.water_depth_m < _RAY_WAVELENGTHS * network.wavelength_m
        solutions = placer.fits(
            anchor, others, self.channel_count, self.senders, blurred=blurred, least_evidence=_REPORTED[0]
        )
        if by_waveform:  # its matches are made afresh, and so may be those of an event that is known
            solutions = list(
                dropwhile(lambda each: any(wake.explains(each) for wake in self._wakes), solutions)
            )
        if not solutions or not _passes(solutions[0], _REPORTED):
            is_plain = (
                len(likenesses) >= placer.least_picks(self.channel_count)
                and sum(likenesses.values()) > _REPORTED[1]
            )
            if is_plain and not self._wakes:
                self.unplaced_s = anchor.time_s
            return None
        best, *rest = solutions
        if by_waveform and best.spare > 1:  # two callers that reach the anchor together are both right
            rest = [each for each in rest if not set(best.picks[1:]).isdisjoint(each.picks)]
        left = [pick for pick in picks if pick not in best.picks]
        is_trusted = _passes(best, _TRUSTED)
        if by_waveform:
            is_in_wake = any(
                abs(anchor.time_s - pick.time_s) < self._reach_s
                for wake in self._wakes
                for pick in wake.picks.values()
            )
            if is_in_wake and best.spare < 2 and not is_trusted:
                return None
            crowded = {pick.channel for pick in _overlapping(best, left, self._duration_s, 0.25)}
            if len(crowded) >= len(best.picks) / 3:
                # Each caller's copy pulls on the other's, and picks of both can make a third that fits.
                is_trusted &= best.spare > 1 and best.chi2 < 2 * best.spare
                best = replace(best, covariance_m2=_CROWDED_SIGMAS**2 * best.covariance_m2)
        else:
            trailing = sum(any(wake.kinship(pick) for wake in self._wakes) for pick in best.picks)
            if 2 * trailing > len(best.picks) and (best.evidence < _TRAILING_NATS or best.spare < 2):
                return None
        placed = placer.placed([best, *rest], len(likenesses))
        # A channel that has the waveform and yet disagrees is no stray, so one spare pick cannot outvote it.
        # Nor can a sound miss one hydrophone of a small frame.
        is_small = network.aperture_m < _SMALL_WAVELENGTHS * network.wavelength_m
        if (
            by_waveform
            and best.spare == 1
            and len(best.picks) < (self.channel_count if is_small else len(likenesses))
        ):
            placed = placed.doubted("poor_fit")
        return _Found(placed if is_trusted else placed.doubted("chance"), left)


def _overlapping(solution: Solution, left: list[Pick], duration_s: float, share: float = 0.0) -> list[Pick]:
    """The other matches that overlap its own, and have at least a share of their level."""
    own = {pick.channel: pick for pick in solution.picks}
    pairs = ((pick, own[pick.channel]) for pick in left if pick.channel in own)
    return [
        pick
        for pick, ours in pairs
        if pick.level > share * ours.level and abs(pick.time_s - ours.time_s) < duration_s
    ]


def _passes(solution: Solution, bars: tuple[float, float]) -> bool:
    likeness = sum(pick.likeness for pick in solution.picks)
    return solution.evidence > bars[0] and solution.evidence + likeness > bars[1]


def _standing(found: _Found) -> float:
    return found.placed.best.evidence - ("ambiguous" in found.placed.doubts)
