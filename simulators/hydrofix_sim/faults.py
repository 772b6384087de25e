"""Faults to inject, when each one strikes, and what those of a channel do to its values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import get_args

import numpy as np

from hydrofix.formats.recordings.kinds import Samples
from hydrofix.stream.faults import FeedFault
from hydrofix_sim.messages import Sound, values_of, with_values

# A sender is out of step as a result of a clock step, so that is no fault to inject by itself.
SENDER_FAULTS = (*(kind for kind in get_args(FeedFault) if kind != "out_of_step"), "malformed", "offline")
CHANNEL_FAULTS = ("dead", "clipped", "non_finite", "too_loud")
# Spectra have no sample rate, and keep no trace of a flat top.
FAULTS_OF_SAMPLES = ("rate_change", "clipped")

# An amplifier's gain set 60 dB too high.
_TOO_LOUD_GAIN = 1000
# The rail, as a share of the channel's own RMS.
_CLIP_LEVEL = 0.5


@dataclass(frozen=True)
class Fault:
    """It strikes one `sender` (None for all of them) or one `channel`, as its kind has it."""

    kind: str
    start_s: float
    duration_s: float
    sender: int | None = None
    channel: int = 0

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def strikes(self, sender: int) -> bool:
        """The senders share one publisher, so they go offline together."""
        return self.sender in (None, sender) or self.kind == "offline"

    def touches(self, sound: Sound) -> bool:
        return self.start_s < sound.to_s and sound.from_s < self.end_s


def in_turn(faults: Sequence[Fault], every_s: float) -> list[Fault]:
    """The same faults, each starting this long after the one before."""
    starts_s = count(faults[0].start_s, every_s)
    return [replace(fault, start_s=next(starts_s)) for fault in faults]


def with_channel_faults(sounds: Iterable[Sound], faults: Sequence[Fault]) -> Iterator[Sound]:
    faults = [fault for fault in faults if fault.kind in CHANNEL_FAULTS]
    for sound in sounds:
        for fault in faults:
            if fault.touches(sound):
                values = values_of(sound.message).copy()
                _damage(values[..., fault.channel], fault.kind)
                sound = sound._replace(message=with_values(sound.message, values))
        yield sound


def _damage(trace: Samples, kind: str) -> None:
    match kind:
        case "dead":
            trace[...] = 0
        case "clipped":
            rail = _CLIP_LEVEL * trace.std()
            trace.clip(-rail, rail, out=trace)
        case "non_finite":
            trace[len(trace) // 2] = np.nan
        case "too_loud":
            trace *= _TOO_LOUD_GAIN
