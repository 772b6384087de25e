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
from hydrofix.service.web.page.past import MOST_FIXES
from tests.support.feeds import AMPLITUDES, SIGNAL, START_NS, frames
from tests.support.small_site import write_small_site
from tests.support.watch import EPOCH_NS, estimate, fetch, served_lookout

WINDOW = SpectraWindow(0, 1, (), np.zeros((0, 0, 3), np.complex64), np.array([-40, np.nan, -np.inf]))


@dataclass
class CountingOutcome:
    surfaces_made: int = 0

    def surface(self):
        self.surfaces_made += 1
        section = np.array([[0.0, 0.25, np.nan], [0.5, 0.1, 0.4]])
        return Surface(np.array([100.0, 200, 300]), np.array([10.0, 30]), section, None, None, None)


@pytest.fixture
def lookout(tmp_path):
    site = load_site(write_small_site(tmp_path))
    with served_lookout(site) as lookout:
        lookout.outcome = CountingOutcome()
        lookout.publish = lambda message: lookout.record(site, WINDOW, lookout.outcome, message)
        yield lookout


def ask(lookout, path):
    return json.loads(fetch(lookout.url + path)[2])


def test_a_surface_is_made_only_when_asked_for_and_once_a_window(lookout):
    for seq in range(5):
        lookout.publish(estimate(seq))
    assert ask(lookout, "pulse.json")["count"] == 5
    assert lookout.outcome.surfaces_made == 0
    assert ask(lookout, "window.json") == ask(lookout, "window.json")
    assert lookout.outcome.surfaces_made == 1


def test_maps_and_levels_are_sent_as_plain_json(lookout):
    lookout.publish(estimate(0))
    view = ask(lookout, "window.json")
    assert list(base64.b64decode(view["section"]["cells"])) == [0, 127, 255, 254, 51, 203]
    assert view["section"]["peak"] == 0.5
    assert view["section"]["columns"] == {"count": 3, "edges_m": [50, 350]}
    assert view["levels_db"] == [-40, None, None]


def test_a_long_past_is_thinned_and_its_one_source_is_not(lookout):
    for seq in range(5000):
        lookout.publish(estimate(seq, range_m=1500 if seq == 2345 else None))
    past = ask(lookout, "past.json?span_s=4000")
    assert (past["count"], past["earlier_s"]) == (4000, EPOCH_NS / 1e9 + 999)
    assert MOST_FIXES / 2 < len(past["fixes"]) <= MOST_FIXES + 1
    assert [fix["seq"] for fix in past["fixes"] if fix["sources"]] == [2345]
    assert [fix["seq"] for fix in ask(lookout, "recent.json?after=4998")["fixes"]] == [4998, 4999]
    assert not ask(lookout, "recent.json?after=10")["is_whole"]


def test_the_spectrogram_has_true_levels_and_times_and_sends_only_what_is_new(lookout):
    assert ask(lookout, "sound.json") is None
    feed = frames(12)
    for frame in feed[:100]:
        lookout.tape.add(frame)
    sound = ask(lookout, "sound.json?channel=2&top_hz=256")
    levels = np.frombuffer(base64.b64decode(sound["levels"]), "<i2").reshape(-1, sound["rows"])
    heard = np.flatnonzero(levels[:, 0] != -(2**15))
    times_s = (sound["first"] + 0.5 + heard) * sound["step_s"] - START_NS / 1e9
    assert times_s[[0, -1]] == pytest.approx([1.5, 8.5], abs=sound["step_s"])
    # A row is a hertz, so the rows about a tone add up to its mean square.
    for tone_hz, amplitude in zip(SIGNAL.tones_hz, AMPLITUDES[:, 2], strict=True):
        rows = levels[heard, round(tone_hz) - 3 : round(tone_hz) + 4]
        assert (10 ** (rows / 100)).sum(axis=1) == pytest.approx(abs(amplitude) ** 2 / 2, rel=0.03)
    for frame in feed[100:]:
        lookout.tape.add(frame)
    last = sound["first"] + len(levels) - 1
    more = ask(lookout, f"sound.json?channel=2&top_hz=256&after={last}")
    assert more["first"] == last + 1
    assert len(base64.b64decode(more["levels"])) == 2 * sound["rows"] * round(2 / sound["step_s"])


def test_only_the_pages_own_files_are_served(lookout):
    _, headers, body = fetch(f"{lookout.url}?from=bookmark")
    assert headers["Content-Type"].startswith("text/html")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    linked = re.findall(r'(?:src|href)="([^"]+)"', body.decode())
    assert {fetch(lookout.url + name)[0] for name in linked} == {200}
    assert {fetch(lookout.url + path)[0] for path in ("view.py", "../view.py", "assets/main.js")} == {404}
