"""The locator's tables on a slope, for each shape of array."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hydrofix import Green
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.search.tables import build_tables
from hydrofix.locate.settings import Region, Search
from hydrofix.locate.space import Space
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.models import quick_models
from hydrofix.propagation.replicas import replicas_of
from hydrofix.propagation.slopes import model
from tests.support.reference_seas import SLOPE, match, pressure, reference_rows
from tests.support.scenes import bartlett_power, locator_of, site_named
from tests.support.slopes import SLOPING_SITES


@cache
def tables_of(name):
    return locator_of(SLOPING_SITES[name]()).tables


def wet_points_m(site, tables, count):
    points_m = tables.space.sample(np.random.default_rng(0), 4 * count)
    return points_m[site.ocean.seen_by(site.hydrophones).holds(points_m)][:count]


def reference_matches(name, model_of):
    for rows in reference_rows(f"slope/{name}", "frequency_hz"):
        array = Hydrophones(tuple((0.0, 0.0, float(z)) for z in np.unique(rows["receiver_depth_m"])))
        search = Search(
            Region((1, 100), (float(rows["source_range_m"].min()), float(rows["source_range_m"].max())))
        )
        tables = model_of(SLOPE[name], array, [float(rows["frequency_hz"][0])], search)
        for source in rows.reshape(-1, len(array)):
            point_m = np.array([[0.0, source["source_range_m"][0], source["source_depth_m"][0]]])
            yield match(replicas_of(tables, point_m).astype(complex), pressure(source))


@pytest.mark.parametrize("name", SLOPE)
def test_the_tables_meet_the_parabolic_equation(name):
    assert min(reference_matches(name, lambda *site: build_tables(*site, cached=False).model)) > 0.998


@pytest.mark.parametrize(("name", "mean"), [("shelf", 0.95), ("front", 0.98)])
def test_the_quick_models_beat_plain_adiabatic_modes(name, mean):
    def quick(ocean, array, tones_hz, search):
        return quick_models(tones_hz)(ocean, array, Space(search.region, array).extent)

    plain = [
        match(pressure(rows, "adiabatic_"), pressure(rows))
        for rows in reference_rows(f"slope/{name}", "frequency_hz", "source_range_m")
    ]
    assert np.mean(list(reference_matches(name, quick))) > mean > np.mean(plain)


@pytest.mark.parametrize("name", SLOPING_SITES)
def test_the_quick_models_follow_the_tables_for_each_shape_of_array(name):
    site, tables = SLOPING_SITES[name](), tables_of(name)
    quick = quick_models(site.signal.tones_hz)(site.ocean, site.hydrophones, tables.space.extent)
    points_m = wet_points_m(site, tables, 40)
    replicas = replicas_of(quick, points_m)[:, -1].astype(complex)
    assert np.median(list(map(match, replicas, tables.replicas(points_m)[:, -1]))) > 0.95


@pytest.mark.parametrize("name", SLOPING_SITES)
def test_replicas_match_the_greens_function(name):
    site, tables = SLOPING_SITES[name](), tables_of(name)
    points_m, tone_hz = wet_points_m(site, tables, 12), site.signal.tones_hz[-1]
    fields = Green(site.ocean.seen_by(site.hydrophones), tone_hz).between(
        points_m, site.hydrophones.leaning_m()
    )
    replicas = tables.replicas(points_m)[:, -1].astype(complex)
    assert min(map(match, replicas, fields)) > 0.99
    assert np.linalg.norm(replicas - fields) < 0.06 * np.linalg.norm(fields)


@pytest.mark.parametrize("name", SLOPING_SITES)
@pytest.mark.parametrize("silent", [[], [0, 5, 7]])
def test_the_first_level_is_the_textbook_bartlett_power(name, silent):
    site, tables, rng = SLOPING_SITES[name](), tables_of(name), np.random.default_rng(1)
    spectra = tables.replicas(wet_points_m(site, tables, 2)).conj()
    spectra /= np.linalg.norm(spectra, axis=2, keepdims=True)
    spectra[:, :, silent] = 0
    scanned = tables.first_level(Bartlett(DataVectors.of(spectra)))
    cells = np.append(rng.integers(scanned.size, size=300), scanned.argmax())
    replicas = tables.replicas_at(tables.grid.centres_of(cells))
    replicas[:, :, silent] = 0
    is_wet = replicas.any(axis=(1, 2))
    errors = abs(scanned.ravel()[cells[is_wet]] - bartlett_power(replicas[is_wet], spectra))
    assert np.quantile(errors, 0.95) < 0.1 * scanned.max()
    assert scanned.ravel()[cells[~is_wet]].astype(bool).sum() < 0.5 * (~is_wet).sum() + 1


def test_land_and_what_lies_behind_it_or_under_the_seabed_have_no_replica():
    site = site_named("slope", region=Region((2, 115), (500, 7000)))
    island = replace(site.ocean.bathymetry, points_m=(*site.ocean.bathymetry.points_m, (6500, 60)))
    site = replace(
        site, ocean=replace(site.ocean, bathymetry=island), signal=replace(site.signal, tones_hz=(60.0,))
    )
    points_m = np.array([(0, 4600, 80), (0, 4600, 80.1), (0, 6000, 2), (0, 6900, 30.0)])
    assert locator_of(site).tables.replicas(points_m).any(axis=(1, 2)).tolist() == [True, False, False, False]


def test_tables_are_cached_and_another_seabed_is_not_mistaken_for_theirs(monkeypatch):
    site, points_m = SLOPING_SITES["grid"](), np.array([(900, 700, 30.0)])
    replicas = tables_of("grid").replicas(points_m)
    monkeypatch.setattr(model, "coupled_tables", lambda *_: pytest.fail("built anew"))
    assert (locator_of(site).tables.replicas(points_m) == replicas).all()
    steeper = replace(site.ocean.bathymetry, depths_m=1.01 * site.ocean.bathymetry.depths_m - 1)
    with pytest.raises(pytest.fail.Exception):
        locator_of(replace(site, ocean=replace(site.ocean, bathymetry=steeper)))
