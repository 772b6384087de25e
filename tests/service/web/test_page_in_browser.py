"""The live page in a real browser, against real daemons."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from hydrofix.formats.site.loader import load_site
from hydrofix.stream.messages import NS_PER_S, Spectrum
from hydrofix_sim.spectra import SpectraSimulator
from tests.support.daemon import TIMEOUT_S, Estimates, running_daemon, wait_until
from tests.support.feeds import START_NS
from tests.support.outside import SITES, program

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MARKUP = "<img src=x onerror=alert(1)>"

# Read in one step, so that all of it belongs to one window.
READ_FIGURES = """() => Object.fromEntries([...document.querySelectorAll("data")].map(
    (figure) => [figure.dataset.key, [Number(figure.value), figure.textContent]]))"""
# Where the estimate's ring lies in its map, and the colour under it.
READ_UNDER_RING = """(chart) => {
    const canvas = chart.querySelector("canvas"), frame = canvas.getBoundingClientRect();
    const ring = chart.querySelector("circle.estimate").getBoundingClientRect();
    const across = (ring.x + ring.width / 2 - frame.x) / frame.width;
    const down = (ring.y + ring.height / 2 - frame.y) / frame.height;
    const row = (canvas.style.scale ? 1 - down : down) * canvas.height;
    const pixel = canvas.getContext("2d").getImageData(across * canvas.width, row, 1, 1);
    return {across, down, colour: [...pixel.data]};
}"""

expect.set_options(timeout=1000 * TIMEOUT_S)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=OFFLINE)


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, breaks the security policy, or asks anything of another host."""
    faults = []
    with browser.new_page(viewport={"width": 1280, "height": 900}) as page:
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "net::ERR_" in line.text or faults.append(line.text))
        page.on(
            "request", lambda asked: asked.url.startswith("http://127.0.0.1:") or faults.append(asked.url)
        )
        yield page
    assert faults == []


@pytest.fixture
def demo(tmp_path):
    """The process, the page's address and a subscriber."""
    output = tmp_path / "output"
    with output.open("w") as file:
        command = [sys.executable, "-m", "hydrofix_sim", "demo", "--keep-running"]
        process = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        address, endpoint = (
            wait_until(lambda pattern=pattern: re.search(pattern, output.read_text()), pattern)[1]
            for pattern in (r"\n(http://\S+)\n", r"estimates on (tcp://[\d.:]+)")
        )
        estimates = Estimates(endpoint)
        with estimates.socket:
            yield process, address, estimates
    finally:
        process.terminate()
        process.wait(TIMEOUT_S)


def assert_shows(figures, estimate):
    (source,) = estimate["sources"]
    published = {"seq": estimate["seq"], **source, **(estimate["calibration"] or {})}
    published |= {
        f"{part}.{key}": value for part in ("sigma", "track") for key, value in source[part].items()
    }
    assert figures.keys() >= {"seq", "range_m", "depth_m", "power", "sigma.range_m", "sigma.depth_m"}
    for key, (value, text) in figures.items():
        assert value == published[key]
        printed = re.match(r"-?\d+\.?(\d*)", text)
        assert float(printed[0]) == pytest.approx(value, abs=0.501 * 10 ** -len(printed[1]))


def is_bright(colour):
    """Viridis is yellow or yellow-green over its top quarter."""
    _, green, blue, _ = colour
    return green > 200 and blue < 100


def test_the_demo_is_shown_as_published_until_it_stops(page, demo):
    process, address, estimates = demo
    heard = estimates.until(lambda estimate: estimate["status"] == "ok")
    page.goto(address)
    expect(page.locator("#state")).to_have_text("Live")
    expect(page.locator("#site")).to_have_text("demo")

    # A later window than any so far: the page moves on by itself.
    def later_figures():
        figures = page.evaluate(READ_FIGURES)
        return "range_m" in figures and figures["seq"][0] > heard[-1]["seq"] + 1 and figures

    figures = wait_until(later_figures)
    assert_shows(figures, estimates.until(lambda estimate: estimate["seq"] == figures["seq"][0])[-1])
    assert "water_depth_m" in figures
    assert is_bright(page.locator("#section").evaluate(READ_UNDER_RING)["colour"])
    for label in ("Range (m)", "Depth (m)", "Power"):
        expect(page.locator("#section")).to_contain_text(label)
    expect(page.locator("#track-depth")).to_contain_text("Time (UTC)")
    expect(page.locator("#track-range .fix").nth(1)).to_be_visible()
    expect(page.locator("#levels .level")).to_have_count(16)
    expect(page.locator("#plan-card")).to_be_hidden()

    process.terminate()
    expect(page.locator("#state")).to_have_text("Disconnected")
    expect(page.locator("#notice")).to_contain_text("What is shown below is old")


def test_a_three_dimensional_site_from_its_first_moment_to_a_silent_feed(page, tmp_path):
    site_file = tmp_path / "site.toml"
    text = (SITES / "line.toml").read_text().replace('"line"', f'"{MARKUP}"')
    site_file.write_text(text + "[daemon]\nsilence_s = 3600\n")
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
        expect(page.locator("main")).to_be_hidden()
        expect(page.locator("#site")).to_have_text(MARKUP)

        publisher.send(message)
        estimate = estimates.next()
        expect(page.locator("#sources")).to_contain_text("Ambiguous")
        figures = page.evaluate(READ_FIGURES)
        assert_shows(figures, estimate)
        assert figures.keys() >= {"bearing_deg", "latitude_deg", "longitude_deg"}
        (source,) = estimate["sources"]
        ring = page.locator("#plan").evaluate(READ_UNDER_RING)
        assert is_bright(ring["colour"])
        assert 5000 * (ring["across"] - 0.5) == pytest.approx(source["x_m"], abs=25)
        assert 5000 * (0.5 - ring["down"]) == pytest.approx(source["y_m"], abs=25)
        expect(page.locator("#plan .rival")).to_have_count(len(source["alternatives"]))
        expect(page.locator("#faults")).to_have_text("Channel 8: dead")
        expect(page.locator("#channel-count")).to_have_text("11 of 12 in use")

        page.set_viewport_size({"width": 360, "height": 700})
        wait_until(
            lambda: page.evaluate("document.documentElement.scrollWidth") == 360, "the page to fit a phone"
        )

        publisher.send(
            replace(message, seq=1, time_ns=START_NS + NS_PER_S, spectra=simulator.draw(rng, [], 7))
        )
        expect(page.locator("#sources")).to_contain_text("No source")
        expect(page.locator("#section .estimate")).to_have_count(0)

        publisher.send(replace(message, seq=2, time_ns=START_NS + 2 * NS_PER_S, spectra=0 * spectra))
        reason = estimates.take(2)[-1]["reason"]
        expect(page.locator("#sources")).to_have_text(f"Insufficient data{reason}")
        expect(page.locator("#section")).to_have_text("No surface for this window")

        pulse = {"site": "late", "frames": [], "hop_s": 1, "stamp": 0, "age_s": 11}
        page.route("**/pulse.json", lambda route: route.fulfill(json=pulse))
        expect(page.locator("#state")).to_have_text("Stalled")
