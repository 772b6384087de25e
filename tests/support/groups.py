"""Three vertical arrays 3 km apart, and sources heard on them with no common phase."""

import numpy as np

from hydrofix import Green, load_site

CORNERS_M = ((0.0, 1732.0), (1500.0, -866.0), (-1500.0, -866.0))
_SITE = """
name = "triangle"
[[ocean.water]]
bottom_m = 80
speed_m_s = [[0, 1515], [20, 1512], [45, 1498], [80, 1495]]
[ocean.basement]
speed_m_s = 1700
density_kg_m3 = 1900
attenuation_db_per_wavelength = 0.3
[array]
positions_m = {positions}
groups = {groups}
[signal]
tones_hz = {tones}
window_s = 2.5
snapshot_s = 1
[search]
x_m = [-{reach}, {reach}]
y_m = [-{reach}, {reach}]
depth_m = [3, 75]
{more}
"""


def triangle_site(folder, *, sizes=(12, 12, 12), tones_hz=(70, 95, 125, 160, 200), reach_m=2500, more=""):
    positions = [
        [*at, round(depth, 2)]
        for at, size in zip(CORNERS_M, sizes, strict=True)
        for depth in np.linspace(8, 74, size).tolist()
    ]
    groups = [each.tolist() for each in np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])]
    path = folder / "triangle.toml"
    path.write_text(
        _SITE.format(positions=positions, groups=groups, tones=list(tones_hz), reach=reach_m, more=more)
    )
    return load_site(path)


def heard_by_groups(site, sources_m, snr_db, rng, *, ocean=None, off_m=0.0, snapshots=4):
    """Spectra for each source. Each group is moved, and has its own gain and a phase for each snapshot."""
    groups, receivers_m = site.hydrophones.groups, np.array(site.hydrophones.positions_m)
    greens = [Green(ocean or site.ocean, tone_hz) for tone_hz in site.signal.tones_hz]
    for source_m in sources_m:
        moved_m = receivers_m.copy()
        for group in groups:
            moved_m[list(group), :2] += rng.normal(0, off_m, 2)
        fields = np.array([green.between([source_m], moved_m)[0] for green in greens]).conj()
        fields *= 10 ** (snr_db / 20) / np.sqrt(np.median(abs(fields) ** 2, axis=1, keepdims=True))
        spectra = rng.normal(0, 0.5**0.5, (snapshots, *fields.shape, 2)) @ [1, 1j]
        for group in map(list, groups):
            spectra[:, :, group] += fields[:, group] * np.exp(
                2j * np.pi * rng.random((snapshots, len(fields), 1))
            )
            spectra[:, :, group] *= rng.uniform(0.5, 2)
        yield spectra
