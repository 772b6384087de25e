"""When a tone began, among echoes that overlap it.

Moved down to 0 Hz, a tone and its echoes are a staircase of complex levels, which is zero before the first
arrival. A step of L cells whose sum is S, in unit noise, with levels of power A, has the log likelihood

    |S|² / (L + 1/A) − ln(1 + L A)

The best staircase after each possible start comes from dynamic programming, and gives that start's chance.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel

# The stretch that is searched, in sound lengths before and after the middle of the loudest part.
BEFORE, AFTER = 2.25, 0.75
_MOST_CELLS_A_SOUND = 64
# The filter's ringing before a loud ping must stay under what is taken as the noise.
_MOST_CELL_SNR = 50.0
# A first step under this share of the peak's power, or one that does not last, is probably noise or what is
# left of a snap. It costs this many nats.
_FAINT_SHARE, _FAINT_NATS = 0.02, 8.0
# A rise is where the power passes this share of its peak, if that is this far over the noise.
_LOUD_SHARE, _LEAST_RISE = 0.3, 30.0
# A start is believed after this much silence, in sound lengths.
_LEAST_SILENCE = 0.25


class Onset(NamedTuple):
    """In samples from the first."""

    at: float
    sigma: float


def find_onset(looks: Complexes, sound_samples: int) -> Onset | None:
    """`looks[ping, sample]` are at 0 Hz in noise of unit density, and share their steps, not levels."""
    size = math.ceil(sound_samples / _MOST_CELLS_A_SOUND)
    count, sound = looks.shape[1] // size, sound_samples // size
    cells = looks[:, : count * size].reshape(len(looks), count, size).sum(axis=2, dtype=complex) / size**0.5
    sums = np.zeros((count + 1, len(looks)), complex)
    np.cumsum(cells.T, axis=0, out=sums[1:])
    span = max(sound // 4, 1)
    powers = (np.mean(abs(sums[span:] - sums[:-span]) ** 2, axis=1) - span) / span**2
    snr = max(float(powers.max()), 1 / sound)
    scale = min(_MOST_CELL_SNR / snr, 1)
    scores = _start_scores(sums * scale**0.5, snr * scale / 2)
    scores[: len(powers)] -= _FAINT_NATS * (powers[:count] < _FAINT_SHARE / 2 * snr)
    best = int(scores.argmax())
    if best < _LEAST_SILENCE * sound:
        return None
    # The middle 90%, since a far tail would swamp the variance. Such a pick is left to the robust fit.
    shares = np.cumsum(np.exp(scores - scores[best]))
    early, at, late = np.interp(
        shares[-1] * np.array([0.05, 0.5, 0.95]), np.r_[0, shares], np.arange(count + 1) - 0.5
    )
    variance = float((late - early) / 3.3) ** 2
    # Where a sound swells slowly, its start is heard later on a fainter channel.
    swell = int(np.argmax(powers[best:] > 0.1 * snr)) if best < len(powers) else 0
    return Onset(float(at) * size - 0.5, size * math.sqrt(variance + 0.1 + swell**2 / 4))


def find_onsets(samples: Complexes, sound_samples: int) -> list[tuple[Onset, float]]:
    """Of one ping, each with its share of the level.

    What comes first may be much fainter than the rest. It is then either the direct path, nearly cancelled by
    an echo, or the end of some earlier sound. So the great rise after it is offered too.
    """
    first, span = find_onset(samples[None], sound_samples), max(sound_samples // 4, 1)
    sums = np.r_[0, np.cumsum(samples, dtype=complex)]
    powers = abs(sums[span:] - sums[:-span]) ** 2 / span
    loud = int(np.argmax(powers > _LOUD_SHARE * powers.max()))
    if powers.max() < _LEAST_RISE or loud < span or (first and first.at > loud - span / 2):
        return [(first, 1.0)] if first else []
    # The best place for one step between two levels.
    low, high = loud - span, min(loud + 2 * span, len(samples))
    at = np.arange(low + 1, high)
    scores = abs(sums[at] - sums[low]) ** 2 / (at - low) + abs(sums[high] - sums[at]) ** 2 / (high - at)
    rise = Onset(
        float(at[scores.argmax()]) - 0.5, max(0.5, 4 * span / float(powers[loud : loud + span].max()))
    )
    if first is None:
        return [(rise, 1.0)]
    return [
        (first, max(float(powers[round(max(first.at, 0)) : loud].mean() / powers.max()), 0.05)),
        (rise, 1.0),
    ]


@kernel
def _start_scores(sums: Complexes, snr: float) -> Reals:
    """`sums[cell, ping]` are running sums from zero."""
    count, looks = sums.shape[0] - 1, sums.shape[1]
    costs, scores, rest = np.empty(count + 1), np.empty(count), np.zeros(count + 1)
    for length in range(count + 1):
        costs[length] = looks * math.log(1 + length * snr) + math.log(count)
    for start in range(count - 1, -1, -1):
        rest[start] = scores[start] = -np.inf
        for end in range(start + 1, count + 1):
            energy = 0.0
            for look in range(looks):
                step = sums[end, look] - sums[start, look]
                energy += step.real**2 + step.imag**2
            score = energy / (end - start + 1 / snr) - costs[end - start] + rest[end]
            rest[start] = max(rest[start], score)
            is_faint = energy < looks * (end - start) * (1 + 2 * _FAINT_SHARE * snr * (end - start))
            scores[start] = max(scores[start], score - _FAINT_NATS * is_faint)
    return scores
