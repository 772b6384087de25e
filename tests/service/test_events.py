import json
from dataclasses import replace

import numpy as np
import pytest

from hydrofix import load_site
from hydrofix.stream.messages import Arrivals, Spectrum
from hydrofix_sim.event_scene import EventScene
from tests.support.daemon import running_daemon
from tests.support.events import FILES, START_NS, frames_of, pinger


def test_the_daemon_locates_pings_from_two_senders_and_times_from_a_third(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(
        FILES["shallow"].read_text().replace("[36000, 39000]", "[1000, 4000]")
        + '[daemon]\njournal = "log.jsonl"'
    )
    scene = EventScene(load_site(path), [pinger((60, -40, 99.6), tone_hz=3100)], duration_s=4)
    frames = list(frames_of(scene))
    with running_daemon(path) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()
        for frame in frames:
            for channels in ((0, 1, 2), (3, 4, 5)):
                publisher.send(
                    replace(
                        frame, sender=str(channels), channels=channels, samples=frame.samples[:, channels]
                    )
                )
        # The last ping is given only once the feed is seen to have stopped.
        *pings, notice = estimates.until(lambda each: each["kind"] == "window")
        assert "silent" in notice["reason"]
        assert [each["sources"][0]["x_m"] for each in pings] == pytest.approx([60] * 4, abs=3)
        assert [each["sources"][0]["emitted_ns"] - START_NS for each in pings] == pytest.approx(
            3e8 + 1.04e9 * np.arange(4), abs=3e6
        )

        times_s = np.linalg.norm(scene.site.hydrophones.leaning_m() - [-30, 20, 80], axis=1) / 1499
        arrivals = Arrivals(
            sender="tags",
            seq=0,
            channels=tuple(range(6)),
            times_ns=tuple(START_NS + 9 * 10**9 + (times_s * 1e9).astype(int)),
        )
        spectrum = Spectrum(
            sender="x", seq=0, time_ns=0, channels=(0,), tones_hz=(50.0,), spectra=np.ones((1, 1, 1))
        )
        for message in (arrivals, arrivals, spectrum):
            publisher.send(message)
        tag = estimates.until(lambda each: each["kind"] == "event")[-1]
        assert (tag["sources"][0]["x_m"], tag["sources"][0]["y_m"]) == pytest.approx((-30, 20), abs=3)
        daemon.wait_for_metric("hydrofix_frames_refused_total", 1, reason="topic")
        assert daemon.metric("hydrofix_feed_faults_total", fault="duplicate") == 1
        assert (
            sum(daemon.metric("hydrofix_events_total", outcome=each) for each in ("reliable", "doubted")) == 5
        )
        assert daemon.stop() == 0
    journal = map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())
    assert [each for each in journal if each["kind"] == "event"] == [*pings, tag]


def test_hops_between_estimates_count_as_insufficient_while_too_few_channels_work(tmp_path):
    (path := tmp_path / "site.toml").write_text(FILES["calls"].read_text())
    with running_daemon(path) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()
        for frame in frames_of(EventScene(load_site(path), [], duration_s=50)):
            publisher.send(replace(frame, samples=frame.samples * np.float32([1, 1, 0, 0, 0])))
        estimates.until(lambda each: "silent" in each["reason"])
        short = daemon.metric("hydrofix_windows_total", outcome="insufficient_data")
        assert short > daemon.metric("hydrofix_windows_built_total") / 2
