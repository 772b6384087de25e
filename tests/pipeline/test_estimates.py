import itertools
import json
import re
from dataclasses import replace

import msgpack
import numpy as np
import pytest

import hydrofix
from hydrofix import Estimator, InputError, load_site
from hydrofix.inversion.calibration import Uncertain
from hydrofix.locate.settings import Region
from tests.support.outside import ROOT, SITES
from tests.support.scenes import random_positions, simulator_of, site_named, taken_as_exact


def source_at(site, truth_m, snr_db=10):
    (source,) = (
        Estimator(site)
        .estimate(simulator_of(site).draw(np.random.default_rng(0), [(truth_m, snr_db)], 4))
        .sources
    )
    return source


@pytest.mark.parametrize(
    ("name", "region", "snr_db", "keys"),
    [
        ("shelf", Region((1, 200), range_m=(100, 10_000)), -6, ["range_m", "depth_m"]),
        (
            "line",
            Region((2, 98), (600, 2500), (20, 60)),
            3,
            ["range_m", "depth_m", "bearing_deg", "x_m", "y_m"],
        ),
    ],
)
def test_two_sigma_covers_most_errors_but_not_all(name, region, snr_db, keys):
    site, rng = taken_as_exact(site_named(name, region=region)), np.random.default_rng(1)
    estimator, simulator, covered = Estimator(site), simulator_of(site), []
    for x_m, y_m, depth_m in random_positions(site, rng, 300):
        (source,) = estimator.estimate(simulator.draw(rng, [((x_m, y_m, depth_m), snr_db)], 8)).sources
        truth = [np.hypot(x_m, y_m), depth_m, np.degrees(np.arctan2(x_m, y_m)), x_m, y_m]
        covered.append(
            [
                abs(getattr(source, key) - at) <= 2 * source.sigma[key]
                for key, at in zip(keys, truth, strict=False)
            ]
        )
    assert np.mean(covered, axis=0) == pytest.approx([0.945] * len(keys), abs=0.045)


def test_sigma_widens_with_what_is_uncertain_about_the_ocean():
    sure = taken_as_exact(site_named("shelf"))
    unsure = replace(sure, uncertain=Uncertain(water_depth_m=4))
    narrow, wide = (source_at(site, (0, 5000, 100)).sigma for site in (sure, unsure))
    assert narrow["range_m"] < 2
    assert wide["range_m"] == pytest.approx(5000 * 2 * 4 / 216.5 / 3**0.5, rel=0.15)  # the mirage law
    assert wide["depth_m"] > 10 * narrow["depth_m"]


def test_what_is_left_unstated_has_a_default_error_and_a_key_at_zero_has_none(tmp_path):
    text, sigmas_m = (SITES / "shelf.toml").read_text(), []
    for table in ("", "[uncertain]\nwater_depth_m = 0\n"):
        (tmp_path / "site.toml").write_text(f"{text}\n{table}")
        source = source_at(load_site(tmp_path / "site.toml"), (0, 5000, 100))
        assert source.reliable
        sigmas_m.append(source.sigma["range_m"])
    assert sigmas_m[0] == pytest.approx(5000 * 2 * 0.01, rel=0.15)
    assert sigmas_m[1] < sigmas_m[0] / 3


def test_a_line_arrays_mirror_image_is_an_alternative():
    source = source_at(site_named("line"), (900, 1100, 40))
    assert source.ambiguous
    mirror = source.alternatives[0]
    assert (mirror.x_m, mirror.y_m, mirror.depth_m) == pytest.approx(
        (source.x_m, -source.y_m, source.depth_m), abs=3
    )
    assert (mirror.latitude_deg - 43.05) * 111_100 == pytest.approx(mirror.y_m, rel=0.01)


@pytest.mark.parametrize(
    ("processor", "strategy"), [("misfit", "cutoff"), ("misfit", "multilevel"), ("bartlett", "multilevel")]
)
def test_the_papers_scattered_only_set_up_is_ambiguous(processor, strategy):
    site = site_named("paper", processor=processor, strategy=strategy)
    field = hydrofix.Green(site.ocean, 75).between(
        [(18, 18, 25)], site.hydrophones.positions_m, scattered=True
    )
    noise = 0.1 * np.random.default_rng(2).uniform(-1, 1, (5, 2)) @ [1, 1j]
    (source,) = Estimator(site).estimate((field * (1 + noise)).conj()[None]).sources
    assert source.ambiguous
    assert max(np.hypot(other.x_m - source.x_m, other.y_m - source.y_m) for other in source.alternatives) > 5


def test_the_cutoff_strategy_gives_the_surviving_cells_of_every_level():
    site, source_m = site_named("paper"), (18, 18, 26)
    field = hydrofix.Green(site.ocean, 75).between([source_m], site.hydrophones.positions_m, scattered=True)
    estimator = Estimator(site)
    estimator.estimate(field.conj()[None])
    levels = estimator.surviving_cells()
    assert [level.size_m for level in levels] == [4, 2, 1]
    for level in levels:  # The source is on a vertex, which eight cubes share.
        assert np.abs(level.centres_m - source_m) == pytest.approx(np.full((8, 3), level.size_m / 2))


def test_a_source_just_outside_the_region_is_flagged_on_its_edge():
    source = source_at(site_named("shelf"), (0, 10_015, 100))
    assert source.on_edge
    assert source.range_m == 10_000


def test_a_vertical_array_says_nothing_of_bearing_and_the_message_is_plain_data():
    site = site_named("soak")
    spectra = simulator_of(site).draw(np.random.default_rng(3), [((0, 2000, 30), 20)], 4)
    spectra[:, :, 3] *= -1
    spectra[:, :, 5] = np.nan
    message = Estimator(site).estimate(spectra).to_message()
    assert (
        msgpack.unpackb(msgpack.packb(message)) == json.loads(json.dumps(message, allow_nan=False)) == message
    )
    (source,) = message["sources"]
    assert [source[key] for key in ("bearing_deg", "x_m", "y_m", "latitude_deg")] == [None] * 4
    assert (source["range_m"], source["power"]) == pytest.approx((2000, 0.99), rel=0.01)
    assert message["channels_excluded"] == {"non_finite": [5]}


ODDITIES = [
    lambda spectra: spectra * (np.arange(16) < 2),
    lambda spectra: spectra * (np.arange(4) == 0)[:, None],
    lambda spectra: spectra * (np.arange(8) == 0)[:, None, None],
    lambda spectra: spectra[:, :, :1].repeat(16, axis=2),
    lambda spectra: spectra.real,
    lambda spectra: spectra * 1e-30,
]


@pytest.mark.parametrize("processor", ["bartlett", "mvdr", "wnc", "misfit"])
def test_degenerate_spectra_give_finite_estimates(processor):
    site, rng = site_named("soak", processor=processor, max_sources=3), np.random.default_rng(0)
    estimator, simulator = Estimator(replace(site, uncertain=None)), simulator_of(site)
    for one, other in itertools.combinations(ODDITIES, 2):
        for truth_m in random_positions(site, rng, 4):
            estimate = estimator.estimate(one(other(simulator.draw(rng, [(truth_m, 20)], 8))))
            assert "NaN" not in json.dumps(estimate.to_message())
            assert all(0 <= source.power <= 1 for source in estimate.sources)


def test_the_surface_peaks_at_the_source():
    site = site_named("line", region=Region((2, 98), x_m=(700, 1500), y_m=(300, 900)))
    estimator = Estimator(site)
    estimator.estimate(simulator_of(site).draw(np.random.default_rng(4), [((1000, 600, 40), 20)], 4))
    surface = estimator.surface()
    row, column = np.unravel_index(np.nanargmax(surface.plan), surface.plan.shape)
    assert (surface.x_m[column], surface.y_m[row]) == pytest.approx((1000, 600), abs=100)
    row, column = np.unravel_index(np.nanargmax(surface.section), surface.section.shape)
    assert (surface.ranges_m[column], surface.depths_m[row]) == pytest.approx((1166, 40), rel=0.15)


def test_a_site_whose_tones_have_no_modes_is_refused_by_name():
    site = load_site(SITES / "soak.toml")
    with pytest.raises(InputError, match=r"soak\.toml: no mode propagates"):
        Estimator(replace(site, signal=replace(site.signal, tones_hz=(2.0,))))


def test_the_python_page_names_the_whole_api_and_its_examples_run(monkeypatch):
    page = (ROOT / "docs/python-api.md").read_text()
    assert all(f"`{name}" in page and getattr(hydrofix, name) for name in hydrofix.__all__)
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert (names["source"].range_m, names["source"].depth_m) == pytest.approx((4200, 60), abs=0.1)
