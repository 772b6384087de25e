import os
import subprocess
import sys

import pytest

NESTED_KERNELS = """
import numpy as np
from hydrofix.locate.uncertainty.covariance import _sandwich

rng = np.random.default_rng(0)
for channels in range(4, 24):
    probes, vectors = (rng.random((3 + n, 4, 2 * channels), "float32").view("complex64") for n in (1, 0))
    print([np.asarray(each).tolist() for each in _sandwich(probes, vectors, np.ones(channels), 3)])
"""
ONE_KERNEL = """
import logging
from hydrofix.propagation.modes.steps import _size2

logging.basicConfig(level=logging.INFO)
_size2(1j)
"""


def test_kernels_round_alike_when_just_compiled_and_when_cached(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiled, cached = (
        subprocess.check_output([sys.executable, "-c", NESTED_KERNELS], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert compiled == cached


def test_a_terminal_is_told_of_compiling_only_when_it_happens(tmp_path):
    def shown():
        reader, terminal = os.openpty()
        command = [sys.executable, "-c", ONE_KERNEL]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        subprocess.run(command, env=environment, stderr=terminal, check=True)
        os.write(terminal, b".")
        with open(reader, "rb", buffering=0) as screen, open(terminal):  # noqa: PTH123
            return screen.read(4096).decode()

    assert shown().count("compiling kernels") == 1
    assert shown() == "."


def test_kernels_work_where_no_cache_folder_can_be_written(tmp_path):
    # A file in a folder's place stops root too, which permissions would not.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "twice.py").write_text("from hydrofix.jit import kernel\nprint(kernel(lambda x: 2 * x)(21))")
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment["HOME"] = str(tmp_path / "home")
    assert subprocess.check_output([sys.executable, tmp_path / "twice.py"], env=environment) == b"42\n"


def run_a_kernel(cache, before=""):
    program = f"{before}\nfrom hydrofix.propagation.modes.steps import _size2\n"
    program += "print(_size2(3 + 4j), len(_size2.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_file_that_was_cut_short_is_made_again(tmp_path, pattern):
    run_a_kernel(tmp_path)
    for path in tmp_path.rglob(pattern):
        path.write_bytes(path.read_bytes()[:40])
    damaged, mended = run_a_kernel(tmp_path), run_a_kernel(tmp_path)
    assert (damaged.stdout, mended.stdout) == ("25.0 0\n", "25.0 1\n")
    assert "damaged" in damaged.stderr
    assert not mended.stderr


def test_kernels_work_on_a_disk_with_no_room_for_them(tmp_path):
    full = run_a_kernel(tmp_path, "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    assert full.stdout == "25.0 0\n"
    assert full.stderr.count("not cached") == 1
    assert not list(tmp_path.rglob("*.nbi"))
