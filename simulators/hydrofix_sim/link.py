"""The way from the array to the daemon: senders that share the channels, and what goes wrong with them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrofix.formats import wire
from hydrofix.stream.messages import NS_PER_S, Frame, Spectrum
from hydrofix_sim.faults import SENDER_FAULTS, Fault
from hydrofix_sim.messages import Sound, sender_shares, values_of, with_values

Parts = list[bytes]

# A time zone mistaken for UTC.
CLOCK_STEP_S = 3600
# A GPS receiver's week number rolling over.
_WILD_NS = 1024 * 7 * 86_400 * NS_PER_S
# Sparse enough that some snapshots are whole.
_LOSE_ONE_IN = 16


class Burst(NamedTuple):
    """The messages due at one moment. `messages` is None while the publisher is offline."""

    due_s: float
    messages: list[Parts] | None


def carry(sounds: Iterable[Sound], sender_count: int = 1, faults: Sequence[Fault] = ()) -> Iterator[Burst]:
    """What the senders publish of these sounds."""
    return carry_each(([sound] * sender_count for sound in sounds), sender_count, faults)


def carry_each(
    heard: Iterable[Sequence[Sound]], sender_count: int, faults: Sequence[Fault] = ()
) -> Iterator[Burst]:
    """The same, where each sender has its own samples of the whole array."""
    senders = [_Sender(index, sender_count) for index in range(sender_count)]
    to_come = sorted((fault for fault in faults if fault.kind in SENDER_FAULTS), key=lambda f: -f.start_s)
    active: list[Fault] = []
    due_s = 0.0
    for sounds in heard:
        sound = sounds[0]
        while to_come and to_come[-1].start_s < sound.to_s:
            active.append(to_come.pop())
        active = [fault for fault in active if fault.touches(sound)]
        due_s = sound.to_s
        pairs = zip(senders, sounds, strict=True)
        messages = [parts for sender, own in pairs for parts in sender.send(own.message, active)]
        yield Burst(due_s, None if any(fault.kind == "offline" for fault in active) else messages)
    if held := [parts for sender in senders for parts in sender.release()]:
        yield Burst(due_s, held)


class _Sender:
    def __init__(self, index: int, sender_count: int) -> None:
        self._index, self._sender_count = index, sender_count
        self._seq = 0
        self._held: list[Parts] = []
        self._ages: dict[str, int] = {}

    def send(self, whole: Frame | Spectrum, faults: Sequence[Fault]) -> list[Parts]:
        kinds = {fault.kind for fault in faults if fault.strikes(self._index)}
        # For each fault that is on, the messages that it has already struck.
        ages = self._ages = {kind: self._ages.get(kind, -1) + 1 for kind in kinds}
        if kinds & {"restart", "offline"}:
            self._seq, self._held = 0, []
            return []
        parts = wire.pack(self._misstated(self._share_of(whole)))
        self._seq += 1
        if "stall" in ages or ages.get("lost", 1) % _LOSE_ONE_IN == 0:
            return []
        if ages.get("late") == 0 or ages.get("reordered", 1) % 2 == 0:
            self._held.append(parts)
            return []
        sent = [parts] * (2 if "duplicate" in ages else 1)
        if "malformed" in ages:
            sent.append([parts[0], parts[1][: len(parts[1]) // 2]])
        return sent if "late" in ages else sent + self.release()

    def release(self) -> list[Parts]:
        held, self._held = self._held, []
        return held

    def _share_of(self, whole: Frame | Spectrum) -> Frame | Spectrum:
        own = sender_shares(len(whole.channels), self._sender_count)[self._index]
        share = with_values(whole, values_of(whole)[..., own.start : own.stop])
        name = f"{whole.sender}-{self._index}"
        return replace(share, sender=name, seq=self._seq, channels=whole.channels[own.start : own.stop])

    def _misstated(self, message: Frame | Spectrum) -> Frame | Spectrum:
        if "rate_change" in self._ages and isinstance(message, Frame):
            message = _at_double_rate(message)
        if "clock_step" in self._ages:
            message = replace(message, time_ns=message.time_ns + CLOCK_STEP_S * NS_PER_S)
        if self._ages.get("wild_timestamp") == 0:
            message = replace(message, time_ns=message.time_ns - _WILD_NS)
        return message


def _at_double_rate(frame: Frame) -> Frame:
    """Each sample twice, a quarter of a period either side of its time, which keeps every tone's phase."""
    return replace(
        frame,
        samples=np.repeat(frame.samples, 2, axis=0),
        sample_rate_hz=2 * frame.sample_rate_hz,
        time_ns=frame.time_ns - round(frame.sample_period_ns / 4),
    )
