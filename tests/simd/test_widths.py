import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from hydrofix import InputError
from hydrofix.jit import kernel
from hydrofix.propagation.modes import sums
from hydrofix.simd import SIMD_WIDTH, load, phasor, store
from hydrofix.simd.width import wanted_width
from tests.support.outside import ROOT

A_SEARCH = """
import json
import numpy as np
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.settings import Region
from hydrofix.simd import SIMD_WIDTH
from tests.support.scenes import locator_of, random_positions, site_named

site = site_named("line", region=Region((2, 98), range_m=(900, 1200), bearing_deg=(20, 60)))
locator = locator_of(site)
replicas = locator.tables.replicas(random_positions(site, np.random.default_rng(0), 19))
spectra = replicas[:2].conj()
spectra[:, :, 3] = 0
result = {
    "width": SIMD_WIDTH,
    "replicas": replicas.view("f4").tolist(),
    "first_level": locator.tables.first_level(Bartlett(DataVectors.of(spectra))).tolist(),
    "best_m": locator.locate(spectra).best_m.tolist(),
}
"""
NO_VECTORS_IN_LLVMLITE = "import llvmlite.ir, numba\ndel llvmlite.ir.VectorType"


def phasors(turns, nepers, out):
    for first in range(0, len(turns), SIMD_WIDTH):
        real, imag = phasor(load(turns, (first,)), load(nepers, (first,)))
        store(out, (0, first), real)
        store(out, (1, first), imag)


def test_the_vector_phasor_is_the_complex_exponential():
    turns, nepers = np.linspace([-300, 0], [300, 8], 4096, dtype=np.float32).T.copy()
    out = np.empty((2, len(turns)), np.float32)
    kernel(phasors)(turns, nepers, out)
    assert np.abs(out[0] + 1j * out[1] - np.exp(2j * np.pi * turns.astype(float) - nepers)).max() < 2e-5


@pytest.mark.parametrize(("features", "width"), [("+avx2,+avx512f", 16), ("+avx2,-avx512f", 8), ("+neon", 8)])
def test_a_vector_is_as_wide_as_the_targets_registers(monkeypatch, features, width):
    monkeypatch.delenv("HYDROFIX_SIMD_WIDTH", raising=False)
    monkeypatch.setattr(numba.config, "CPU_FEATURES", features)
    assert wanted_width() == width
    monkeypatch.setenv("HYDROFIX_SIMD_WIDTH", "1")
    assert wanted_width() == 1
    monkeypatch.setenv("HYDROFIX_SIMD_WIDTH", "3")
    with pytest.raises(InputError, match="HYDROFIX_SIMD_WIDTH is '3': give 1 or 8 or 16"):
        wanted_width()


def assert_searches_alike(before, width):
    """In a process that starts with `before`. Gives what it logged."""
    here = {}
    exec(A_SEARCH, here)
    command = [sys.executable, "-c", f"{before}\n{A_SEARCH}\nprint(json.dumps(result))"]
    environment = os.environ | {"HYDROFIX_SIMD_WIDTH": ""}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    ours, theirs = here["result"], json.loads(done.stdout)
    assert theirs["width"] == width
    # The scan leaves out weak modes by blocks of columns, and so by the width.
    for key, share in ("replicas", 3e-5), ("first_level", 0.02), ("best_m", 1e-5):
        assert np.abs(np.subtract(ours[key], theirs[key])).max() < share * np.abs(ours[key]).max()
    return done.stderr


def test_the_other_vector_width_gives_the_same_search():
    width = 8 if SIMD_WIDTH == 16 else 16
    assert not assert_searches_alike(f"import os\nos.environ['HYDROFIX_SIMD_WIDTH'] = '{width}'", width)


def test_an_llvmlite_without_vectors_gives_the_same_search_in_plain_numba_and_says_so():
    assert "slower" in assert_searches_alike(NO_VECTORS_IN_LLVMLITE, 1)


@pytest.mark.skipif(SIMD_WIDTH == 1, reason="vectors are switched off")
def test_the_scans_inner_loop_compiles_to_vector_instructions():
    add = numba.njit(sums._add_depth_powers.py_func)  # numba shows no code that came from its cache
    shapes, powers = np.ones((1, sums.DEPTHS_AT_ONCE), "f4"), np.ones((sums.DEPTHS_AT_ONCE, SIMD_WIDTH), "f4")
    add(shapes, 0, 1, np.ones((1, 2, SIMD_WIDTH), "f4"), powers, powers)
    products = [line for line in add.inspect_llvm(add.signatures[0]).splitlines() if " fmul " in line]
    assert len(products) >= 16
    assert all(f"<{SIMD_WIDTH} x float>" in line for line in products)
