"""The daemon fed in real time over loopback: what it loses, and its share of a core."""

import re
import tempfile
import time
from pathlib import Path

import msgpack
import numpy as np
import psutil
import zmq

from tests.benchmarks.report import Row, report
from tests.support.daemon import TIMEOUT_S, running_daemon
from tests.support.outside import SITES

FRAME_S = 0.02
DURATION_S = 30
# The shelf's first window is complete after 4.5 s. Before that the locator has nothing to do.
WARM_UP_S = 6
WINDOWS = int(DURATION_S - 4.5) + 1


def write_site(folder, channel_count):
    """The shelf, with more hydrophones over the same aperture."""
    depths_m = np.linspace(94, 212, channel_count).round(3).tolist()
    path = Path(folder) / "site.toml"
    path.write_text(
        re.sub(r"depths_m = \[[^]]*]", f"depths_m = {depths_m}", (SITES / "shelf.toml").read_text())
    )
    return path


def play(socket, channel_count, rate_hz, process):
    """Plain noise, through a socket that drops what the daemon is too slow to take. Returns its share."""
    rng = np.random.default_rng(0)
    shape = round(FRAME_S * rate_hz), channel_count
    blocks = [(1000 * rng.standard_normal(shape, "float32")).astype("<i2").tobytes() for _ in range(64)]
    header = {"v": 1, "sender": "bench", "sample_rate_hz": rate_hz, "dtype": "int16"}
    header["channels"] = list(range(channel_count))
    started_s = time.monotonic()
    for seq in range(round(DURATION_S / FRAME_S)):
        time.sleep(max(0, started_s + seq * FRAME_S - time.monotonic()))
        if seq == round(WARM_UP_S / FRAME_S):
            warm_s, warm_cpu_s = time.monotonic(), sum(process.cpu_times()[:2])
        fields = {
            "seq": seq,
            "time_ns": round(seq * FRAME_S * 1e9),
            "data": blocks[rng.integers(len(blocks))],
        }
        socket.send_multipart([b"frame", msgpack.packb(header | fields)], copy=False)
    return (sum(process.cpu_times()[:2]) - warm_cpu_s) / (time.monotonic() - warm_s)


def measure(channel_count, rate_hz, target):
    with (
        tempfile.TemporaryDirectory() as folder,
        running_daemon(write_site(folder, channel_count)) as daemon,
        zmq.Context() as context,
        context.socket(zmq.XPUB) as socket,
    ):
        socket.linger, socket.rcvtimeo, socket.sndhwm = 0, 1000 * TIMEOUT_S, round(1 / FRAME_S)
        socket.bind(daemon.frames[0])
        socket.recv()
        share = play(socket, channel_count, rate_hz, psutil.Process(daemon.process.pid))
        daemon.wait_for_metric("hydrofix_feed_faults_total", 1, fault="stall")
        lost_frames = round(DURATION_S / FRAME_S) - daemon.metric("hydrofix_frames_total")
        located = sum(daemon.metric("hydrofix_windows_total", outcome=each) for each in ("ok", "no_source"))
    return Row(
        f"The daemon fed {channel_count} channels at {rate_hz // 1000} kHz for {DURATION_S} s",
        f"{lost_frames:.0f} frames and {WINDOWS - located:.0f} windows lost, on {share:.0%} of a core",
        target,
        lost_frames == 0 and located == WINDOWS and share < 0.5 if target != "aim" else None,
    )


def run():
    return [measure(64, 48_000, "no loss, under 50%"), measure(256, 96_000, "aim")]


if __name__ == "__main__":
    raise SystemExit(report({"ingest": run}, []))
