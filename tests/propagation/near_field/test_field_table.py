from dataclasses import replace

import numpy as np
import pytest

from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_ocean
from hydrofix.ocean.environment import Inclusion, Ocean
from hydrofix.ocean.media import HalfSpace, Layer
from hydrofix.propagation.green import Green
from hydrofix.propagation.near_field.field_table import FieldTable, build_field_table
from tests.support.closed_forms import relative_error
from tests.support.outside import SITES

PAPER = load_ocean(SITES / "paper.toml")[0]
LAYERS = replace(PAPER, inclusions=())
SHELF = load_ocean(SITES / "shelf.toml")[0]
RECEIVERS_M = np.array([(20, 20, 30), (20, 25, 33.3), (28, 20, 70)])
RNG = np.random.default_rng


def worst_error(table, ocean, tones_hz, receivers_m, points_m, **options):
    """The largest error of any point's replica at any tone, as a share of that replica."""
    truth = np.stack(
        [Green(ocean, tone).between(points_m, receivers_m, **options) for tone in tones_hz], axis=1
    )
    errors = np.linalg.norm(table.replicas(points_m) - truth, axis=2)
    return (errors / np.linalg.norm(truth, axis=2)).max()


@pytest.fixture(scope="module")
def around_receivers():
    return build_field_table(LAYERS, [45, 160], RECEIVERS_M, (0, 0, 0), (40, 40, 100))


def test_a_box_that_holds_the_receivers_is_right_everywhere(around_receivers):
    offsets_m = [(0, 0, -9), (0, 0, 0.05), (0.05, 0, 0), (1e-3, 0, 1), (0.3, 0.3, -0.3), (2, 0, 0)]
    corners_m = [(0, 0, 0.01), (40, 40, 100), (3, 3, LAYERS.layers[0].bottom_m)]
    beside_m = (RECEIVERS_M[:, None] + offsets_m).reshape(-1, 3)
    points_m = np.vstack([RNG(0).uniform(0, (40, 40, 100), (60, 3)), beside_m, corners_m])
    assert worst_error(around_receivers, LAYERS, [45, 160], RECEIVERS_M, points_m) < 2e-3


def test_a_source_on_a_receiver_is_finite_and_loudest_there(around_receivers):
    replicas = around_receivers.replicas(RECEIVERS_M)
    assert (replicas.dtype, replicas.shape) == (np.complex64, (3, 2, 3))
    assert np.isfinite(replicas).all()
    assert abs(replicas[:, 0]).argmax(axis=1).tolist() == [0, 1, 2]


def test_slopes_are_right_too_even_just_outside_the_box(around_receivers):
    points_m, step_m = RNG(1).uniform((40, 0, 2), (40, 40, 30), (30, 3)), np.full(3, 0.01)
    green = Green(LAYERS, 160)
    truth = green.between(points_m + step_m, RECEIVERS_M) - green.between(points_m - step_m, RECEIVERS_M)
    slopes = around_receivers.replicas(points_m + step_m) - around_receivers.replicas(points_m - step_m)
    assert relative_error(slopes[:, 1], truth) < 5e-3


def test_a_table_survives_saving_without_pickle_and_takes_any_batch(around_receivers, tmp_path):
    np.savez(tmp_path / "table.npz", **around_receivers._asdict())
    loaded = FieldTable(**np.load(tmp_path / "table.npz", allow_pickle=False))
    points_m = RNG(2).uniform(0, 40, (40_000, 3))
    np.testing.assert_array_equal(
        loaded.replicas(points_m)[::-999], around_receivers.replicas(points_m[::-999])
    )
    assert loaded.replicas(points_m[:0]).shape == (0, 2, 3)


@pytest.mark.parametrize("ocean", [SHELF, LAYERS], ids=["half-space", "rigid"])
def test_a_flat_box_to_ten_kilometres_is_small_and_right_at_all_ranges(ocean):
    receivers_m = np.array([(0, 0, 20), (0, 0, 55), (0, 0, 72), (0, 0.5, 94)])
    table = build_field_table(ocean, [49, 75], receivers_m, (0, 0, 1), (0, 10_000, 100))
    ranges_m = np.concatenate([[0], np.linspace(1, 100, 40), np.geomspace(100, 10_000, 40)])
    points_m = np.column_stack([0 * ranges_m, ranges_m, RNG(3).uniform(1, 100, 81)])
    assert worst_error(table, ocean, [49, 75], receivers_m, points_m) < 2e-3
    assert table.coefficients.nbytes < 3e6


def test_a_tone_with_no_trapped_mode_still_has_a_field():
    ocean = Ocean((Layer(50, 1500),), basement=HalfSpace(1600, 1800))
    table = build_field_table(ocean, [5], [(0, 0, 20)], (0, 0, 1), (0, 500, 50))
    assert worst_error(table, ocean, [5], [(0, 0, 20)], np.array([(0, 5, 30.0), (0, 14, 9)])) < 2e-3
    exact = Green(ocean, 5).between((0, 400, 30), (0, 0, 20), exact=True).item()
    assert table.replicas(np.array([(0, 400, 30.0)])).item() == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("scattered", [False, True])
def test_the_papers_site(scattered):
    receivers_m = [(60, 60 + 5 * n, 30) for n in range(5)]
    table = build_field_table(PAPER, [45, 75], receivers_m, (10, 10, 10), (40, 40, 40), scattered=scattered)
    points_m = np.vstack([RNG(4).uniform(10, 40, (20, 3)), (33, 33, 40)])
    assert worst_error(table, PAPER, [45, 75], receivers_m, points_m, scattered=scattered) < 2e-3


def test_a_wide_box_that_holds_two_inclusions_is_right_in_beside_and_far_from_them():
    dense = Inclusion((32, 34), (32, 34), (42, 44), 1400, 1, 3000, mesh_m=0.25)
    ocean = replace(PAPER, inclusions=(dense, Inclusion((0, 2), (50, 51), (10, 11), 800, mesh_m=0.5)))
    table = build_field_table(ocean, [75], RECEIVERS_M, (-900, -900, 5), (900, 900, 95), scattered=True)
    inside_m, beside_m = (
        RNG(5).uniform((32, 32, 42), (34, 34, 44), (10, 3)),
        RNG(6).uniform((34.5, 28, 38), (40, 38, 48), (40, 3)),
    )
    away_m = RNG(7).uniform((-900, -900, 5), (900, 900, 95), (20, 3))
    assert worst_error(table, ocean, [75], RECEIVERS_M, np.vstack([beside_m, away_m]), scattered=True) < 3e-3
    # At an edge of a box of another density the slope is infinite, which a spline only approaches.
    assert worst_error(table, ocean, [75], RECEIVERS_M, inside_m, scattered=True) < 0.01


@pytest.mark.parametrize(
    ("ocean", "receiver_m", "high_m", "message"),
    [
        (LAYERS, (0, 0, 30), (0, 1e9, 90), "GiB"),
        (LAYERS, (0, 0, 30), (0, 50, 120), "rigid floor"),
        (LAYERS, (0, 0, 30), (0, -50, 90), "wrong way round"),
        (PAPER, (33, 33, 43), (0, 50, 90), "inside an inclusion"),
    ],
)
def test_what_cannot_be_tabulated_is_refused(ocean, receiver_m, high_m, message):
    with pytest.raises(InputError, match=message):
        build_field_table(ocean, [75], [receiver_m], (0, 0, 1), high_m)
