"""Plays the soak's feed to a real daemon, which it reloads and restarts, and notes all that comes back."""

import json
import signal
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import psutil

from hydrofix.service.feed.sender import Sender
from hydrofix_sim.course import Mover
from hydrofix_sim.faults import CHANNEL_FAULTS, SENDER_FAULTS, Fault, with_channel_faults
from hydrofix_sim.link import CLOCK_STEP_S, carry_each
from hydrofix_sim.publisher import PacedPublisher
from hydrofix_sim.scene import Mismatch
from tests.support.daemon import free_endpoint, running_daemon, wait_until
from tests.support.outside import SITES

SITE_FILE = SITES / "soak.toml"
START_NS = 1_700_000_000 * 10**9
MOVER = Mover((0.0, 1500.0, 30.0), snr_db=10.0, speed_m_s=1.5, turn_s=1200.0)
MISMATCH = Mismatch(water_depth_m=1.5, tilt_deg=1.0)
FRAME_S = 1.0
CLOCK_ERRORS_PPM = (100, -100)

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

# Restarts come early, so that one process warms up in the first round and shows any leak. Reloads go on.
RESTARTS = {2: "SIGTERM", 3: "SIGKILL", 4: "SIGTERM"}
RELOADS = ("comment", "search")
FAULTS_PER_RELOAD = 4
# Long enough after a fault's start for the daemon to have recovered.
CHANGE_AFTER_S = 35


class Window(NamedTuple):
    """An estimate, with its times in seconds of the scene."""

    run_id: str
    seq: int
    start_s: float
    end_s: float
    is_silence: bool
    is_hit: bool
    is_whole: bool
    excluded: frozenset[str]
    water_depth_m: float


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


def changes(faults):
    """When the daemon is restarted or reloaded, and how."""
    reloads = zip(range(1, len(faults), FAULTS_PER_RELOAD), cycle(RELOADS))
    turns = sorted((dict(reloads) | RESTARTS).items())
    return [(faults[turn].start_s + CHANGE_AFTER_S, how) for turn, how in turns]


class Soak:
    """`totals` adds up the metrics of every run of the daemon, and `changed` lists those made."""

    def __init__(self, folder, scene, faults):
        self.scene, self.faults = scene, faults
        self.windows, self.usage, self.changed, self.stops = [], [], [], []
        self.totals = Counter()
        self.messages_sent = 0
        self._site_file = Path(folder) / "site.toml"
        self._frames = [free_endpoint()]
        self._running = ExitStack()
        self._sent_s = 0.0

    def run(self):
        clean = (self.scene.drifting_sounds(START_NS, error_ppm, FRAME_S) for error_ppm in CLOCK_ERRORS_PPM)
        heard = zip(*(with_channel_faults(sounds, self.faults) for sounds in clean), strict=True)
        slow = [fault for fault in self.faults if (fault.kind, fault.sender) in SLOW]
        slow_seconds = {second for fault in slow for second in range(int(fault.start_s), int(fault.end_s))}
        look_every_s = self.scene.duration_s // (ROUNDS * 20)
        to_come = changes(self.faults)
        self._write_site()
        with self._running, PacedPublisher(partial(Sender, self._frames[0])) as publisher:
            self._start()
            for burst in carry_each(heard, len(CLOCK_ERRORS_PPM), self.faults):
                self._hear_up_to(burst.due_s - LEAD_S)
                publisher.send(burst)
                self._sent_s = burst.due_s
                self.messages_sent += len(burst.messages or ())
                if burst.due_s - FRAME_S in slow_seconds or not self._has_fitted():
                    time.sleep(FRAME_S / SLOW_SPEED)
                if burst.due_s % look_every_s == 0:
                    self._look()
                if to_come and burst.due_s >= to_come[0][0] and self._is_inside_a_window():
                    self._change(to_come.pop(0)[1], publisher.connect())
            self._hear_up_to(self._sent_s - self.scene.hop_s - 0.01)
            self.clock_errors_ppm = labelled(self.daemon.metrics(), "hydrofix_clock_error_ppm", float)
            self._stop("SIGTERM")
        with self._site_file.with_name("journal.jsonl").open() as journal:
            self.journalled = [(each["run_id"], each["seq"]) for each in map(json.loads, journal)]

    def _has_fitted(self):
        """A fit takes real time, and a reload that came before the first would have nothing to keep."""
        charted_m = self.scene.site.ocean.water_depth_m
        return bool(self.changed or (self.windows and self.windows[-1].water_depth_m != charted_m))

    def _is_inside_a_window(self):
        """If so, every window before it has been heard."""
        self._hear_up_to(self._sent_s - self.scene.hop_s - 0.01)
        last_end_s = next(window.end_s for window in reversed(self.windows) if not window.is_silence)
        return 0.5 < self._sent_s - last_end_s < self.scene.hop_s - 0.5

    def _change(self, how, sender):
        self.changed.append((self._sent_s, how))
        if how in RELOADS:
            self._write_site()
            self.daemon.reload()
        else:
            self._stop(how)
            wait_until(lambda: not sender.has_subscriber(), "the daemon to go")
            self._start()
            sender.wait_for_subscriber()

    def _write_site(self):
        """Each edit adds a comment, and some move the edge of the search region."""
        deepest_m = 75 - sum(how == "search" for _, how in self.changed) % 2
        text = SITE_FILE.read_text().replace("depth_m = [1, 75]", f"depth_m = [1, {deepest_m}]")
        self._site_file.write_text(
            f'{text}state_dir = "state"\njournal = "journal.jsonl"\n# edit {len(self.changed)}\n'
        )

    def _start(self):
        self.daemon = self._running.enter_context(running_daemon(self._site_file, frames=self._frames))
        self._estimates = self.daemon.subscribe()

    def _stop(self, how):
        self._count_at_rest()
        asked_s = time.monotonic()
        status = self.daemon.stop(getattr(signal, how))
        if how == "SIGTERM":
            self.stops.append((status, time.monotonic() - asked_s))
        self._running.close()

    def _hear_up_to(self, time_s):
        while (self.windows[-1].end_s if self.windows else 0) < time_s:
            self._note(self._estimates.next())

    def _count_at_rest(self):
        """With no message or window in hand, and every estimate that the metrics count heard."""

        def at_rest():
            totals = Counter(self.totals)
            totals.update(self.daemon.metrics())
            taken = totals["hydrofix_frames_total"] + sum(refusals(totals).values())
            is_idle = totals["hydrofix_windows_built_total"] == sum(outcomes(totals).values())
            return (taken == self.messages_sent or time.monotonic() > patience_s) and is_idle and totals

        patience_s = time.monotonic() + 10
        self.totals = self.daemon.wait_until(at_rest)
        while len(self.windows) < sum(outcomes(self.totals).values()) - outcomes(self.totals)["skipped"]:
            self._note(self._estimates.next())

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
        run_id, seq, fitted_m = estimate["run_id"], estimate["seq"], estimate["calibration"]["water_depth_m"]
        self.windows.append(
            Window(run_id, seq, start_s, end_s, is_silence, is_hit, is_whole, excluded, fitted_m)
        )

    def _look(self):
        """Measures the process, and then asks what Prometheus and the live page would."""
        process = psutil.Process(self.daemon.process.pid)
        self.usage.append(Usage(process.memory_info().rss / 2**20, process.num_threads(), process.num_fds()))
        for path in ("/metrics", "/healthz", "/window.json", "/api/v1/estimates?limit=10"):
            assert self.daemon.get(path)[0] == 200, f"{path} failed:\n{self.daemon.log}"


def labelled(metrics, name, kind=int):
    return {key.split('"')[1]: kind(value) for key, value in metrics.items() if key.startswith(name + "{")}


def outcomes(metrics):
    return labelled(metrics, "hydrofix_windows_total")


def refusals(metrics):
    return labelled(metrics, "hydrofix_frames_refused_total")
