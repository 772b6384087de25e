"""Short sounds recorded at sea, and where others put them."""

import csv

import numpy as np

from hydrofix import load_site
from hydrofix.formats.times import parse_time_ns
from tests.support.events import located
from tests.support.outside import shared

# The fixes of Xavier Mouy and others.
HORNBY_FIXES_M = [(-0.41, -0.26, 8.37), (-0.44, -0.25, 8.38), (-0.60, -0.29, 8.34)]


def hornby_sources(change=lambda site: site):
    folder = shared("sea-trials/hornby19")
    estimates = located(change(load_site(folder / "site.toml")), sorted(folder.glob("*.wav")))
    return [source for estimate in estimates for source in estimate.sources]


def florida_errors_m():
    """For each event with four arrivals or more. One that is not placed counts as infinitely wrong."""
    folder = shared("sea-trials/florida-bay")
    with (folder / "gps.csv").open() as file:
        rows = [(parse_time_ns(row["time"]), row["x_m"], row["y_m"]) for row in csv.DictReader(file)]
    times_ns, *track_m = np.array(rows, float).T
    errors_m = []
    for estimate in located(load_site(folder / "site.toml"), [folder / "arrivals.csv"]):
        if estimate.status == "no_source":
            errors_m.append(np.inf)
        for source in estimate.sources:
            x_m, y_m = (np.interp(source.emitted_ns, times_ns, each) for each in track_m)
            errors_m.append(np.hypot(source.x_m - x_m, source.y_m - y_m))
    return np.array(errors_m)
