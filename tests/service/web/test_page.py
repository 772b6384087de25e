"""What the live page costs, keeps and serves."""

import base64
import json
import re
from dataclasses import dataclass

import numpy as np
import pytest

from hydrofix.features.window import SpectraWindow
from hydrofix.formats.site.loader import load_site
from hydrofix.locate.surface import Surface
from hydrofix.service.web.page import LivePage
from hydrofix.service.web.page.live_page import HISTORY_WINDOWS
from tests.support.outside import SITES

SITE = load_site(SITES / "shelf.toml")
WINDOW = SpectraWindow(0, 1, (), np.zeros((0, 0, 3), np.complex64), np.array([-40, np.nan, -np.inf]))


@dataclass
class CountingOutcome:
    surfaces_made: int = 0

    def surface(self):
        self.surfaces_made += 1
        section = np.array([[0.0, 0.25, np.nan], [0.5, 0.1, 0.4]])
        return Surface(np.array([100.0, 200, 300]), np.array([10.0, 30]), section, None, None, None)


def page_after(times_s, outcome=None):
    page = LivePage(SITE)
    for time_s in times_s:
        message = {"end_ns": time_s * 10**9, "status": "no_source", "sources": []}
        page.record(SITE, WINDOW, outcome or CountingOutcome(), message)
    return page


def view_of(page):
    return json.loads(page.respond("/window.json")[1])


def test_a_surface_is_made_only_when_asked_for_and_once_a_window():
    outcome = CountingOutcome()
    page = page_after(range(5), outcome)
    page.respond("/pulse.json")
    assert outcome.surfaces_made == 0
    assert view_of(page) == view_of(page)
    assert outcome.surfaces_made == 1


def test_maps_and_levels_are_sent_as_plain_json():
    view = view_of(page_after([0]))
    assert list(base64.b64decode(view["section"]["cells"])) == [0, 127, 255, 254, 51, 203]
    assert view["section"]["peak"] == 0.5
    assert view["section"]["columns"] == {"count": 3, "edges_m": [50, 350]}
    assert view["levels_db"] == [-40, None, None]


@pytest.mark.parametrize(
    ("times_s", "kept_s"),
    [
        (range(HISTORY_WINDOWS + 50), range(50, HISTORY_WINDOWS + 50)),
        ([10, 11, 5, 6], [5, 6]),
        ([10, 11, 90_000], [90_000]),
        ([10, 11, 11, 200], [10, 11, 11, 200]),
    ],
)
def test_history_is_bounded_and_starts_again_when_the_clock_steps(times_s, kept_s):
    assert [past["time_s"] for past in view_of(page_after(times_s))["history"]] == list(kept_s)


def test_only_the_pages_own_files_are_served():
    page = LivePage(SITE)
    content_type, body, headers = page.respond("/?from=bookmark")
    assert content_type.startswith("text/html")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    linked = re.findall(r'(?:src|href)="([^"]+)"', body.decode())
    assert linked
    assert all(page.respond(f"/{name}") for name in linked)
    assert [page.respond(path) for path in ("/view.py", "/../view.py", "/assets/main.js", "")] == [None] * 4
