"""The live page in a real browser, against the running demo."""

import csv
import json
import re
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix_sim.demo import PINGER_SITE_FILE
from hydrofix_sim.demo_scenes import RECORDER
from tests.support.browser import assert_shows, export, figures_on, on_chart, spectrogram_on, under_ring
from tests.support.daemon import TIMEOUT_S, wait_until
from tests.support.watch import fetch


@contextmanager
def running_demo(folder, *options):
    """The process, with the page's `url`, and `published()` for all its estimates so far."""
    output = folder / "output"
    with output.open("w") as file:
        command = [sys.executable, "-m", "hydrofix_sim", "demo", "--keep-running", *options]
        demo = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        demo.url = wait_until(lambda: re.search(r"\n(http://\S+)\n", output.read_text()), "the address")[1]
        demo.published = lambda: list(map(json.loads, fetch(f"{demo.url}api/v1/estimates")[2].splitlines()))
        yield demo
    finally:
        demo.terminate()
        demo.wait(TIMEOUT_S)


def open_late(page, demo):
    """Once there is a past, which it must draw. Then it must move on by itself."""
    before = wait_until(lambda: [each for each in demo.published() if each["sources"]][2:], "three fixes")
    page.goto(demo.url)
    expect(page.locator("#state")).to_have_text("Live")
    expect(page.locator("#track-range .fix").nth(len(before) + 1)).to_be_attached()

    def later_figures():
        figures = figures_on(page)
        return "range_m" in figures and figures["seq"][0] > before[-1]["seq"] + 1 and figures

    figures = wait_until(later_figures)
    assert_shows(figures, next(each for each in demo.published() if each["seq"] == figures["seq"][0]))
    return figures


def assert_alarm(page, demo, zone):
    expect(page.locator("#alarms")).to_contain_text(f"A source is in {zone}")
    expect(page.locator("#sources .zones")).to_have_text(f"In {zone}")
    expect(page.locator("#chart .zone.raised")).to_contain_text(zone)
    expect(page).to_have_title(re.compile("⚠"))
    assert f'hydrofix_zone_alarm{{zone="{zone}"}} 1.0' in fetch(f"{demo.url}metrics")[2].decode()


def assert_plays(page, cause):
    page.locator("#clips li", has_text=cause).first.get_by_text("Play").click()
    wait_until(lambda: page.locator("#player").evaluate("(player) => player.currentTime") > 0.1, "playing")


def assert_exports(page, demo):
    rows = list(csv.DictReader(export(page, "CSV").splitlines()))
    features = json.loads(export(page, "GeoJSON"))["features"]
    lines = list(map(json.loads, export(page, "JSON").splitlines()))
    published = demo.published()
    assert len(lines) >= 3 and lines == published[: len(lines)]
    ranges_m = [source["range_m"] for each in published for source in each["sources"]]
    assert [float(row["range_m"]) for row in rows if row["range_m"]][:3] == ranges_m[:3]
    assert [feature["properties"]["range_m"] for feature in features[:3]] == ranges_m[:3]


def assert_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    wait_until(lambda: page.evaluate("document.documentElement.scrollWidth") == 360, "the page to fit")


def test_a_watch_on_windows_until_the_demo_stops(page, tmp_path):
    with running_demo(tmp_path) as demo:
        assert "water_depth_m" in open_late(page, demo)
        expect(page.locator("#site")).to_have_text("demo")
        assert_alarm(page, demo, "Shipping lane")
        assert under_ring(page, "#section")["is_bright"]
        expect(page.locator("#levels .level")).to_have_count(16)
        expect(page.locator("#plan")).to_be_hidden()

        (ring,) = on_chart(page, ".range-ring")
        assert ring["width_m"] / 2 == pytest.approx(figures_on(page)["range_m"][0], rel=0.03)
        assert on_chart(page, ".zone path")[0]["width_m"] / 2 == pytest.approx(3000, rel=0.02)
        for words in ("43°02′N", "10°04′E"):
            expect(page.locator("#chart")).to_contain_text(words)

        assert_plays(page, "Zone entry")
        page.locator("#channel").select_option("5")
        expect(page.locator("#tones")).to_contain_text(re.compile(r"\b(169|170)\.\d"))
        levels, marks = spectrogram_on(page)
        rows = levels[:, levels.any(axis=0)].mean(axis=1)
        excess = [
            rows[row - 1 : row + 2].max() - np.median(rows[row - 9 : row + 10]) for row, _ in marks["tone"]
        ]
        assert len(excess) == 5 and np.median(excess) > 30
        assert_exports(page, demo)
        assert_fits_a_phone(page)

    expect(page.locator("#state")).to_have_text("Disconnected")
    expect(page.locator("#notice")).to_contain_text("What is shown below is old")


def test_a_watch_on_a_pinger(page, tmp_path):
    with running_demo(tmp_path, "--scene", "pinger") as demo:
        figures = open_late(page, demo)
        assert figures.keys() >= {"bearing_deg", "latitude_deg", "track.latitude_deg"}
        expect(page.locator("#sources .source")).to_have_count(1)
        expect(page.locator("#sources")).to_contain_text("Event at")
        expect(page.locator("#section-card")).to_be_hidden()
        assert_alarm(page, demo, "Debris field")

        # Channel 0 is 150 m north of the origin.
        (dot,) = on_chart(page, ".position")
        assert (dot["east_m"], dot["north_m"] + 150) == pytest.approx(RECORDER.start_m[:2], abs=10)
        expect(page.locator("#chart .hydrophone")).to_have_count(6)
        expect(page.locator("#chart ellipse.error")).to_be_attached()

        expect(page.locator("#spectrogram .event").nth(3)).to_be_attached()
        levels, marks = spectrogram_on(page)
        ((band_row, _),) = marks["band"]
        # A ping comes within a few columns of its event's mark, in the band, which is a third of the picture.
        rows = np.mean(
            [levels[:, max(column - 8, 0) : column + 9].max(axis=1) for _, column in marks["event"]], axis=0
        )
        assert abs(rows.argmax() - band_row) < len(rows) / 6

        assert_plays(page, "Event")
        expect(page.locator("#clips-note")).to_have_text("played 35500 Hz lower")
        with page.expect_download() as download:
            page.locator("#clips li", has_text="Event").first.get_by_text("WAV").click()
        download.value.save_as(clip := tmp_path / download.value.suggested_filename)
        assert_exports(page, demo)
        assert_fits_a_phone(page)
        (event,) = (each for each in demo.published() if clip.stem.endswith(f"_{each['seq']}"))

    located = CliRunner().invoke(app, ["locate", str(PINGER_SITE_FILE), str(clip), "--json"])
    again = [source for line in located.stdout.splitlines() for source in json.loads(line)["sources"]]
    (source,) = event["sources"]
    (same,) = (each for each in again if abs(each["emitted_ns"] - source["emitted_ns"]) < 10**7)
    assert (same["x_m"], same["y_m"]) == pytest.approx((source["x_m"], source["y_m"]), abs=3)
