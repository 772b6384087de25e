"""The daemon's peak memory on the largest sites and feeds that it takes, and how soon it refuses a larger."""

import os
import re
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hydrofix import limits
from hydrofix.formats import wire
from hydrofix.stream.messages import Frame, Spectrum
from tests.benchmarks.report import Row
from tests.support.daemon import TIMEOUT_S, running_daemon, wait_until
from tests.support.outside import ROOT

STARTER = ROOT / "daemon/hydrofix/cli/starter_site.toml"
CHANNELS = tuple(range(16))
LONG = {"window_s": "window_s = 600", "hop_s": "hop_s = 600"}


@contextmanager
def starter_daemon(lines, *, wait=True):
    """`hydrofix init`'s site, with the lines that begin with these keys replaced."""
    text = STARTER.read_text()
    for key, line in lines.items():
        text = re.sub(rf"(?m)^{key} = .*$", line, text)
    with tempfile.TemporaryDirectory() as folder:
        (site := Path(folder) / "site.toml").write_text(text)
        with running_daemon(site, env=os.environ | {"HYDROFIX_CACHE_DIR": folder}, wait=False) as daemon:
            if wait:  # a thousand tones take minutes
                wait_until(lambda: daemon.process.poll() or daemon.get("/readyz")[0] == 200, "/readyz", 1800)
                daemon.wait_until_ready()
            yield daemon


def noise_frames(rate_hz, duration_s, frame_s=1):
    """One channel is clipped, which is the dearest to judge."""
    samples = np.random.default_rng(0).integers(-999, 999, (rate_hz * frame_s, len(CHANNELS)), np.int16)
    samples[:, 0] = samples[:, 0].clip(-900, 900)
    for seq in range(duration_s // frame_s):
        time_ns = seq * frame_s * 10**9
        yield Frame(
            sender="a", seq=seq, time_ns=time_ns, sample_rate_hz=rate_hz, channels=CHANNELS, samples=samples
        )


def largest_spectra(count):
    shape = (limits.MAX_MESSAGE_BYTES // (8 * 4 * len(CHANNELS)) - 8, 4, 2 * len(CHANNELS))
    spectra = np.random.default_rng(0).standard_normal(shape, np.float32).view(np.complex64)
    for seq in range(count):
        tones_hz = (80.0, 120.0, 170.0, 230.0)
        yield Spectrum(
            sender="a", seq=seq, time_ns=seq * 10**9, channels=CHANNELS, tones_hz=tones_hz, spectra=spectra
        )


def peak_row(workload, lines, messages):
    with starter_daemon(lines) as daemon, daemon.publisher() as publisher:
        estimates, sent = daemon.subscribe(), 0
        for sent, message in enumerate(messages, 1):
            publisher.send_parts(wire.pack(message))
            daemon.wait_for_metric("hydrofix_frames_total", sent - 16)
        daemon.wait_for_metric("hydrofix_frames_total", sent)
        first = estimates.next()
        assert first["status"] != "insufficient_data", first["reason"]
        daemon.wait_until(lambda: daemon.metric("hydrofix_windows_queued") == 0)
        assert daemon.get("/window.json")[0] == 200
        peak_gib, stated = daemon.peak_memory_bytes() / 2**30, re.search(r"to ([\d.]+) GiB", daemon.log)
    most_gib = float(stated[1]) if stated else limits.memory_limit_bytes() / 2**30
    target = f"under the {most_gib:g} GiB {'that it warned of' if stated else 'limit'}"
    return Row(f"Peak memory: {workload}", f"{peak_gib:.2f} GiB", target, peak_gib < most_gib)


def broad_band_rows():
    began_s = time.monotonic()
    with starter_daemon({"tones_hz": "band_hz = [50, 2049]"}, wait=False) as daemon:
        status = daemon.process.wait(TIMEOUT_S)
        measured = f"status {status} in {time.monotonic() - began_s:.1f} s"
        advice = re.search(r"band_hz = \[.*?]", daemon.log)
    yield Row("`band_hz = [50, 2049]`", measured, "refused, with advice", status == 2 and bool(advice))
    if advice:
        yield peak_row(f"the `{advice[0]}` that it advises", {"tones_hz": advice[0]}, noise_frames(8000, 8))


def run():
    yield from broad_band_rows()
    many = LONG | {"tones_hz": "band_hz = [50, 849]"}
    yield peak_row("600 s windows of 800 tones", many, noise_frames(2000, 1200, 4))
    one = LONG | {"snapshot_s": "snapshot_s = 600"}
    yield peak_row("600 s snapshots at 30 kHz", one, noise_frames(30_000, 600, 4))
    yield peak_row("a flood of 64 MiB frames", {}, noise_frames(1_000_000, 48, 2))
    yield peak_row("a flood of 64 MiB spectra", {}, largest_spectra(24))
