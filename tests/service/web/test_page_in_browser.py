"""The live page in a real browser, in states that the demo does not reach."""

import json
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect
from pyproj import Geod

from hydrofix.features.events.settings import Events
from hydrofix.formats.site.loader import load_site
from hydrofix.locate.doubts import DOUBTS
from hydrofix.ocean.bathymetry import Transect
from hydrofix.stream.messages import NS_PER_S, Spectrum
from hydrofix_sim.spectra import SpectraSimulator
from tests.support.browser import assert_shows, export, figures_on, on_chart, under_ring
from tests.support.daemon import running_daemon
from tests.support.events import event_site
from tests.support.feeds import SIGNAL, START_NS, frames
from tests.support.outside import SITES
from tests.support.small_site import write_small_site
from tests.support.watch import estimate, released_estimate, served_lookout, write_journal

MARKUP = "<img src=x onerror=alert(1)>"


def publish(lookout, site, message):
    window, outcome = SimpleNamespace(levels_db=np.zeros(6)), SimpleNamespace(surface=lambda: None)
    lookout.record(site, window, outcome, message)


def test_a_three_dimensional_site_from_its_first_moment_to_a_silent_feed(page, tmp_path):
    site_file = tmp_path / "site.toml"
    text = (SITES / "line.toml").read_text().replace('"line"', f'"{MARKUP}"')
    site_file.write_text(
        text + f'[daemon]\nsilence_s = 3600\n[[zones]]\nname = "{MARKUP}"\nrange_m = [0, 2000]'
    )
    site = load_site(site_file)
    simulator, rng = (
        SpectraSimulator(site.ocean, site.hydrophones, site.signal.tones_hz),
        np.random.default_rng(0),
    )
    spectra = simulator.draw(rng, [((900, 1200, 30), 15)], 7)
    spectra[..., 8] = 0
    message = Spectrum(
        sender="a",
        seq=0,
        time_ns=START_NS,
        channels=tuple(range(12)),
        tones_hz=site.signal.tones_hz,
        spectra=spectra,
    )

    with running_daemon(site_file) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()
        page.goto(daemon.url)
        expect(page.locator("#state")).to_have_text("Waiting for data")
        expect(page.locator("#notice")).to_contain_text(daemon.frames[0])
        expect(page.locator("#site")).to_have_text(MARKUP)

        publisher.send(message)
        published = estimates.next()
        expect(page.locator("#sources .verdict")).to_have_text("Doubted")
        expect(page.locator("#sources .doubts")).to_contain_text(DOUBTS["ambiguous"])
        expect(page.locator("#sources .zones")).to_have_text(f"In {MARKUP}")
        expect(page.locator("#chart .zone")).to_have_text(MARKUP)
        expect(page.locator("#chart .target.doubted")).to_be_visible()
        expect(page.locator("#alarms")).to_be_hidden()
        figures = figures_on(page)
        assert_shows(figures, published)
        assert figures.keys() >= {"bearing_deg", "latitude_deg", "longitude_deg"}
        (source,) = published["sources"]
        ring = under_ring(page, "#plan")
        assert ring["is_bright"]
        assert 5000 * (ring["across"] - 0.5) == pytest.approx(source["x_m"], abs=25)
        assert 5000 * (0.5 - ring["down"]) == pytest.approx(source["y_m"], abs=25)
        expect(page.locator("#plan .rival")).to_have_count(len(source["alternatives"]))
        expect(page.locator("#faults")).to_have_text("Channel 8: dead")
        expect(page.locator("#channel-count")).to_have_text("11 of 12 in use")

        publisher.send(
            replace(message, seq=1, time_ns=START_NS + NS_PER_S, spectra=simulator.draw(rng, [], 7))
        )
        expect(page.locator("#sources")).to_contain_text("No source")
        expect(page.locator("#section .estimate")).to_have_count(0)

        publisher.send(replace(message, seq=2, time_ns=START_NS + 2 * NS_PER_S, spectra=0 * spectra))
        reason = estimates.take(2)[-1]["reason"]
        expect(page.locator("#sources")).to_have_text(f"Insufficient data{reason}")
        expect(page.locator("#section")).to_have_text("No surface for this window")

        pulse = json.loads(daemon.get("/pulse.json")[1]) | {"ages_s": {"window": 11}}
        page.route("**/pulse.json", lambda route: route.fulfill(json=pulse))
        expect(page.locator("#state")).to_have_text("Stalled")


def test_tones_can_be_chosen_before_any_source_is_found_and_an_unplaced_sound_is_no_silence(page, tmp_path):
    site = load_site(write_small_site(tmp_path, tones_hz=[333]))
    rng = np.random.default_rng(0)
    with served_lookout(site) as lookout:
        for frame in frames(10):
            noise = rng.normal(0, 0.01, frame.samples.shape).astype("float32")
            lookout.tape.add(replace(frame, samples=frame.samples + noise))
        page.goto(lookout.url)
        listed = ", ".join(f"{tone_hz:.1f}" for tone_hz in SIGNAL.tones_hz)
        expect(page.locator("#tones")).to_have_text(f"Steady tones now: {listed} Hz")
        publish(lookout, site, estimate(0, range_m=None) | {"heard": True})
        expect(page.locator("#sources")).to_contain_text("Heard, not placed")
        expect(page.locator("#strip-legend")).to_have_text("Heard, not placed")


def test_the_past_of_an_earlier_release_is_drawn_scrolled_and_saved_as_shown(page, tmp_path):
    """One run of ten minutes, and a day later another."""
    old = [released_estimate(seq, 10 * seq, 1100 + seq) for seq in range(60)]
    new = [estimate(seq, 86_400 + 10 * seq, reliable=False, doubts=["poor_fit"]) for seq in range(20)]
    write_journal(tmp_path / "journal.1", old)
    write_journal(tmp_path / "journal", new)
    with served_lookout(load_site(write_small_site(tmp_path, 'journal = "journal"'))) as lookout:
        page.goto(lookout.url)
        expect(page.locator("#track-range .fix.doubted")).to_have_count(20)
        assert list(map(json.loads, export(page, "JSON").splitlines())) == new
        page.locator("#earlier").click()
        expect(page.locator("#track-range .fix.reliable")).to_have_count(60)
        expect(page.locator("#chart")).to_contain_text("1159 m")
        expect(page.locator("#earlier")).to_be_disabled()
        page.locator("#span").select_option("300")
        expect(page.locator("#track-range .fix")).to_have_count(13)
        assert list(map(json.loads, export(page, "JSON").splitlines())) == old[-13:]
        page.locator("#now").click()
        expect(page.locator("#track-range .fix.doubted")).to_have_count(20)


def test_the_chart_is_true_to_its_scale_and_to_the_globe(page):
    site = load_site(SITES / "line.toml")
    shore = Transect(((-3000, 175), (0, 100), (2000, 50), (2600, -10)))
    site = replace(site, ocean=replace(site.ocean, bathymetry=shore, transect_bearing_deg=90))
    # Errors of 150 m along a bearing of 45°, and 30 m across it.
    place = {"x_m": 1000, "y_m": 1000, "bearing_deg": 45}
    sigma = {"range_m": 150, "depth_m": 1, "bearing_deg": 1.215, "x_m": 108.17, "y_m": 108.17}
    message = estimate(0, range_m=1414.2, **place, sigma=sigma)
    message["sources"][0]["track"] |= place
    with served_lookout(site) as lookout:
        publish(lookout, site, message)
        page.goto(lookout.url)
        ellipse = page.locator("#chart ellipse.error")
        expect(ellipse).to_have_attribute("transform", re.compile(r"rotate\(-45\b"))
        assert float(ellipse.get_attribute("rx")) / float(ellipse.get_attribute("ry")) == pytest.approx(
            5, 0.01
        )
        (dot,) = on_chart(page, ".position")
        assert (dot["east_m"], dot["north_m"]) == pytest.approx((1000, 1000), abs=10)
        expect(page.locator("#chart .hydrophone")).to_have_count(12)
        expect(page.locator("#chart .north")).to_have_text("N")

        depths_m = [float(text.split()[0]) for text in page.locator("#chart .sounding").all_text_contents()]
        easts_m = dict(zip(depths_m, (each["east_m"] for each in on_chart(page, ".sounding")), strict=True))
        assert (easts_m[60], easts_m[100], easts_m[140]) == pytest.approx((1600, 0, -1600), abs=30)
        (land,) = on_chart(page, ".land")
        assert land["east_m"] - land["width_m"] / 2 == pytest.approx(2500, abs=60)

        page.locator("#zoom-source").click()
        page.locator("#chart").hover()
        longitude, latitude, _ = Geod(ellps="WGS84").fwd(10.12, 43.05, 45, 1414.2)
        north, east = re.fullmatch(
            r"43°(.+)′N 10°(.+)′E", page.locator("#chart-note").text_content()
        ).groups()
        assert (43 + float(north) / 60, 10 + float(east) / 60) == pytest.approx(
            (latitude, longitude), abs=2e-4
        )


def test_a_hidden_tab_asks_for_nothing(page, tmp_path):
    with served_lookout(load_site(write_small_site(tmp_path))) as lookout:
        page.clock.install()
        page.add_init_script('Object.defineProperty(document, "hidden", { get: () => !window.isShown })')
        asked = []
        page.on("request", lambda request: request.url.endswith(".json") and asked.append(request.url))
        page.goto(lookout.url)
        page.clock.run_for(60_000)
        assert asked == []
        page.evaluate("window.isShown = true")
        expect(page.locator("#state")).to_have_text("Waiting for data")
        assert asked


def test_callers_that_take_turns_share_the_chart_and_a_quiet_time_hides_neither(page):
    site = replace(event_site("calls"), events=Events())
    with served_lookout(site) as lookout:
        for seq, (time_s, track_id) in enumerate([(0, 1), (100, 2), (110, 3), (120, 2)]):
            place = {"x_m": 100 * seq, "y_m": 900, "bearing_deg": 10}
            sigma = dict.fromkeys(["range_m", "depth_m", *place], 5)
            message = estimate(seq, time_s, kind="event", track_id=track_id, sigma=sigma, **place)
            message["sources"][0]["track"] |= place
            publish(lookout, site, message)
        publish(lookout, site, estimate(4, 130, range_m=None))
        page.goto(lookout.url)
        expect(page.locator("#chart .target text")).to_have_text(["2 · 40 m deep", "3 · 40 m deep"])
        expect(page.locator("#sources h2")).to_have_text(["Track 2"])
        expect(page.locator("#sound-card")).to_be_hidden()
