import numpy as np
import pytest

from hydrofix import Estimator, Green
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.locator import Locator
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.propagation.groups import by_group
from tests.support.groups import heard_by_groups, triangle_site

SOURCES_M = np.random.default_rng(0).uniform([-1400, -1400, 8], [1400, 1400, 70], (8, 3))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    more = "[uncertain]\nposition_m = 5"
    return triangle_site(tmp_path_factory.mktemp("groups"), sizes=(12, 9, 5), reach_m=1500, more=more)


def test_the_score_is_the_mean_of_each_groups_own_and_the_scan_agrees(site):
    (spectra,) = heard_by_groups(site, SOURCES_M[:1], 5, np.random.default_rng(0))
    tables = Locator.build(site.ocean, site.hydrophones, site.signal.tones_hz, site.search).tables
    processor, powers = Bartlett(DataVectors.of(by_group(spectra, site.hydrophones))), []
    for tone, tone_hz in enumerate(site.signal.tones_hz):
        fields = Green(site.ocean, tone_hz).between(SOURCES_M[:1], site.hydrophones.positions_m)[0]
        for group in map(list, site.hydrophones.groups):
            own, field = spectra[:, tone, group], fields[group]
            powers.append(
                np.linalg.norm(own @ field) ** 2 / np.linalg.norm(own) ** 2 / np.linalg.norm(field) ** 2
            )
    assert tables.scores(processor, SOURCES_M[:1]) == pytest.approx(np.mean(powers), abs=0.01)
    cells = np.arange(0, np.prod(tables.grid.shape), 97)
    errors = tables.first_level(processor).ravel()[cells] - tables.scores(
        processor, tables.grid.centres_of(cells)
    )
    assert np.percentile(abs(errors), 95) < 0.02


def test_groups_with_no_common_phase_give_a_place_on_the_chart(site):
    estimator, rng = Estimator(site), np.random.default_rng(1)
    for source_m, spectra in zip(SOURCES_M, heard_by_groups(site, SOURCES_M, 3, rng, off_m=5), strict=True):
        spectra[:, :, 3] = 0
        (source,) = estimator.estimate(spectra).sources
        assert np.hypot(source.x_m - source_m[0], source.y_m - source_m[1]) < 50
        assert source.reliable
    assert estimator.surface().plan.max() > 0.5


def test_noise_on_groups_of_unequal_size_is_no_source(site):
    estimator, rng = Estimator(site), np.random.default_rng(2)
    assert not any(estimator.estimate(rng.normal(size=(4, 5, 26, 2)) @ [1, 1j]).heard for _ in range(40))


def test_groups_calibrate_together(tmp_path):
    site = triangle_site(
        tmp_path, reach_m=700, tones_hz=(70, 110, 160), more="[uncertain]\nwater_depth_m = 3"
    )
    estimator, sources_m = Estimator(site), np.tile([300.0, -200, 40], (4, 1))
    for spectra in heard_by_groups(
        site, sources_m, 10, np.random.default_rng(3), ocean=site.ocean.adjusted(2)
    ):
        estimate = estimator.estimate(spectra)
    assert estimate.calibration.water_depth_m == pytest.approx(82, abs=0.3)
    assert (estimate.sources[0].x_m, estimate.sources[0].y_m) == pytest.approx((300, -200), abs=20)
