"""Clips: their budget, their route, their sound, and that of an entry into a zone at a real daemon."""

import io
import json

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.formats.site.loader import load_site
from hydrofix.service.sound.audible import audible_wav
from hydrofix.service.sound.clip_store import ClipStore
from hydrofix.service.sound.mixdown import Sound
from hydrofix_sim.course import Mover
from hydrofix_sim.scene import Scene
from tests.support.daemon import running_daemon
from tests.support.small_site import write_small_site
from tests.support.watch import EPOCH_NS, fetch, served_lookout


def sound(second):
    return Sound(EPOCH_NS + second * 10**9, 1000, np.ones((1000, 2), np.int16))


def test_the_oldest_clips_make_room_across_restarts_and_other_files_stay(tmp_path):
    (tmp_path / "whale.wav").write_bytes(b"x" * 99_000)
    for seconds in (range(5), range(5, 7)):
        store = ClipStore(tmp_path, 13_000)
        for second in seconds:
            store.add(sound(second), "event", second)
            assert store.size_bytes == sum(each.stat().st_size for each in tmp_path.glob("2023*")) <= 13_000
    kept = [f"20231114T22132{second}.000000Z_event_{second}.wav" for second in (4, 5, 6)]
    assert sorted(each.name for each in tmp_path.iterdir()) == [*kept, "whale.wav"]
    with pytest.raises(OSError, match="clips_max_bytes"):
        store.add(Sound(EPOCH_NS, 1000, np.ones((9000, 2), np.int16)), "event", 9)
    assert store.names() == kept


def test_the_route_serves_clips_and_nothing_else(tmp_path):
    site_file, folder = write_small_site(tmp_path, 'clips_dir = "clips"'), tmp_path / "clips"
    ClipStore(folder, 10**6).add(sound(0), "event", 7)
    (folder / "notes.wav").write_text("private")
    (folder / "20231114T221321.000000Z_event_8.wav").symlink_to(site_file)
    with served_lookout(load_site(site_file)) as lookout:
        url = f"{lookout.url}api/v1/clips"
        (clip,) = json.loads(fetch(url)[2])
        assert (clip["start_ns"], clip["cause"], clip["seq"]) == (EPOCH_NS, "event", 7)
        assert fetch(f"{url}/{clip['name']}")[2] == (folder / clip["name"]).read_bytes()
        assert fetch(f"{url}/{clip['name']}?listen=2")[0] == 400
        for name in ("notes.wav", "20231114T221321.000000Z_event_8.wav", "../site.toml", "..%2Fsite.toml"):
            assert fetch(f"{url}/{name}")[0] == 404


@pytest.mark.parametrize(
    ("rate_hz", "band_hz", "tone_hz", "heard_hz"),
    [(1000, (70, 210), 170, 170), (250, (15, 30), 20, 505), (96_000, (36_500, 38_500), 37_500, 1500)],
)
def test_any_band_is_played_where_it_can_be_heard(tmp_path, rate_hz, band_hz, tone_hz, heard_hz):
    tone = 1e-3 * np.sin(2 * np.pi * tone_hz * np.arange(2 * rate_hz) / rate_hz)
    soundfile.write(tmp_path / "clip.wav", np.column_stack([0 * tone, tone]), rate_hz, "FLOAT")
    trace, played_hz = soundfile.read(io.BytesIO(audible_wav(tmp_path / "clip.wav", 1, band_hz)))
    assert len(trace) == 2 * played_hz
    assert np.abs(np.fft.rfft(trace)).argmax() / 2 == heard_hz
    assert trace.max() > 0.5


def test_a_ship_that_crosses_a_zone_raises_one_alarm_and_leaves_a_clip_that_locates(tmp_path):
    settings = 'clips_dir = "clips"\n[[zones]]\nname = "lane"\nrange_m = [1450, 1500]'
    site_file = write_small_site(tmp_path, settings, tones_hz=(70, 100, 134, 170, 210))
    ship = Mover((0.0, 1400.0, 40.0), snr_db=20.0, speed_m_s=3.0)
    feed = [each.message for each in Scene(load_site(site_file), [ship], duration_s=84).sounds(EPOCH_NS)]
    with running_daemon(site_file) as daemon, daemon.publisher() as publisher:
        estimates, heard = daemon.subscribe(), []
        assert daemon.metric("hydrofix_zone_alarm", zone="lane") == 0
        for until_s, alarm in ((26, 1), (84, 0)):
            while feed and feed[0].time_ns < EPOCH_NS + until_s * 10**9:
                publisher.send(feed.pop(0))
            heard += estimates.until(lambda each, end_s=until_s: each["end_ns"] >= EPOCH_NS + end_s * 10**9)
            assert daemon.metric("hydrofix_zone_alarm", zone="lane") == alarm
        daemon.wait_for_metric("hydrofix_clips_total", 1, outcome="kept")
        assert daemon.metric("hydrofix_zone_entries_total", zone="lane") == 1
    is_inside = [each["sources"][0]["zones"] == ["lane"] for each in heard]
    assert np.count_nonzero(np.diff(is_inside)) == 2
    entry = heard[is_inside.index(True)]
    assert entry["sources"][0]["range_m"] == pytest.approx(1452, abs=3)

    (clip,) = (tmp_path / "clips").iterdir()
    located = CliRunner().invoke(app, ["locate", str(site_file), str(clip), "--json"])
    again = {each["start_ns"]: each for each in map(json.loads, located.stdout.splitlines())}
    assert len(again) == 11
    assert again[entry["start_ns"]]["sources"][0]["range_m"] == pytest.approx(entry["sources"][0]["range_m"])
