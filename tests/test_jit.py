import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from hydrofix.locate.uncertainty import _sandwich

rng = np.random.default_rng(0)
for channels in range(4, 24):
    probes, beams = (rng.random((3 + n, 4, 2 * channels), "float32").view("complex64") for n in (1, 0))
    print([np.asarray(each).tolist() for each in _sandwich(probes, beams, np.ones(channels), 3)])
"""


def test_kernels_round_alike_when_just_compiled_and_when_cached(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiled, cached = (
        subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert compiled == cached
