"""Each injected fault, alone, as the daemon's stream stage counts it."""

from collections import Counter

import numpy as np
import pytest

from hydrofix.features.builder import WindowBuilder
from hydrofix.formats import wire
from hydrofix.stream.faults import RefusedError
from hydrofix_sim.faults import Fault
from hydrofix_sim.link import carry
from hydrofix_sim.messages import frames_of
from tests.support import feeds


def received(faults):
    """The faults counted and the windows made of 20 s from two senders, with the feed's time as the clock."""
    counted, windows = Counter(), []
    builder = WindowBuilder(
        feeds.SIGNAL, feeds.WIRING, on_fault=lambda _, fault, count: counted.update({fault: count})
    )
    sounds = frames_of((frame.samples for frame in feeds.frames(20)), 1000.0, feeds.START_NS)
    for burst in carry(sounds, 2, faults):
        for parts in burst.messages or ():
            try:
                windows += builder.add(wire.unpack(parts), burst.due_s)
            except RefusedError as refusal:
                counted[refusal.reason] += 1
        windows += builder.tick(burst.due_s)
    return counted, windows


@pytest.mark.parametrize(
    ("kind", "sender", "expected"),
    [
        ("lost", 1, {"lost": 3}),
        ("late", 1, {"lost": 1, "late": 1}),
        ("duplicate", 1, {"duplicate": 40}),
        ("duplicate", None, {"duplicate": 80}),
        ("reordered", 1, {"reordered": 20}),
        ("restart", 1, {"stall": 1, "restart": 1}),
        ("stall", 1, {"stall": 1, "lost": 40}),
        ("clock_step", 1, {"clock_step": 2, "out_of_step": 40}),
        ("rate_change", 1, {"rate_change": 2}),
        ("wild_timestamp", 1, {"wild_timestamp": 1}),
        ("malformed", 1, {"malformed": 40}),
        ("offline", 1, {"stall": 2, "restart": 2}),
    ],
)
def test_a_fault_moves_its_own_counters_and_misplaces_no_sample(kind, sender, expected):
    counted, windows = received([Fault(kind, 5.0, 4.0, sender)])
    assert counted == expected
    assert [feeds.start_s(window) for window in windows] == list(range(19))
    assert windows[-1].channels_used == tuple(range(6))
    # Sending each sample twice costs the top tone 1.6% of its amplitude, 0.2.
    assert all(
        feeds.is_true(window, tolerance=0.004 if kind == "rate_change" else 1e-4) for window in windows
    )


def test_a_frame_that_is_still_held_at_the_end_is_sent():
    sounds = frames_of([np.zeros((10, 2), "int16")] * 3, 10.0, 0)
    bursts = carry(sounds, 1, [Fault("late", 1.0, 100.0)])
    assert [wire.unpack(parts).seq for burst in bursts for parts in burst.messages] == [0, 2, 1]
