import os
import re

import numpy as np
import pytest

from hydrofix import limits
from hydrofix.formats.site.loader import load_site
from hydrofix.pipeline import Pipeline
from hydrofix.service.loaded_site import LoadedSite
from hydrofix.service.reloadable_builder import ReloadableBuilder
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import Frame
from tests.support.daemon import running_daemon
from tests.support.small_site import write_small_site

MIB = 2**20
FRAME_S = 20


def noise(rate_hz, seq=0, duration_s=FRAME_S):
    """Two channels are clipped, which is the dearest to judge."""
    samples = np.random.default_rng(seq).integers(-999, 999, (rate_hz * duration_s, 6), np.int16)
    samples[:, :2] = samples[:, :2].clip(-900, 900)
    time_ns, channels = seq * duration_s * 10**9, tuple(range(6))
    return Frame(
        sender="a", seq=seq, time_ns=time_ns, sample_rate_hz=rate_hz, channels=channels, samples=samples
    )


def test_the_longest_snapshot_keeps_to_the_room_that_the_limit_leaves_it(tmp_path):
    site = write_small_site(tmp_path, "lateness_s = 60")
    site.write_text(re.sub(r"(?m)^(window_s|snapshot_s|hop_s) = .*$", r"\1 = 600", site.read_text()))
    env = os.environ | {limits.MEMORY_VARIABLE: str((limits.FIXED_BYTES + 64 * MIB) / 2**30)}
    with running_daemon(site, env=env) as daemon, daemon.publisher() as publisher:
        estimates, idle_bytes = daemon.subscribe(), daemon.peak_memory_bytes()
        publisher.send(noise(48_000))
        advice = daemon.wait_until(lambda: re.search(r"room for (\d+): .* to ([\d.]+)%", daemon.log))
        room_bytes, rate_hz = int(advice[1]) * MIB, int(480 * float(advice[2]))
        assert limits.ALLOWED_SNAPSHOT_BYTES < room_bytes <= limits.ALLOWED_SNAPSHOT_BYTES + 64 * MIB
        for seq in range(600 // FRAME_S):
            publisher.send(noise(rate_hz, seq))
            daemon.wait_for_metric("hydrofix_frames_total", seq + 1)
        assert estimates.next()["channels_excluded"] == {"clipped": [0, 1]}
        # The rest is the sound that is kept for the live page.
        assert daemon.peak_memory_bytes() - idle_bytes < room_bytes + 48 * MIB


def test_a_frame_that_would_make_too_many_windows_at_once_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING_BYTES", 20_000)
    site = load_site(write_small_site(tmp_path))
    builder = ReloadableBuilder(LoadedSite(site, Pipeline(site)), lambda *_: None)
    with pytest.raises(RefusedError, match="send frames shorter than") as refusal:
        builder.add(noise(400, duration_s=100), 0)
    advised_s = int(re.search(r"than (\d+)", str(refusal.value))[1])
    cut = builder.add(noise(400, duration_s=advised_s), 0) + builder.tick(100)
    assert 10_000 < sum(window.spectra.nbytes for window, _ in cut) <= 20_000
