import subprocess

import numba
import pytest
from typer.testing import CliRunner

from hydrofix import rehearsal
from hydrofix.cli.main import app
from tests.support.outside import SITES
from tests.support.release import python_says

SIGNATURES = """
import json, sys
import numpy as np
from numba.core.registry import CPUDispatcher
from hydrofix import Estimator
from hydrofix.rehearsal import rehearse
from tests.support.scenes import site_named

def in_use():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("hydrofix.")]
    kernels = {each for one in modules for each in vars(one).values() if isinstance(each, CPUDispatcher)}
    return sorted(f"{each.__name__}{types}" for each in kernels for types in each.signatures)

if sys.argv[1] == "rehearsal":
    rehearse()
    print(json.dumps(in_use()))
else:
    estimator = Estimator(site_named("soak"))
    ready = in_use()
    for snapshots in (1, 8, 40):
        estimator.estimate(np.random.default_rng(0).normal(size=(snapshots, 4, 16)) + 0j)
    print(json.dumps([ready, in_use()]))
"""


def test_the_rehearsal_compiles_just_the_later_kernels_of_a_start_and_no_window_needs_more():
    rehearsed, (ready, later) = python_says(SIGNATURES, "rehearsal"), python_says(SIGNATURES, "start")
    assert set(rehearsed) <= set(ready)
    assert len(rehearsed) > len(ready) / 3
    assert later == ready


@pytest.mark.parametrize(("cores", "compiles", "started"), [(2, True, 1), (2, False, 0), (1, True, 0)])
def test_a_second_process_runs_only_while_there_is_compiling_and_a_core_to_spare(
    monkeypatch, cores, compiles, started
):
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(rehearsal, "usable_threads", lambda: cores)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1]
    )
    with rehearsal.compiling_ahead():
        for _ in range(2 * compiles):
            numba.njit(lambda: 1)()
    assert [each.args[-1] for each in processes] == ["hydrofix.rehearsal"] * started
    assert all(each.returncode is not None for each in processes)


def test_compile_leaves_a_sites_tables_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HYDROFIX_CACHE_DIR", str(tmp_path))
    assert CliRunner().invoke(app, ["compile"]).exit_code == 0
    ordinary = set(tmp_path.iterdir())
    assert CliRunner().invoke(app, ["compile", str(SITES / "soak.toml")]).exit_code == 0
    assert set() < ordinary < set(tmp_path.iterdir())
    assert CliRunner().invoke(app, ["compile", str(tmp_path / "none.toml")]).exit_code == 2
