"""The last release, taken from git, to run beside today's code.

    for environment in (released_environment(), os.environ):
        subprocess.run([sys.executable, "-m", "hydrofix", "locate", ...], env=environment)

A script that runs under both should use only the public names, as `python_says` does.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.support.outside import ROOT

RELEASE = "1f3d8d1"
_SOURCE_ROOTS = ("daemon", "simulators")


def released_source():
    """Its folder, which stays under build/ so that its kernels are compiled once."""
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        folder.parent.mkdir(exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(draft, filter="data")
        draft.rename(folder)
    return folder


def released_environment():
    """For a process in which `hydrofix` and `hydrofix_sim` are the release's."""
    roots = [str(released_source() / root) for root in _SOURCE_ROOTS]
    return os.environ | {"PYTHONPATH": os.pathsep.join(roots)}


def python_says(script, *arguments, environment=None):
    """The JSON that a script prints."""
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=environment, cwd=ROOT))
