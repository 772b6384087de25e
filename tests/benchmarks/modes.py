"""The mode solver against pykrak, on the SWellEx-96 ocean at the shelf's 13 tones.

Both sides find wavenumbers and shapes, in CPU time, after compiling. Errors are against the reference
wavenumbers, which exist at three of the tones. pykrak takes loss to first order, so no setting of it
meets the reference's tolerance. The target is held against each setting whose mesh alone would.
"""

import json
import os
import subprocess
import sys
import time
import timeit
from pathlib import Path

import numpy as np

from hydrofix.formats.site.loader import load_ocean
from hydrofix.propagation.modes.solver import solve_modes
from tests.benchmarks.report import Row, report
from tests.support.outside import ROOT, SHARED, SITES

CASES = SHARED / "reference" / "modes"
REFERENCE_TONES_HZ = (49, 148, 388)
TOLERANCE_PER_M = 1e-6
PYKRAK = ("pykrak==3.0.1", "numpy<2.3")
# pykrak halves its mesh until the phase is right at this range.
PYKRAK_RANGES_M = {"on one mesh": 0.0, "on two meshes": 1.0, "refining for 1000 km, as the file asks": 1e6}


def run():
    if not CASES.exists():
        return [Row("Modes against pykrak", "not run: needs ../shared/reference/modes")]
    ocean, _ = load_ocean(CASES / "swellex_388" / "case.env")
    _, tones_hz = load_ocean(SITES / "shelf.toml")
    seconds, wavenumbers = time_ours(ocean, tones_hz)
    error, accuracy = judge(tones_hz, wavenumbers)
    workload = "Modes of SWellEx-96 at 13 tones"
    rows = [Row(workload, f"{1e3 * seconds:.1f} ms; {accuracy}", "within 1e-6 /m", error <= TOLERANCE_PER_M)]
    runs = time_pykrak(ocean, tones_hz)
    for setting, (their_seconds, theirs) in zip(PYKRAK_RANGES_M, runs, strict=True):
        ratio, (_, accuracy) = their_seconds / seconds, judge(tones_hz, theirs)
        pairs = zip(theirs, runs[-1][1], strict=True)
        mesh_error = max(abs(k[: len(finest)] - finest[: len(k)]).max() for k, finest in pairs)
        detail = f"{1e3 * their_seconds:.0f} ms; {accuracy}; {mesh_error:.0e} /m from its finest run"
        target = ("10×", ratio >= 10) if mesh_error <= TOLERANCE_PER_M else ("its mesh is too coarse",)
        rows.append(Row(f"The same, against pykrak {setting}", f"{ratio:.1f}× ({detail})", *target))
    return rows


def time_ours(ocean, tones_hz):
    depths_m = np.arange(0.0, ocean.sediment[0].bottom_m)

    def solve():
        every = [solve_modes(ocean, tone_hz) for tone_hz in tones_hz]
        for modes in every:
            modes.shapes(depths_m)
        return [modes.wavenumbers_per_m for modes in every]

    wavenumbers = solve()
    return min(timeit.repeat(solve, timer=time.process_time, number=1, repeat=10)), wavenumbers


def judge(tones_hz, wavenumbers):
    """The worst error, which is infinite if a count is wrong, and a statement of both."""
    worst, wrong_counts = 0.0, 0
    for tone_hz in REFERENCE_TONES_HZ:
        _, real, imag = np.loadtxt(CASES / f"swellex_{tone_hz}" / "modes.csv", delimiter=",", skiprows=1).T
        found = wavenumbers[tones_hz.index(tone_hz)]
        found = found.real + 1j * abs(found.imag)  # pykrak has the other sign of time
        wrong_counts += len(found) != len(real)
        worst = max(worst, abs((real + 1j * imag)[:, None] - found).min(axis=1).max())
    counts = f", wrong count at {wrong_counts} of 3 tones" if wrong_counts else ""
    return np.inf if wrong_counts else worst, f"worst error {worst:.0e} /m{counts}"


def time_pykrak(ocean, tones_hz):
    def db_per_m_khz(medium):
        return float(medium.absorption.db_per_m_at(1000.0)[0]) if medium.absorption else 0.0

    layers, basement = ocean.layers, ocean.basement
    job = {
        "z": [layer.profile[0].tolist() for layer in layers],
        "c": [layer.profile[1].tolist() for layer in layers],
        "rho": [[layer.density_kg_m3 / 1000] * len(layer.speed_m_s) for layer in layers],
        "loss": [[db_per_m_khz(layer)] * len(layer.speed_m_s) for layer in layers],
        "basement": [basement.speed_m_s, basement.density_kg_m3 / 1000, db_per_m_khz(basement)],
        "low": ocean.min_phase_speed_m_s,
        "high": ocean.max_phase_speed_m_s,
        "tones_hz": tones_hz,
        "ranges_m": list(PYKRAK_RANGES_M.values()),
        "repeats": 3,
    }
    command = [pykrak_python(), "-I", Path(__file__).with_name("pykrak_runner.py")]
    settings = os.environ | {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output(command, input=json.dumps(job), text=True, env=settings)
    return [
        (run["seconds"], [np.array(real) + 1j * np.array(imag) for real, imag in run["k"]])
        for run in json.loads(output.splitlines()[-1])
    ]


def pykrak_python():
    """pykrak needs an older numpy than ours, so it gets an environment of its own."""
    folder = ROOT / ".venv-pykrak"
    python, installed = folder / "bin" / "python", folder / ".installed"
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PYKRAK], check=True, stdout=sys.stderr)
        installed.touch()
    return python


if __name__ == "__main__":
    sys.exit(report({"modes": run}, []))
