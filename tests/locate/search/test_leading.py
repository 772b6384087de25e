import numpy as np
import pytest

from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.search.leading import leading_powers
from tests.support.scenes import locator_of, simulator_of, site_named

SOURCE_M, OTHER_M = (0, 4000, 60), (0, 7000, 150)


@pytest.fixture(scope="module")
def shelf():
    site = site_named("shelf")
    return locator_of(site), simulator_of(site)


def scanned(tables, spectra):
    """The quick first level, the exact one, and how many vectors the quick one scanned."""
    processor, counts = Bartlett(DataVectors.of(spectra)), []
    exact = tables.first_level(processor)

    def scan(vectors):
        counts.append(vectors.shape[1])
        processor.vectors = vectors
        return tables.first_level(processor)

    return leading_powers(scan, processor.vectors, processor.data.channels), exact, sum(counts)


@pytest.mark.parametrize("sources", [[(SOURCE_M, 3)], [(SOURCE_M, 30)], [(SOURCE_M, 10), (OTHER_M, 9)]])
def test_eight_snapshots_cost_one_vector_for_each_source(shelf, sources):
    locator, simulator = shelf
    quick, exact, count = scanned(locator.tables, simulator.draw(np.random.default_rng(0), sources, 8))
    assert count == len(sources)
    assert np.abs(quick - exact).max() < 0.1 * exact.max()
    assert quick.mean() == pytest.approx(exact.mean(), abs=0.002)


@pytest.mark.parametrize(("sources", "snapshots"), [([], 8), ([], 20), ([(SOURCE_M, -14)], 8)])
def test_noise_and_a_faint_source_are_scanned_whole(shelf, sources, snapshots):
    locator, simulator = shelf
    quick, exact, _ = scanned(locator.tables, simulator.draw(np.random.default_rng(1), sources, snapshots))
    assert quick == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("louder_db", [3, 6])
def test_a_source_is_found_under_a_louder_sound_that_matches_nothing(shelf, louder_db):
    (locator, simulator), rng = shelf, np.random.default_rng(2)
    spectra = simulator.draw(rng, [(SOURCE_M, 15)], 8)
    hum = np.exp(2j * np.pi * (rng.random(spectra.shape[1:]) + rng.random((8, spectra.shape[1], 1))))
    spectra += hum * np.sqrt(np.mean(abs(spectra) ** 2, axis=(0, 2), keepdims=True)) * 10 ** (louder_db / 20)
    assert locator.locate(spectra).best_m == pytest.approx(SOURCE_M, abs=10)
