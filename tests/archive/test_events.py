import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from distributed import LocalCluster
from typer.testing import CliRunner

from hydrofix import load_site
from hydrofix.archive import events
from hydrofix.cli.main import app
from hydrofix_sim.cli import app as simulator
from hydrofix_sim.event_scene import EventScene
from tests.support.events import FILES, event_site, located, scores_of, whale, write_recorders


def run(command, *arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def recorders(tmp_path_factory):
    """Calls so frequent that some straddle every file's end and every chunk's."""
    scene = EventScene(event_site("calls"), [whale((700, -400, 20), period_s=3.1)], duration_s=100)
    return scene, *write_recorders(scene, tmp_path_factory.mktemp("recorders"), file_s=17)


def test_every_call_is_found_once_however_the_archive_is_cut(recorders, monkeypatch):
    scene, site, paths = recorders
    whole = located(site, paths)
    scores = scores_of(scene, [each.sources[0] for each in whole], 96)
    assert max(each.error_m(2) for each in scores) < 100
    assert whole[0].sources[0].latitude_deg == pytest.approx(48.3 - 400 / 111_200, abs=1e-3)
    monkeypatch.setattr(events, "_CHUNK_MARGINS", 1)
    cut = located(site, paths)
    assert [each.start_ns for each in cut] == pytest.approx([each.start_ns for each in whole], abs=5e7)


def test_a_cluster_gives_the_same_estimates(recorders, monkeypatch):
    _, site, paths = recorders
    monkeypatch.setattr(events, "_CHUNK_MARGINS", 1)
    options = {"n_workers": 2, "processes": False, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(protocol="tcp", **options) as cluster:
        assert located(site, paths, scheduler=cluster.scheduler_address) == located(site, paths)


def test_a_recorder_that_stops_early_is_only_missed(recorders):
    scene, site, paths = recorders
    kept = [
        path
        for path in paths
        if not path.name.startswith("R2") or path == min(each for each in paths if each.name.startswith("R2"))
    ]
    estimates = located(site, kept)
    assert [len(estimates[at].channels_used) for at in (0, -1)] == [5, 4]
    assert estimates[-1].channels_excluded == {"missing": [2]}
    assert (
        np.median([each.error_m(2) for each in scores_of(scene, [each.sources[0] for each in estimates], 96)])
        < 100
    )


@pytest.mark.parametrize(("scene", "duration_s", "within_m"), [("pinger", 3, 10), ("calls", 14, 100)])
def test_the_starting_sites_run_as_they_are(tmp_path, scene, duration_s, within_m):
    site, recording = tmp_path / "site.toml", tmp_path / "sound.wav"
    run(app, "init", site, "--scene", scene)
    run(simulator, "stream", site, "--duration", duration_s, "-o", recording)
    truth = np.genfromtxt(tmp_path / "sound.truth.csv", delimiter=",", names=True)
    lines = run(app, "locate", site, recording, "--json", "--plot", tmp_path / "found.png").splitlines()
    sources = [json.loads(line)["sources"][0] for line in lines]
    assert len(sources) == len(truth) > 1
    for key in ("x_m", "y_m"):
        assert [each[key] for each in sources] == pytest.approx(truth[key], abs=within_m)
    assert (tmp_path / "found.png").stat().st_size


def test_a_site_may_listen_both_ways(tmp_path):
    path = tmp_path / "site.toml"
    text = (
        FILES["calls"].read_text().replace("[-3000, 3000]", "[400, 800]").replace("sound_speed_m_s = 5", "")
    )
    path.write_text(text + "[signal]\ntones_hz = [40]\nwindow_s = 4\n")
    scene = EventScene(site := load_site(path), [whale((700, 500, 20))], duration_s=16)
    soundfile.write(tmp_path / "both.wav", np.concatenate(list(scene.blocks(600))), 600, "FLOAT")
    estimates = located(site, [tmp_path / "both.wav"])
    assert [each.kind for each in estimates] == ["window", "event", "window", "window", "event", "window"]
    assert [each.seq for each in estimates] == list(range(6))
    # A clip of an event may be shorter than one of the site's windows.
    slow = replace(site, signal=replace(site.signal, window_s=20, hop_s=20))
    assert [each.kind for each in located(slow, [tmp_path / "both.wav"])] == ["event", "event"]


def test_arrival_times_in_seconds_count_from_the_given_start(tmp_path):
    positions_m = np.array(event_site("calls").hydrophones.positions_m)
    times_s = 5 + np.linalg.norm(positions_m - (300, 200, 20), axis=1) / 1491
    path = tmp_path / "times.csv"
    path.write_text("event,channel,time\n" + "".join(f"a,{at},{each}\n" for at, each in enumerate(times_s)))
    estimate = json.loads(
        run(app, "locate", FILES["calls"], path, "--json", "--start", "2001-09-09T01:46:40Z")
    )
    assert estimate["sources"][0]["emitted_ns"] / 1e9 == pytest.approx(1e9 + 5, abs=0.05)


def test_a_quiet_recording_says_so_once(tmp_path):
    site = event_site("calls")
    samples = np.concatenate(list(EventScene(site, [], duration_s=40).blocks(600)))
    soundfile.write(tmp_path / "quiet.wav", samples, 600, "FLOAT")
    assert [(each.status, each.heard) for each in located(site, [tmp_path / "quiet.wav"])] == [
        ("no_source", False)
    ]
    with pytest.raises(AssertionError, match=r"events\.band_hz reaches 400 Hz"):
        located(replace(site, events=replace(site.events, band_hz=(80, 400))), [tmp_path / "quiet.wav"])


def test_calibrate_says_that_it_needs_steady_sound():
    result = CliRunner().invoke(app, ["calibrate", str(FILES["calls"]), "calls.wav"])
    assert result.exit_code == 2
    assert "add a [signal]" in result.output
