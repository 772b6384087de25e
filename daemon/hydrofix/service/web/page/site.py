"""What the page needs to know of the site: what it listens to, and what its chart shows."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hydrofix.formats.site import Site
from hydrofix.formats.site.listening import bands_hz, named_tones_hz, whole_band_hz
from hydrofix.locate.doubts import DOUBTS
from hydrofix.locate.space import Space
from hydrofix.service.sound.audible import shift_hz
from hydrofix.service.web.page.contours import describe_seabed


def describe_site(site: Site) -> dict[str, Any]:
    bounds_m = _bounds_m(site)
    return {
        "name": site.name,
        "frames": site.daemon.frames,
        "has_windows": site.has_windows,
        "has_events": site.events is not None,
        "has_clips": site.daemon.clips_dir is not None,
        "hop_s": site.signal.hop_s,
        "tones_hz": named_tones_hz(site),
        "bands_hz": bands_hz(site),
        "shift_hz": shift_hz(whole_band_hz(site)),
        "vertical": site.hydrophones.is_vertical,
        "hydrophones_m": site.hydrophones.positions_m,
        "ignored": site.ignore_channels,
        "origin": site.origin and asdict(site.origin),
        "region": asdict(site.search.region),
        "zones": [asdict(zone) for zone in site.zones],
        "bounds_m": bounds_m,
        "seabed": describe_seabed(site.ocean, bounds_m),
        "doubts": DOUBTS,
    }


def _bounds_m(site: Site) -> list[list[float]]:
    """`[[west, south], [east, north]]`, round the region and the hydrophones."""
    space = Space(site.search.region, site.hydrophones)
    reach_m = space.range_m[1]
    corners_m = [[-reach_m] * 3, [reach_m] * 3] if space.vertical else space.bounding_box_m()
    points_m = np.vstack([*corners_m, site.hydrophones.positions_m])[:, :2]
    return [points_m.min(axis=0).tolist(), points_m.max(axis=0).tolist()]
