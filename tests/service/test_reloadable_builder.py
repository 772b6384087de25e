from dataclasses import replace
from types import SimpleNamespace

import pytest

from hydrofix.formats.site.loader import load_site
from hydrofix.service.reloadable_builder import ReloadableBuilder
from tests.support.feeds import frames, start_s
from tests.support.small_site import write_small_site


def starts_around_reload(tmp_path, timing, before, after):
    """The start of each window, under the name of the site that it was cut for."""
    site = load_site(write_small_site(tmp_path))
    builder = ReloadableBuilder(SimpleNamespace(site=replace(site, name="old")), lambda *fault: None)
    cut = [pair for frame in before for pair in builder.add(frame, 0)]
    builder.reload(SimpleNamespace(site=replace(site, name="new", signal=replace(site.signal, **timing))))
    cut += [pair for frame in after for pair in builder.add(frame, 0)]
    return [
        [start_s(window) for window, loaded in cut if loaded.site.name == name] for name in ("old", "new")
    ]


@pytest.mark.parametrize(
    ("timing", "old", "new"),
    [
        ({}, [0, 1], [2, 3, 4, 5, 6, 7]),
        ({"tones_hz": (49.3,)}, [0, 1, 2, 3], [4, 5, 6, 7]),
        ({"window_s": 1.0, "hop_s": 2.0}, [0, 1, 2, 3], [4, 6, 8]),
        ({"window_s": 4.0}, [0, 1, 2, 3], [4, 5]),
    ],
)
def test_new_settings_take_over_with_no_window_lost_or_repeated(tmp_path, timing, old, new):
    feed = frames(9)
    assert starts_around_reload(tmp_path, timing, feed[:33], feed[33:]) == [old, new]


def test_a_replay_that_begins_again_is_cut_for_the_new_site(tmp_path):
    assert starts_around_reload(tmp_path, {"tones_hz": (49.3,)}, frames(4), frames(4)) == [
        [0, 1, 2],
        [0, 1, 2],
    ]
