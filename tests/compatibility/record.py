"""Records in released/ what the release offers and gives.

    .venv/bin/python -m tests.compatibility.record

Record again only to add a case, or for a new release. A test that fails means that a promise is broken.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.release import released_environment, released_source


def record(folder):
    import numpy as np

    import hydrofix
    from tests.compatibility import interface, uses

    assert Path(hydrofix.__file__).is_relative_to(released_source())
    released, rng = interface.RELEASED, np.random.default_rng(0)
    shutil.rmtree(released, ignore_errors=True)
    released.mkdir()
    subprocess.run([sys.executable, "-m", "hydrofix", "init", interface.STARTER], check=True)
    spectra = {
        name: heard(rng, hydrofix.load_site(interface.SITE_FILES[case.site]), case.sources_m)
        for name, case in uses.CASES.items()
    }
    np.savez(released / "spectra.npz", **spectra)

    served = uses.serve(folder / "journal.jsonl")
    shutil.copy(folder / "journal.jsonl", released)
    estimates = uses.estimates(folder)
    estimates["recording"], columns = uses.printed(folder)
    records = {
        "commands": interface.commands(),
        "signatures": interface.signatures(),
        "sites": {name: interface.site_as_read(path) for name, path in interface.SITE_FILES.items()},
        "estimates": estimates,
        "names": {"routes": served.routes, "metrics": served.metrics, "columns": columns},
    }
    for name, entries in records.items():
        lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
        (released / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def heard(rng, site, sources_m):
    """Four snapshots, 20 dB over the noise. The first source has the amplitude that `misfit` assumes."""
    import numpy as np

    from hydrofix_sim.spectra import SpectraSimulator

    arrivals = SpectraSimulator(site.ocean, site.hydrophones, site.signal.tones_hz).arrivals(sources_m)
    amplitudes = np.exp(2j * np.pi * rng.random((4, *arrivals.shape[:2])))
    amplitudes[:, 0] = 1
    spectra = np.einsum("sqt,qtc->stc", amplitudes, arrivals)
    spectra += 0.07 * spectra.std() * (rng.normal(size=(*spectra.shape, 2)) @ [1, 1j])
    spectra[..., list(site.invert_channels)] *= -1
    return spectra.astype(np.complex64)


if __name__ == "__main__":
    # Before hydrofix is imported, so that this process and the daemon both run the release's code,
    # with its own tests/support.
    os.environ.update(released_environment())
    sys.path[:0] = [*os.environ["PYTHONPATH"].split(os.pathsep), str(released_source())]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HYDROFIX_CACHE_DIR"] = folder
        record(Path(folder))
