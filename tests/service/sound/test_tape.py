"""The tape and its mix-down, on feeds whose sound is known at every instant."""

from dataclasses import replace

import numpy as np
import pytest

from hydrofix.service.sound.mixdown import mix_down
from hydrofix.service.sound.tape import Tape
from tests.support.feeds import AMPLITUDES, LEFT, RIGHT, SIGNAL, START_NS, frames, in_time_order


def mixed(feed, from_s=2, to_s=4):
    tape = Tape(6, 60, 2**30)
    for frame in feed:
        tape.add(frame)
    span = START_NS + from_s * 10**9, START_NS + to_s * 10**9
    return mix_down(tape.takes(*span), *span, 6)


def errors(sound):
    times_s = (sound.start_ns - START_NS) / 1e9 + np.arange(len(sound.samples)) / sound.sample_rate_hz
    return np.abs(sound.samples - (np.exp(2j * np.pi * np.outer(times_s, SIGNAL.tones_hz)) @ AMPLITUDES).real)


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
def test_one_senders_samples_are_kept_to_the_bit_through_repeats_and_disorder(dtype):
    feed = frames(6, dtype=dtype)
    sound = mixed([*feed[:25], feed[26], feed[25], feed[25], *feed[27:]])
    assert (sound.start_ns, sound.sample_rate_hz, sound.samples.dtype) == (START_NS + 2 * 10**9, 1000, dtype)
    np.testing.assert_array_equal(sound.samples, np.concatenate([frame.samples for frame in feed[20:40]]))


def test_jittered_timestamps_do_not_break_the_sound():
    rng, feed = np.random.default_rng(0), frames(6)
    sound = mixed([replace(each, time_ns=each.time_ns + int(rng.uniform(-4e6, 4e6))) for each in feed])
    whole = np.concatenate([frame.samples for frame in feed])
    assert any(np.array_equal(sound.samples, whole[first : first + 2000]) for first in range(1996, 2005))


@pytest.mark.parametrize(
    "right",
    [
        frames(6, **RIGHT, from_s=0.0004),
        frames(6, **RIGHT, rate_hz=819.2, dtype="int16"),
        [replace(each, sample_rate_hz=1000.0) for each in frames(6, **RIGHT, rate_hz=999.9)],
    ],
    ids=["between the samples", "another rate and type", "a slow clock"],
)
def test_two_senders_keep_their_phase(right):
    sound = mixed(in_time_order(frames(6, **LEFT), right))
    assert sound.samples.shape == (2000, 6)
    assert errors(sound).max() < 1e-3


def test_a_lost_frame_and_a_missing_sender_are_silence_in_their_place():
    feed = frames(6, **LEFT)
    sound = mixed(feed[:30] + feed[31:])
    assert not sound.samples[1000:1100].any() and not sound.samples[:, 3:].any()
    assert np.delete(errors(sound)[:, :3], slice(1000, 1100), axis=0).max() < 1e-6


@pytest.mark.parametrize(("keep_s", "max_bytes"), [(2, 2**30), (60, 60_000)])
def test_the_tape_is_bounded_in_time_and_in_bytes(keep_s, max_bytes):
    tape = Tape(6, keep_s, max_bytes)
    for frame in frames(10):
        tape.add(frame)
    (take,) = tape.takes(0, 2**62)
    assert (take.start_ns, take.end_ns) == (START_NS + 8 * 10**9, START_NS + 10 * 10**9)
