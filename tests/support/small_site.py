"""A site that is quick to serve, for tests of the daemon rather than of the sea. It suits feeds.py."""

import numpy as np

from hydrofix.formats.site.loader import load_site
from hydrofix.stream.messages import Spectrum
from hydrofix_sim.spectra import SpectraSimulator
from tests.support.feeds import SIGNAL

SOURCE_M = (0, 1500, 40)


def write_small_site(folder, daemon="", *, tones_hz=SIGNAL.tones_hz, speed_m_s=1500, array=""):
    path = folder / "site.toml"
    path.write_text(f"""
name = "small"

[[ocean.water]]
bottom_m = 100
speed_m_s = {speed_m_s}

[ocean.basement]
speed_m_s = 1700
density_kg_m3 = 1800
attenuation_db_per_wavelength = 0.2

[array]
depths_m = [15, 30, 45, 60, 75, 90]
{array}

[signal]
tones_hz = {list(tones_hz)}
window_s = {SIGNAL.window_s}
snapshot_s = {SIGNAL.snapshot_s}
hop_s = {SIGNAL.hop_s}

[search]
range_m = [1000, 2000]
depth_m = [5, 95]

[daemon]
{daemon}
""")
    return path


def source_spectrum(site_file, seq=0, sender="spectra", snapshots=8):
    """A loud source at SOURCE_M."""
    site = load_site(site_file)
    simulator = SpectraSimulator(site.ocean, site.hydrophones, site.signal.tones_hz)
    return Spectrum(
        sender=sender,
        seq=seq,
        time_ns=seq * 10**9,
        channels=tuple(range(6)),
        tones_hz=site.signal.tones_hz,
        spectra=simulator.draw(np.random.default_rng(seq), [(SOURCE_M, 30)], snapshots),
    )
