"""What tests need from outside the project. Where it is absent they skip, and in CI they fail."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
SITES = ROOT / "tests" / "sites"
FIELD_FILES = ROOT / "tests" / "field_files"


def shared(relative_path):
    path = SHARED / relative_path
    if not path.exists():
        _lacking(f"../shared/{relative_path}, which belongs to others and is not in the project")
    return path


def program(name):
    return shutil.which(name) or _lacking(f"the program {name}")


def _lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
