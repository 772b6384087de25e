"""Keeps the fitted ocean in `state_dir`, so that it outlives a restart."""

import hashlib
import json
import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration
from hydrofix.pipeline.basis import basis_of

log = logging.getLogger(__name__)

VERSION = 1
# An unchanged fit is written again this often, so that its time says when it was last in use.
_REFRESH_S = 60.0
# A tide of 4 m moves the surface by up to 0.2 m in this time.
_FRESH_S = 600.0
_MAX_BYTES = 16 * 2**20


def default_state_dir() -> Path:
    if chosen := os.environ.get("HYDROFIX_STATE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state", "hydrofix").expanduser()


def state_file(site: Site) -> Path:
    """Each site file has its own. The way from the folder names it, so the two can be moved together."""
    folder, way = site.daemon.state_dir or default_state_dir(), str((site.path or Path(site.name)).absolute())
    with suppress(ValueError):  # there is no way from another drive
        way = os.path.relpath(way, folder)
    return folder / f"{Path(way).stem[:60]}-{hashlib.sha256(os.fsencode(way)).hexdigest()[:12]}.json"


class State:
    """A file that cannot be read or written costs only the time to fit again."""

    def __init__(self, on_error: Callable[[], None]) -> None:
        self._on_error = on_error
        self._kept: Calibration | None = None
        self._kept_s = 0.0
        self._is_failing = False

    def resume(self, site: Site) -> Calibration | None:
        if not site.uncertain:
            return None
        try:
            path = state_file(site)
            stored = _read(path)
            if stored["basis"] != basis_of(site):
                log.info("the ocean, the array or [uncertain] has changed since %s, so fitting anew", path)
                return None
            calibration = TypeAdapter(Calibration).validate_python(stored["calibration"])
            age_s = time.time() - stored["saved_s"]
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, RuntimeError, ValueError) as error:
            log.warning("the kept ocean cannot be used, so fitting anew: %s", error)
            self._on_error()
            return None
        if abs(age_s) <= _FRESH_S:
            log.info("resuming the ocean that was fitted before, from %s", path)
            return calibration
        log.info(
            "starting from the ocean in %s, which is %.1f h old and must settle again", path, age_s / 3600
        )
        return replace(calibration, settled=False)

    def keep(self, site: Site, calibration: Calibration) -> None:
        """For each window. It writes only when there is something new to say."""
        if not site.uncertain or not (calibration.settled or calibration.offsets):
            return
        if calibration == self._kept and time.monotonic() - self._kept_s < _REFRESH_S:
            return
        self._kept, self._kept_s = calibration, time.monotonic()
        stored = {"v": VERSION, "site": site.name, "basis": basis_of(site), "saved_s": time.time()}
        try:
            _write(state_file(site), stored | {"calibration": asdict(calibration)})
        except (OSError, RuntimeError) as error:  # the second where the user has no home
            if not self._is_failing:
                log.warning("the fitted ocean is not kept (%s): set state_dir to a writable folder", error)
            self._is_failing = True
            self._on_error()
        else:
            self._is_failing = False


def _digest(stored: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(stored, sort_keys=True).encode()).hexdigest()


def _read(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, suppress(ValueError):
        stored = json.loads(file.read(_MAX_BYTES))
        if isinstance(stored, dict) and stored.pop("sha256", None) == _digest(stored):
            if stored.get("v") == VERSION:
                return stored
            raise OSError(f"{path} is of version {stored.get('v')}, and this release reads {VERSION}")
    raise ValueError(f"{path} is damaged")


def _write(path: Path, stored: dict[str, Any]) -> None:
    """After a kill or a power cut, the file is either the old one or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    try:
        with draft.open("w", encoding="ascii") as file:
            json.dump(stored | {"sha256": _digest(stored)}, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
