"""A day of simulated feed through the real daemon, with faults, reloads and restarts. See docs/soak.md."""

import argparse
import bisect
import math
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from itertools import groupby, pairwise
from typing import get_args

import numpy as np

from hydrofix.formats.site.loader import load_site
from hydrofix.stream.faults import FeedFault
from hydrofix_sim.faults import CHANNEL_FAULTS
from hydrofix_sim.scene import Scene
from tests.benchmarks.report import Row, report
from tests.benchmarks.soak_feed import (
    CLOCK_ERRORS_PPM,
    MISMATCH,
    MOVER,
    RELOADS,
    RESTARTS,
    ROUND,
    ROUNDS,
    SITE_FILE,
    Soak,
    Usage,
    labelled,
    outcomes,
    refusals,
    schedule,
)

MAX_WINDOWS_TO_RECOVER = 3
# A leak of 250 bytes a window would pass this in a day.
MAX_GROWTH_MIB = 4.0


def listed(counts):
    return ", ".join(f"{name} {count}" for name, count in counts.items() if count)


def memory_rows(usage, *, is_judged):
    """The first round of faults is the warm-up. The second is compared with the last."""
    rounds = [Usage(*np.median(part, axis=0)) for part in np.array_split(usage, ROUNDS)]
    early, late = rounds[1], rounds[-1]
    yield Row(
        "Resident memory in each eighth",
        ", ".join(f"{each.resident_mib:.1f}" for each in rounds) + " MiB",
        f"grows under {MAX_GROWTH_MIB:g} MiB after the first",
        late.resident_mib - early.resident_mib < MAX_GROWTH_MIB if is_judged else None,
    )
    yield Row(
        "Threads and open files, after warm-up and at the end",
        f"{early.threads:.0f} and {late.threads:.0f}; {early.files:.0f} and {late.files:.0f}",
        "no more",
        late.threads <= early.threads and late.files <= early.files if is_judged else None,
    )


def account_rows(soak):
    metrics, counted = soak.totals, outcomes(soak.totals)
    taken, refused = metrics["hydrofix_frames_total"], refusals(metrics)
    yield Row(
        "Messages",
        f"{soak.messages_sent} sent; {taken:.0f} taken; refused: {listed(refused)}",
        "taken + refused = sent",
        taken + sum(refused.values()) == soak.messages_sent,
    )
    built = metrics["hydrofix_windows_built_total"]
    runs = [[each.seq for each in run] for _, run in groupby(soak.windows, key=lambda window: window.run_id)]
    in_order = len(runs) == len(RESTARTS) + 1 and all(seqs == list(range(len(seqs))) for seqs in runs)
    yield Row(
        "Windows",
        f"{built:.0f} built; {listed(counted)}; {len(soak.windows)} estimates heard, in {len(runs)} runs",
        "all three equal, in order in each run",
        built == sum(counted.values()) == len(soak.windows) and in_order,
    )
    yield Row(
        "The journal",
        f"{len(soak.journalled)} lines",
        "the estimates heard, through every restart",
        soak.journalled == [(window.run_id, window.seq) for window in soak.windows],
    )
    # When every clock steps or the daemon restarts, the windows start afresh, and the one cut is never made.
    steps = [fault for fault in soak.faults if (fault.kind, fault.sender) == ("clock_step", None)]
    steps_s = [time_s for fault in steps for time_s in (fault.start_s, fault.end_s)]
    steps_s += [time_s for time_s, how in soak.changed if how not in RELOADS]
    windows = [window for window in soak.windows if not window.is_silence]
    breaks = [(a.end_s, b.start_s) for a, b in pairwise(windows) if abs(b.start_s - a.end_s) > 0.01]
    unexplained = [
        (from_s, to_s)
        for from_s, to_s in breaks
        if not any(
            abs(to_s - step_s) < 0.01 and 0 < to_s - from_s < soak.scene.window_s + 0.01 for step_s in steps_s
        )
    ]
    yield Row(
        "Feed in no window",
        f"{sum(to_s - from_s for from_s, to_s in breaks):.0f} s, at {len(breaks)} places"
        + (f"; unexplained: {unexplained[:5]}" if unexplained else ""),
        "only a window cut by a restart, or by a step of every clock",
        not unexplained,
    )


def fault_rows(soak):
    counted = labelled(soak.totals, "hydrofix_feed_faults_total")
    counted["silence"] = int(soak.totals["hydrofix_silences_total"])
    yield Row(
        "Feed faults counted",
        listed(counted),
        "each kind",
        all(map(counted.get, [*get_args(FeedFault), "silence"])),
    )
    named = {kind: sum(kind in window.excluded for window in soak.windows) for kind in CHANNEL_FAULTS}
    yield Row("Windows that name a channel fault", listed(named), "each kind", all(named.values()))
    windows = [window for window in soak.windows if not window.is_silence]
    waits = {fault: windows_to_recover(windows, fault) for fault in soak.faults}
    slow = [
        f"{fault.kind} at {fault.start_s:.0f} s"
        for fault, wait in waits.items()
        if wait > MAX_WINDOWS_TO_RECOVER
    ]
    yield Row(
        "Windows from a fault's end to a hit on every channel",
        f"{max(waits.values())} at worst, over {len(waits)} faults" + (f"; slow: {slow[:5]}" if slow else ""),
        f"{MAX_WINDOWS_TO_RECOVER} at most",
        not slow,
    )
    hits, located = sum(window.is_hit for window in windows), outcomes(soak.totals)["ok"]
    yield Row(
        "Hits, with faults and self-calibration included",
        f"{hits} of {located} positions given, in {len(windows)} windows",
        "99% of positions",
        hits >= 0.99 * located,
    )


def change_rows(soak):
    windows = [window for window in soak.windows if not window.is_silence]
    true_depth_m = soak.scene.site.ocean.water_depth_m + MISMATCH.water_depth_m
    firsts = [next(each for each in windows if each.end_s > time_s) for time_s, _ in soak.changed]
    missed = [each for each in firsts if not (each.is_hit and abs(each.water_depth_m - true_depth_m) < 0.5)]
    yield Row(
        "The first window after a reload or a restart",
        f"{len(firsts) - len(missed)} of {len(firsts)} ({listed(Counter(how for _, how in soak.changed))})"
        + (f"; missed: {missed[:3]}" if missed else ""),
        "a hit, with the water depth still fitted",
        not missed,
    )
    measured_ppm = list(soak.clock_errors_ppm.values())
    yield Row(
        "Sample clocks, as measured at the end",
        " and ".join(f"{each:+.2f}" for each in measured_ppm) + " ppm",
        "within 0.1 ppm",
        np.allclose(sorted(measured_ppm), sorted(CLOCK_ERRORS_PPM), rtol=0, atol=0.1),
    )
    statuses, durations_s = zip(*soak.stops, strict=True)
    yield Row(
        "Stops by SIGTERM",
        f"status {max(statuses, key=abs)}, in {max(durations_s):.1f} s at worst",
        "status 0, under 5 s",
        not any(statuses) and max(durations_s) < 5,
    )


def windows_to_recover(windows, fault):
    """The window in which the fault ends counts as the first."""
    first = bisect.bisect_right(windows, fault.end_s, key=lambda window: window.end_s)
    waits = (count for count, window in enumerate(windows[first:], 1) if window.is_hit and window.is_whole)
    return next(waits, math.inf)


def run(hours):
    site = load_site(SITE_FILE)
    scene = Scene(site, [MOVER], mismatch=MISMATCH, noise="surface", duration_s=round(3600 * hours))
    with tempfile.TemporaryDirectory() as folder:
        soak = Soak(folder, scene, schedule(scene.duration_s, len(site.hydrophones)))
        began_s = time.monotonic()
        soak.run()
        wall_s = time.monotonic() - began_s
    speed = scene.duration_s / wall_s
    yield Row(
        "Feed", f"{hours:g} h in {wall_s:.0f} s, {speed:.0f}× real time", "faster than real time", speed > 1
    )
    yield from memory_rows(soak.usage, is_judged=len(soak.faults) >= ROUNDS * len(ROUND))
    yield from account_rows(soak)
    yield from fault_rows(soak)
    yield from change_rows(soak)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="of feed; half an hour holds each fault once")
    hours = parser.parse_args().hours
    if not 0.5 <= hours < math.inf:
        parser.error("--hours must be 0.5 or more")
    sys.exit(report({"soak": partial(run, hours)}, []))
