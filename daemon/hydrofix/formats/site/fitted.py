"""Rewrites a site file with the values that self-calibration found, keeping its comments and layout."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import tomlkit

from hydrofix.errors import InputError
from hydrofix.formats.site import Site
from hydrofix.formats.site.array import read_array
from hydrofix.formats.site.document import SiteDocument, beside
from hydrofix.formats.site.loader import DAEMON_PATH_KEYS
from hydrofix.formats.text import read_text
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.inversion.parameters.parameter import DECIMALS, Toml
from hydrofix.ocean.hydrophones import Hydrophones


def fitted_site_text(site: Site, calibration: Calibration) -> str:
    """The site's file with the fitted values. `[uncertain]` keeps only what no fit has settled.

    Paths become absolute, so that the text loads wherever it is saved.
    """
    if site.path is None:
        raise InputError(f"the site {site.name} was not loaded from a file, so there is none to rewrite")
    document: Toml = tomlkit.parse(read_text(site.path))
    _drop_fitted_bounds(document)
    if "name" not in document:
        document["name"] = site.name
    rounded = tuple(
        (key, tuple(round(each, DECIMALS) for each in offsets)) for key, offsets in calibration.offsets
    )
    fitted = Calibration(rounded).applied_to(site.setup)
    for key, offsets in rounded:
        PARAMETERS[key].write(document, offsets, fitted)
    if fitted.hydrophones.positions_m != site.hydrophones.positions_m or (
        fitted.ocean.water_depth_m != site.ocean.water_depth_m
        and _follows_seabed(site.path, site.hydrophones)
    ):
        if site.origin and "latitude_deg" not in document["array"]:  # It came from the table now replaced.
            document["array"].update(asdict(site.origin))
        _place_hydrophones(document["array"], fitted.hydrophones)
    bottom_m = round(fitted.ocean.deepest_bottom_m, 9)
    for box in (document["search"], *document["ocean"].get("inclusions", ())):
        if box["depth_m"][1] > bottom_m:
            box["depth_m"][1] = bottom_m
    _make_paths_absolute(document, site.path)
    return tomlkit.dumps(document).rstrip() + "\n"


def _drop_fitted_bounds(document: Toml) -> None:
    """Places and clocks are never fitted, and a value that was exact still is."""
    bounds = document.get("uncertain", {})
    fitted = [key for key, bound in bounds.items() if key in PARAMETERS and bound]
    if len(fitted) == len(bounds):
        document.pop("uncertain", None)
    else:
        for key in fitted:
            del bounds[key]


def _follows_seabed(site_path: Path, hydrophones: Hydrophones) -> bool:
    """Whether the file's depths are worked out from the seabed's. The fit did not move them with it."""
    layout = read_array(SiteDocument(site_path))
    return layout.is_above_seabed or not np.array_equal(layout.positions_m, hydrophones.positions_m)


def _place_hydrophones(array: Toml, hydrophones: Hydrophones) -> None:
    key = "depths_m" if "depths_m" in array else "positions_m"
    moved = [round(z, 9) if key == "depths_m" else [x, y, round(z, 9)] for x, y, z in hydrophones.positions_m]
    if isinstance(array[key], str):
        array[key] = tomlkit.item(moved).multiline(True)
    for channel, place in enumerate(moved):
        array[key][channel] = place


def _make_paths_absolute(document: Toml, site_path: Path) -> None:
    places = [
        (document["ocean"], "env_file"),
        (document["array"], "depths_m"),
        (document["array"], "positions_m"),
        *((layer, "speed_m_s") for layer in document["ocean"].get("water", ())),
        *((profile, "speed_m_s") for profile in document["ocean"].get("profiles", ())),
        *((document["ocean"].get("bathymetry", {}), key) for key in ("transect_m", "grid")),
        *((document.get("daemon", {}), key) for key in DAEMON_PATH_KEYS),
    ]
    for table, key in places:
        if isinstance(table.get(key), str):
            table[key] = beside(site_path, table[key]).as_posix()
