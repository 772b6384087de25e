from dataclasses import replace

import numpy as np
import pytest

from hydrofix import Green
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.settings import Region
from hydrofix.propagation.modes import scan
from tests.support.scenes import bartlett_power, locator_of, random_positions, simulator_of, site_named


@pytest.mark.parametrize(
    ("name", "tilt_deg", "tolerance"), [("shelf", 0, 5e-4), ("shelf", 2, 5e-3), ("line", 3, 5e-4)]
)
def test_replicas_match_the_exact_greens_function(name, tilt_deg, tolerance):
    site = site_named(name)
    site = replace(site, hydrophones=replace(site.hydrophones, tilt_deg=tilt_deg, tilt_bearing_deg=70))
    points_m = random_positions(site, np.random.default_rng(0), 37)
    replicas = locator_of(site).tables.replicas(points_m)
    for tone, tone_hz in enumerate(site.signal.tones_hz):
        exact = Green(site.ocean, tone_hz).between(points_m, site.hydrophones.leaning_m())
        assert np.linalg.norm(replicas[:, tone] - exact) < tolerance * np.linalg.norm(exact)


@pytest.mark.parametrize("name", ["shelf", "line"])
@pytest.mark.parametrize("silent", [[], [0, 5, 7]])
def test_the_first_level_is_the_textbook_bartlett_power(name, silent):
    site, rng = site_named(name), np.random.default_rng(1)
    locator = locator_of(site)
    spectra = simulator_of(site).draw(rng, [(random_positions(site, rng, 1)[0], 10)], 3)
    spectra[:, :, silent] = 0
    tables = locator.tables
    scanned = tables.first_level(Bartlett(DataVectors.of(spectra)))

    cells = np.append(rng.integers(scanned.size, size=300), scanned.argmax())
    replicas = locator.tables.replicas(tables.space.positions_m(tables.grid.centres_of(cells)))
    replicas[:, :, silent] = 0
    expected = bartlett_power(replicas, spectra)
    # The scan leaves out the weakest modes, and the small imaginary part of their shapes.
    assert np.abs(scanned.ravel()[cells] - expected).max() < 0.05 * expected.max()


def test_several_threads_scan_as_one_does(monkeypatch):
    site = site_named("line")
    tables, data = (
        locator_of(site).tables,
        Bartlett(DataVectors.of(simulator_of(site).draw(np.random.default_rng(2)))),
    )
    alone = tables.first_level(data)
    monkeypatch.setattr(scan, "_PRODUCTS_PER_THREAD", 1)
    monkeypatch.setattr(scan, "usable_threads", lambda: 3)
    assert (tables.first_level(data) == alone).all()


def test_a_scan_with_kept_waves_is_the_scan_without(monkeypatch):
    site = site_named("soak")
    data = Bartlett(DataVectors.of(simulator_of(site).draw(np.random.default_rng(2))))
    keeping = locator_of(site).tables
    first, second = keeping.first_level(data), keeping.first_level(data)
    assert keeping.scan._has_waves
    monkeypatch.setattr(scan, "_MAX_KEPT_WAVE_BYTES", 0)
    assert (first == second).all()
    assert (locator_of(site).tables.first_level(data) == first).all()


def test_a_scan_in_pieces_is_the_whole_scan(monkeypatch):
    site = site_named("soak")
    data = Bartlett(DataVectors.of(simulator_of(site).draw(np.random.default_rng(2), [], 3)))
    tables = locator_of(site).tables
    whole = tables.first_level(data)
    monkeypatch.setattr(scan, "PIECE_BYTES", 1)
    assert tables.first_level(data) == pytest.approx(whole, abs=1e-6)


def test_a_source_in_the_sediment_has_the_exact_replica():
    site = site_named("shelf", region=Region((200, 230), range_m=(900, 1100)))
    points_m = np.array([[0, 1000, 205.0], [0, 1000, 222.0]])
    exact = Green(site.ocean, site.signal.tones_hz[0]).between(points_m, site.hydrophones.leaning_m())
    errors = locator_of(site).tables.replicas(points_m)[:, 0] - exact
    assert (np.linalg.norm(errors, axis=1) < 1e-3 * np.linalg.norm(exact, axis=1)).all()
