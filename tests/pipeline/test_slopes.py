"""Locating over a sloping seabed."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from hydrofix import Estimator, load_site
from hydrofix.cli.main import app
from hydrofix.formats.site.fitted import fitted_site_text
from hydrofix.inversion.calibration import Calibration, Uncertain
from hydrofix_sim.cli import app as simulator_app
from hydrofix_sim.scene import Mismatch, Scene, patrol
from tests.support.outside import SITES, shared
from tests.support.reference_seas import SLOPE, pressure, reference_rows
from tests.support.scenes import has_hit, simulator_of, site_named, taken_as_exact
from tests.support.slopes import line_up_a_slope, string_over_a_grid, volume_on_a_transect

SITE = SITES / "slope.toml"


def hydrofix(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


def source_found(site, truth_m, snr_db=10):
    spectra = simulator_of(site).draw(np.random.default_rng(0), [(truth_m, snr_db)], 8)
    (source,) = Estimator(site).estimate(spectra).sources
    return source


def test_sources_of_the_parabolic_equation_are_placed_with_the_chart_and_not_trusted_without():
    site = site_named("slope")
    site = replace(site, signal=replace(site.signal, tones_hz=(130.0, 320.0)), ocean=SLOPE["shelf"])
    charted, flat = Estimator(site), Estimator(replace(site, ocean=site.ocean.at(0, 0)))
    flat_errors_m = []
    for rows in reference_rows("slope/shelf", "source_range_m"):
        truth_m, spectra = (
            (rows["source_range_m"][0], rows["source_depth_m"][0]),
            pressure(rows).conj().reshape(1, 2, -1),
        )
        (source,) = charted.estimate(spectra).sources
        assert (source.range_m, source.depth_m) == (
            pytest.approx(truth_m[0], abs=5),
            pytest.approx(truth_m[1], abs=0.3),
        )
        assert source.reliable
        estimate = flat.estimate(spectra)
        flat_errors_m += [abs(each.range_m - truth_m[0]) for each in estimate.sources] or [np.inf]
    assert max(flat_errors_m) > 300


def test_the_workshops_slope_is_hit():
    folder = shared("sea-trials/slope01")
    (line,) = hydrofix("locate", folder / "site.toml", folder / "vertical.npz", "--json").splitlines()
    (source,) = json.loads(line)["sources"]
    assert (source["range_m"], source["depth_m"]) == (pytest.approx(3000, rel=0.03), pytest.approx(20, abs=2))


def test_a_tide_over_a_slope_is_fitted_and_the_source_keeps_its_track():
    site = replace(site_named("slope"), uncertain=Uncertain(water_depth_m=4))
    rng, simulator, estimator = np.random.default_rng(0), simulator_of(site, deeper_m=2.5), Estimator(site)
    truths_m = np.array([0, 3800, 40]) + np.outer(range(6), (0, 3, 0))
    *_, before, last = (estimator.estimate(simulator.draw(rng, [(at_m, 10)], 8)) for at_m in truths_m)
    (source,) = last.sources
    assert source.reliable
    assert abs(source.range_m - truths_m[-1, 1]) < min(2 * source.sigma["range_m"], 100)
    assert source.track_id == before.sources[0].track_id


def test_sigma_holds_the_error_that_adiabatic_trials_leave_in_an_exact_ocean():
    site, truth_m = taken_as_exact(line_up_a_slope()), (2200, 3600, 9)
    site = replace(site, uncertain=Uncertain(water_depth_m=2), exact=site.exact - {"water_depth_m"})
    rng, simulator, estimator = np.random.default_rng(0), simulator_of(site), Estimator(site)
    *_, last = (estimator.estimate(simulator.draw(rng, [(truth_m, 15)], 6)) for _ in range(4))
    (source,) = last.sources
    assert source.reliable
    assert abs(source.range_m - np.hypot(*truth_m[:2])) < source.sigma["range_m"] < 50


def test_a_volume_array_places_a_source_and_the_slope_tells_its_two_sides_apart():
    source = source_found(volume_on_a_transect(), (700, 1700, 35), 15)
    assert (source.x_m, source.y_m, source.depth_m) == pytest.approx((700, 1700, 35), rel=0.03)
    assert not source.ambiguous


def test_a_string_over_a_grid_learns_bearing_and_says_when_two_are_alike():
    site = string_over_a_grid()
    source = source_found(site, (1400, 1500, 50), 15)
    assert (source.ambiguous, source.reliable) == (True, False)
    assert {np.sign(each.y_m) for each in (source, *source.alternatives)} == {-1, 1}
    northern = replace(site.search, region=replace(site.search.region, bearing_deg=(280, 440)))
    source = source_found(taken_as_exact(replace(site, search=northern)), (1400, 1500, 50), 15)
    assert abs(source.bearing_deg - 43) < min(2 * source.sigma["bearing_deg"], 8)


def test_the_simulator_tilts_a_flat_sites_seabed():
    site = site_named("soak")
    scene = Scene(site, [patrol(site)], mismatch=Mismatch(slope_deg=-0.5), as_spectra=True, duration_s=4)
    (sound,) = scene.sounds(0)
    sloping = replace(site, ocean=Mismatch(slope_deg=-0.5).ocean_of(site.ocean), uncertain=None)
    assert sloping.ocean.water_depth_at(0, 1000) == pytest.approx(80 - 8.727, abs=0.01)
    assert has_hit(Estimator(sloping).estimate(sound.message.spectra), scene.positions_m(2)[0])


def test_a_simulated_recording_is_located_and_its_figure_shows_the_seabed(tmp_path):
    recording, figure = tmp_path / "slope.wav", tmp_path / "fixes.svg"
    arguments = [SITE, "--source", "range_m=3500,depth_m=45", "--duration", 5, "--output", recording]
    result = CliRunner().invoke(simulator_app, ["stream", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    (source,) = json.loads(hydrofix("locate", SITE, recording, "--json", "--plot", figure).splitlines()[-1])[
        "sources"
    ]
    assert (source["range_m"], source["depth_m"]) == pytest.approx((3500, 45), rel=0.02)
    assert 'id="seabed"' in figure.read_text()


def test_check_and_field_draw_the_seabed(tmp_path):
    report = hydrofix("check", SITE, "--trials", 30, "--snr", 10, "--plot", tmp_path / "check.svg")
    assert "Seabed, 80 to 116 m deep" in report
    assert "100.0% of 30" in report
    hydrofix(
        "field",
        SITE,
        "--frequency",
        60,
        "--source",
        "0,0,30",
        "--plot",
        tmp_path / "field.svg",
        "--plot-range-m",
        6500,
    )
    assert all('id="seabed"' in (tmp_path / name).read_text() for name in ("check.svg", "field.svg"))


def test_a_fitted_site_keeps_its_chart(tmp_path):
    (tmp_path / "line.csv").write_text("range (km),depth\n0,120\n4.6,80\n")
    text = SITE.read_text().replace("[[0, 120], [4600, 80], [5000, 80], [6000, -10]]", '"line.csv"')
    (tmp_path / "site.toml").write_text(text)
    (tmp_path / "elsewhere").mkdir()
    fitted = tmp_path / "elsewhere" / "fitted.toml"
    fitted.write_text(
        fitted_site_text(load_site(tmp_path / "site.toml"), Calibration((("water_depth_m", (1.5,)),)))
    )
    assert load_site(fitted).ocean.seen_by(load_site(fitted).hydrophones).water_depth_at(
        0, 4600
    ) == pytest.approx(81.5)
