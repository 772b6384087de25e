import csv
import io
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from hydrofix import Green, HalfSpace, InputError, Layer, Ocean
from hydrofix.cli.main import app
from hydrofix.propagation.rays.echoes import Images
from hydrofix.propagation.rays.eigenrays import find_eigenrays, ray_path
from hydrofix.propagation.rays.reflection import seabed_reflection
from hydrofix.propagation.rays.travel_times import SLOWNESS, build_travel_times

REFERENCE = Path(__file__).parents[2] / "reference" / "rays"
SHELF_PROFILE = ((0, 1519), (14, 1518), (28, 1499), (60, 1495))
DEEP_PROFILE = tuple(
    map(tuple, np.loadtxt(REFERENCE / "deep_profile.csv", delimiter=",", skiprows=1).tolist())
)
OCEANS = {
    "shelf": Ocean((Layer(60, SHELF_PROFILE),), basement=HalfSpace(1710, 1900, 0.7)),
    "deep": Ocean((Layer(3000, DEEP_PROFILE),), basement=HalfSpace(1570, 1550, 0.3)),
}
UNIFORM = Ocean((Layer(50, 1500),), basement=HalfSpace(1700, 1800, 0.5))


def site_text(ocean):
    (water,), seabed = ocean.water, ocean.basement
    return (
        f"[[ocean.water]]\nbottom_m = {water.bottom_m}\n"
        f"speed_m_s = {[list(pair) for pair in water.speed_m_s]}\n"
        f"[ocean.basement]\nspeed_m_s = {seabed.speed_m_s}\ndensity_kg_m3 = {seabed.density_kg_m3}\n"
        f"attenuation_db_per_wavelength = {seabed.attenuation_db_per_wavelength}\n"
    )


def run_arrivals(folder, ocean, source, point, *more):
    (folder / "site.toml").write_text(site_text(ocean))
    (folder / "points.csv").write_text(f"x_m,y_m,depth_m\n{point}\n")
    options = ["--frequency", "37500", "--source", source, "--points", str(folder / "points.csv"), *more]
    return CliRunner().invoke(app, ["arrivals", str(folder / "site.toml"), *options])


@pytest.mark.parametrize("name", OCEANS)
def test_the_command_gives_every_arrival_that_bellhop_found(name, tmp_path):
    with (REFERENCE / f"{name}.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["program"] == "BELLHOP"]
    pairs = groupby(rows, lambda row: (row["source_depth_m"], row["range_m"], row["receiver_depth_m"]))
    for (source_m, range_m, receiver_m), wanted in pairs:
        result = run_arrivals(tmp_path, OCEANS[name], f"0,0,{source_m}", f"0,{range_m},{receiver_m}", "--csv")
        found = list(csv.DictReader(io.StringIO(result.stdout)))
        times_s = [float(row["time_s"]) for row in found]
        assert times_s == sorted(times_s)
        for row in wanted:
            ray = found[np.abs(np.subtract(times_s, float(row["snell_time_s"]))).argmin()]
            assert float(ray["time_s"]) == pytest.approx(float(row["snell_time_s"]), abs=2e-6)
            for key in ("surface_bounces", "bottom_bounces"):
                assert ray[key] == row[key]
            for key in ("launch_deg", "arrival_deg"):
                assert float(ray[key]) == pytest.approx(float(row[key]), abs=0.05)
            assert abs(20 * np.log10(float(ray["amplitude"]) / float(row["amplitude"]))) < 0.3
            assert abs((float(ray["phase_deg"]) - float(row["phase_deg"]) + 180) % 360 - 180) < 2


@pytest.mark.parametrize(("receiver_m", "range_m"), [(35, 200), (20, 200), (45, 0), (5, 30)])
def test_in_uniform_water_the_rays_are_the_images(receiver_m, range_m):
    rays = find_eigenrays(UNIFORM, 5000, 20, receiver_m, range_m)
    direct_m = np.hypot(range_m, receiver_m - 20)
    delays_s, amplitudes = Images(UNIFORM, 1.0).echoes(20, receiver_m, range_m)
    order = delays_s.argsort()[:7]
    assert rays.times_s[:7] == pytest.approx(direct_m / 1500 + delays_s[order], abs=1e-9)
    strengths = abs(rays.amplitudes[:7]) * 4 * np.pi * direct_m
    assert np.sort(strengths) == pytest.approx(np.sort(amplitudes[order]), rel=0.05)


def test_over_sediment_the_rays_add_up_to_the_wave_field():
    # Thin, because a ray takes an echo from inside the sediment to spread like one from its top.
    sediment = Layer(50.4, ((50, 1560), (50.4, 1640)), 1600, 0.2)
    ocean = Ocean((Layer(50, 1500),), (sediment,), HalfSpace(1900, 2000, 0.3))
    rays = find_eigenrays(ocean, 3200, 20, 32, 25)
    exact = Green(ocean, 3200).between([0, 0, 20], [25, 0, 32], exact=True)[0, 0]
    total = (rays.amplitudes * np.exp(2j * np.pi * 3200 * rays.times_s)).sum()
    assert abs(total - exact) < 0.02 * abs(exact)


def test_a_quarter_wave_layer_of_the_mean_impedance_reflects_nothing():
    ocean = Ocean((Layer(50, 1500),), (Layer(50.4, 1600, 1875),), HalfSpace(2000, 3000))
    assert abs(seabed_reflection(ocean, 1000, np.zeros(1))[0]) < 1e-9
    assert abs(seabed_reflection(ocean, 2000, np.zeros(1))[0]) == pytest.approx(0.6)


@pytest.mark.parametrize(("name", "receiver_m", "furthest_m"), [("shelf", 40, 400), ("deep", 12, 4000)])
def test_the_table_holds_the_first_eigenray(name, receiver_m, furthest_m):
    table = build_travel_times(OCEANS[name], np.array([[0.0, 0, receiver_m]]), furthest_m, 37500, 0.01)
    for row, column in [(60, 0), (60, 40), (40, 150), (30, 77)]:
        depth_m, range_m = row * table.steps_m[0], column * table.steps_m[1]
        time_s = table.values[0, row, column, SLOWNESS] * np.hypot(range_m, depth_m - receiver_m)
        exact_s = find_eigenrays(OCEANS[name], 37500, depth_m, receiver_m, range_m).times_s[0]
        assert time_s == pytest.approx(exact_s, abs=5e-6)


def test_a_drawn_ray_ends_at_its_receiver():
    for launch_deg in find_eigenrays(OCEANS["shelf"], 37500, 57, 20, 450).launch_deg[:8]:
        assert ray_path(OCEANS["shelf"], 57, launch_deg, 450)[1][-1] == pytest.approx(20, abs=0.2)


def test_the_command_prints_a_table_and_draws(tmp_path):
    result = run_arrivals(
        tmp_path, OCEANS["shelf"], "0,0,57", "120,0,8", "--plot", str(tmp_path / "rays.png")
    )
    assert result.stdout.splitlines()[1].split()[3] == "0.0862350"
    assert (tmp_path / "rays.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    ("receiver_m", "range_m", "text"), [(51, 10, "outside the water"), (20, 0, "itself")]
)
def test_a_point_that_no_ray_reaches_is_refused(receiver_m, range_m, text):
    with pytest.raises(InputError, match=text):
        find_eigenrays(UNIFORM, 1000, 20, receiver_m, range_m)


def test_a_solid_basement_reflects_as_the_textbook_says():
    ocean = Ocean((Layer(50, 1500),), basement=HalfSpace(3000, 2400, shear_speed_m_s=1600))
    angles = np.radians([10, 25])  # from the normal, short of both critical angles
    pressure, shear = (np.arcsin(np.sin(angles) * speed / 1500) for speed in (3000, 1600))
    solid = 2400 * (
        3000 / np.cos(pressure) * np.cos(2 * shear) ** 2 + 1600 / np.cos(shear) * np.sin(2 * shear) ** 2
    )
    water = ocean.water[0].density_kg_m3 * 1500 / np.cos(angles)
    assert seabed_reflection(ocean, 500, np.sin(angles) / 1500) == pytest.approx(
        (solid - water) / (solid + water)
    )
