"""Chromium, and ways to read what the live page has drawn."""

import re
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.support.outside import program

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]

# Read in one step, so that all of it belongs to one estimate.
_FIGURES = """() => Object.fromEntries([...document.querySelectorAll("data")].map(
    (figure) => [figure.dataset.key, [Number(figure.value), figure.textContent]]))"""
_UNDER_RING = """(chart) => {
    const canvas = chart.querySelector("canvas"), frame = canvas.getBoundingClientRect();
    const ring = chart.querySelector("circle.estimate").getBoundingClientRect();
    const across = (ring.x + ring.width / 2 - frame.x) / frame.width;
    const down = (ring.y + ring.height / 2 - frame.y) / frame.height;
    const row = (canvas.style.scale ? 1 - down : down) * canvas.height;
    const pixel = canvas.getContext("2d").getImageData(across * canvas.width, row, 1, 1);
    return {across, down, colour: [...pixel.data]};
}"""
_ON_CHART = """(selector) => {
    const chart = document.getElementById("chart"), bar = chart.querySelector(".scale path").getBBox();
    const [length, unit] = chart.querySelector(".scale text").textContent.split(" ");
    const metres = length * (unit === "km" ? 1000 : 1) / bar.width;
    const box = (node) => node.getBoundingClientRect(), first = box(chart.querySelector(".hydrophone"));
    return [...chart.querySelectorAll(selector)].map(box).map(({ x, y, width, height }) => ({
        east_m: metres * (x + width / 2 - first.x - first.width / 2),
        north_m: metres * (first.y + first.height / 2 - y - height / 2),
        width_m: metres * width,
        height_m: metres * height,
    }));
}"""
_SPECTROGRAM = """(plot) => {
    const canvas = plot.querySelector("canvas"), frame = canvas.getBoundingClientRect();
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const middles = (selector) => [...plot.querySelectorAll(selector)].map((node) => {
        const { x, y, width, height } = node.getBoundingClientRect();
        return [(y + height / 2 - frame.y) / frame.height * canvas.height,
                (x + width / 2 - frame.x) / frame.width * canvas.width].map(Math.floor);
    });
    const green = Array.from({ length: canvas.width * canvas.height }, (_, cell) => data[4 * cell + 1]);
    const marks = Object.fromEntries(["tone", "band", "event"].map((name) => [name, middles(`.${name}`)]));
    return { rows: canvas.height, green, ...marks };
}"""


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=_OFFLINE)


def figures_on(page):
    """Each number by its key in the estimate, as its value and its text."""
    return page.evaluate(_FIGURES)


def assert_shows(figures, estimate):
    (source,) = estimate["sources"]
    published = {"seq": estimate["seq"], **source, **(estimate["calibration"] or {})}
    published |= {
        f"{part}.{key}": value for part in ("sigma", "track") for key, value in source[part].items()
    }
    assert figures.keys() >= {"seq", "range_m", "depth_m", "power", "sigma.range_m", "sigma.depth_m"}
    for key, (value, text) in figures.items():
        assert value == published[key]
        if angle := re.fullmatch(r"(\d+)°([\d.]+)′([NESW])", text):
            degrees = (int(angle[1]) + float(angle[2]) / 60) * (-1 if angle[3] in "SW" else 1)
            assert degrees == pytest.approx(value, abs=1e-5)
        else:
            printed = re.match(r"-?\d+\.?(\d*)", text)
            assert float(printed[0]) == pytest.approx(value, abs=0.501 * 10 ** -len(printed[1]))


def under_ring(page, surface):
    """How far `across` and `down` its surface the estimate's ring lies, and whether on a peak."""
    ring = page.locator(surface).evaluate(_UNDER_RING)
    # Viridis is yellow or yellow-green over its top quarter.
    _, green, blue, _ = ring["colour"]
    return ring | {"is_bright": green > 200 and blue < 100}


def on_chart(page, selector):
    """Places from channel 0, and sizes, as a navigator would take them: by the chart's own scale bar."""
    return page.evaluate(_ON_CHART, selector)


def spectrogram_on(page):
    """`levels[row, column]`, which rise with the sound and are 0 for none, and each mark's (row, column)."""
    drawn = page.locator("#spectrogram").evaluate(_SPECTROGRAM)
    return np.reshape(drawn.pop("green"), (drawn.pop("rows"), -1)), drawn


def export(page, name):
    with page.expect_download() as download:
        page.locator("#exports").get_by_text(name, exact=True).click()
    return download.value.path().read_text()
