import logging
from types import SimpleNamespace

import pytest

from hydrofix import progress
from hydrofix.locate.settings import Region
from hydrofix.progress import paced
from tests.support.scenes import locator_of, site_named


@pytest.fixture
def clock(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    return clock


def test_a_long_build_states_its_cost_after_its_first_step_and_then_its_progress(clock, caplog):
    for step_s in paced([1, 9, 5, 5], "the rays", [2, 18, 10, 10], 3 * 2**30):
        assert len(caplog.messages) == {0: 0, 1: 1, 10: 2, 15: 3}[clock.now_s]
        clock.now_s += step_s
    assert caplog.messages == [
        "building the rays will take about 19 s and 3,072 MiB",
        "building the rays: 50% done, about 10 s to go",
        "building the rays: 75% done, about 5 s to go",
        "built the rays in 20 s",
    ]


def test_a_short_build_says_nothing_though_its_first_step_compiles(clock, caplog, monkeypatch):
    for step in paced(range(20), "the rays"):
        clock.now_s += 0.1 if step else 8
        if not step:
            monkeypatch.setattr(progress, "compiled_count", progress.compiled_count + 1)
    assert not caplog.messages


def test_a_sites_modes_and_first_level_are_paced(caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(progress, "_SAMPLE_S", 0)
    monkeypatch.setattr(progress, "_NOTABLE_S", 0)
    locator_of(site_named("shelf", region=Region((1, 199), range_m=(3000, 3333))))
    assert "building the modes will take" in caplog.text
    assert "building the first level will take" in caplog.text
