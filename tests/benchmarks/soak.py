"""A day of simulated feed through the real daemon, with every fault on. See docs/soak.md."""

import argparse
import bisect
import math
import sys
import time
from functools import partial
from itertools import cycle, pairwise
from typing import NamedTuple, get_args

import numpy as np
import psutil

from hydrofix.formats.site.loader import load_site
from hydrofix.service.feed.sender import Sender
from hydrofix.stream.faults import FeedFault
from hydrofix_sim.course import Mover
from hydrofix_sim.faults import CHANNEL_FAULTS, SENDER_FAULTS, Fault, with_channel_faults
from hydrofix_sim.link import CLOCK_STEP_S, carry
from hydrofix_sim.outlet import Outlet
from hydrofix_sim.scene import Mismatch, Scene
from tests.benchmarks.report import Row, report
from tests.support.daemon import running_daemon
from tests.support.outside import SITES

SITE_FILE = SITES / "soak.toml"
START_NS = 1_700_000_000 * 10**9
MOVER = Mover((0.0, 1500.0, 30.0), snr_db=10.0, speed_m_s=1.5, turn_s=1200.0)
MISMATCH = Mismatch(water_depth_m=1.5, tilt_deg=1.0)
FRAME_S = 1.0
SENDERS = 2

# Each fault of a sender strikes one of them, and then both. Going offline always takes both.
ROUND = [(kind, sender) for kind in SENDER_FAULTS for sender in (1, None) if (kind, sender) != ("offline", 1)]
ROUND += [(kind, None) for kind in CHANNEL_FAULTS]
ROUNDS = 8
FAULT_S = 11.0
LEAST_SPACING_S = 60.0
# The daemon notices these by its own clock, so they are played slowly enough to outlast its waits.
SLOW = {("stall", 1), ("stall", None), ("clock_step", 1), ("offline", None)}
SLOW_SPEED = 4.0
# How far the feed may run ahead of the estimates. It must span a fault, in which none may come.
LEAD_S = 60.0

MAX_WINDOWS_TO_RECOVER = 3
# A leak of 250 bytes a window would pass this in a day.
MAX_GROWTH_MIB = 4.0


class Window(NamedTuple):
    """An estimate, with its times in seconds of the scene."""

    seq: int
    start_s: float
    end_s: float
    is_silence: bool
    is_hit: bool
    is_whole: bool
    excluded: frozenset[str]


class Usage(NamedTuple):
    resident_mib: float
    threads: int
    files: int


def schedule(duration_s, channel_count):
    """The first turn is left free for self-calibration. Offsets move the faults about in their windows."""
    spacing_s = max(LEAST_SPACING_S, duration_s // (ROUNDS * len(ROUND) + 2))
    turns = zip(range(1, int(duration_s / spacing_s)), cycle(ROUND))
    return [
        Fault(kind, turn * spacing_s + turn % 7, FAULT_S, sender, turn % channel_count)
        for turn, (kind, sender) in turns
    ]


class Soak:
    def __init__(self, daemon, scene, faults):
        self.daemon, self.scene, self.faults = daemon, scene, faults
        self.windows, self.usage = [], []
        self.messages_sent = 0
        self._estimates = daemon.subscribe()
        self._sent_s = 0.0

    def run(self):
        sounds = with_channel_faults(self.scene.sounds(START_NS, FRAME_S), self.faults)
        slow = [fault for fault in self.faults if (fault.kind, fault.sender) in SLOW]
        slow_seconds = {second for fault in slow for second in range(int(fault.start_s), int(fault.end_s))}
        look_every_s = self.scene.duration_s // (ROUNDS * 20)
        with Outlet(partial(Sender, self.daemon.frames[0])) as outlet:
            for burst in carry(sounds, SENDERS, self.faults):
                self._hear_up_to(burst.due_s - LEAD_S)
                outlet.send(burst)
                self._sent_s = burst.due_s
                self.messages_sent += len(burst.messages or ())
                if burst.due_s - FRAME_S in slow_seconds:
                    time.sleep(FRAME_S / SLOW_SPEED)
                if burst.due_s % look_every_s == 0:
                    self._look()
            self._hear_up_to(self._sent_s - self.scene.hop_s + 0.001)
        self.metrics = self._metrics_at_rest()

    def _hear_up_to(self, time_s):
        while (self.windows[-1].end_s if self.windows else 0) < time_s:
            self._note(self._estimates.next())

    def _metrics_at_rest(self):
        """With no window in hand, and every estimate that they count heard."""
        metrics = self.daemon.wait_until(
            lambda: (now := self.daemon.metrics())["hydrofix_windows_queued"] == 0 and now
        )
        while len(self.windows) < sum(outcomes(metrics).values()) - outcomes(metrics)["skipped"]:
            self._note(self._estimates.next())
        return metrics

    def _note(self, estimate):
        start_s = (estimate["start_ns"] - START_NS) / 1e9
        if start_s > self._sent_s + CLOCK_STEP_S / 2:
            start_s -= CLOCK_STEP_S
        _, range_m, depth_m = self.scene.positions_m(start_s + self.scene.window_s / 2)[0]
        is_hit = any(
            abs(source["range_m"] - range_m) < 0.05 * range_m and abs(source["depth_m"] - depth_m) < 5
            for source in estimate["sources"][:1]
        )
        is_silence = "silent" in (estimate["reason"] or "")
        is_whole = len(estimate["channels_used"]) == len(self.scene.site.hydrophones)
        excluded = frozenset(estimate["channels_excluded"])
        end_s = start_s + self.scene.window_s
        self.windows.append(Window(estimate["seq"], start_s, end_s, is_silence, is_hit, is_whole, excluded))

    def _look(self):
        """Measures the process, and then asks what Prometheus and the live page would."""
        process = psutil.Process(self.daemon.process.pid)
        self.usage.append(Usage(process.memory_info().rss / 2**20, process.num_threads(), process.num_fds()))
        for path in ("/metrics", "/healthz", "/window.json"):
            assert self.daemon.get(path)[0] == 200, f"{path} failed:\n{self.daemon.log}"


def labelled(metrics, name):
    return {key.split('"')[1]: int(value) for key, value in metrics.items() if key.startswith(name + "{")}


def outcomes(metrics):
    return labelled(metrics, "hydrofix_windows_total")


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
    metrics, counted = soak.metrics, outcomes(soak.metrics)
    taken, refused = metrics["hydrofix_frames_total"], labelled(metrics, "hydrofix_frames_refused_total")
    yield Row(
        "Messages",
        f"{soak.messages_sent} sent; {taken:.0f} taken; refused: {listed(refused)}",
        "taken + refused = sent",
        taken + sum(refused.values()) == soak.messages_sent,
    )
    built = metrics["hydrofix_windows_built_total"]
    in_order = [window.seq for window in soak.windows] == list(range(len(soak.windows)))
    yield Row(
        "Windows",
        f"{built:.0f} built; {listed(counted)}; {len(soak.windows)} estimates heard",
        "all three equal, in order",
        built == sum(counted.values()) == len(soak.windows) and in_order,
    )
    # When every clock steps, the windows start afresh, and the one that the step cuts is never made.
    steps = [fault for fault in soak.faults if (fault.kind, fault.sender) == ("clock_step", None)]
    steps_s = [time_s for fault in steps for time_s in (fault.start_s, fault.end_s)]
    windows = [window for window in soak.windows if not window.is_silence]
    breaks = [(a.end_s, b.start_s) for a, b in pairwise(windows) if abs(b.start_s - a.end_s) > 0.01]
    unexplained = [
        (from_s, to_s)
        for from_s, to_s in breaks
        if not any(
            math.isclose(to_s, step_s) and 0 < to_s - from_s < soak.scene.window_s for step_s in steps_s
        )
    ]
    yield Row(
        "Feed in no window",
        f"{sum(to_s - from_s for from_s, to_s in breaks):.0f} s, at {len(breaks)} places"
        + (f"; unexplained: {unexplained[:5]}" if unexplained else ""),
        "only a window cut by a step of every clock",
        not unexplained,
    )


def fault_rows(soak):
    counted = labelled(soak.metrics, "hydrofix_feed_faults_total")
    counted["silence"] = int(soak.metrics["hydrofix_silences_total"])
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
    hits, located = sum(window.is_hit for window in windows), outcomes(soak.metrics)["ok"]
    yield Row(
        "Hits, with faults and self-calibration included",
        f"{hits} of {located} positions given, in {len(windows)} windows",
        "99% of positions",
        hits >= 0.99 * located,
    )


def windows_to_recover(windows, fault):
    """The window in which the fault ends counts as the first."""
    first = bisect.bisect_right(windows, fault.end_s, key=lambda window: window.end_s)
    waits = (count for count, window in enumerate(windows[first:], 1) if window.is_hit and window.is_whole)
    return next(waits, math.inf)


def run(hours):
    site = load_site(SITE_FILE)
    scene = Scene(site, [MOVER], mismatch=MISMATCH, noise="surface", duration_s=round(3600 * hours))
    with running_daemon(SITE_FILE) as daemon:
        soak = Soak(daemon, scene, schedule(scene.duration_s, len(site.hydrophones)))
        began_s = time.monotonic()
        soak.run()
        wall_s = time.monotonic() - began_s
        status = daemon.stop()
    speed = scene.duration_s / wall_s
    yield Row(
        "Feed", f"{hours:g} h in {wall_s:.0f} s, {speed:.0f}× real time", "faster than real time", speed > 1
    )
    yield from memory_rows(soak.usage, is_judged=len(soak.faults) >= ROUNDS * len(ROUND))
    yield from account_rows(soak)
    yield from fault_rows(soak)
    yield Row("Exit status on SIGTERM", str(status), "0", status == 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="of feed; half an hour holds each fault once")
    hours = parser.parse_args().hours
    if not 0.5 <= hours < math.inf:
        parser.error("--hours must be 0.5 or more")
    sys.exit(report({"soak": partial(run, hours)}, []))
