"""Made-up estimates and journals, and the lookout's routes served from this process."""

import json
import urllib.error
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from hydrofix.service.lookout import Lookout
from hydrofix.service.metrics import Metrics
from hydrofix.service.web.http import HttpServer
from hydrofix.service.worker import Worker
from tests.support.daemon import TIMEOUT_S, direct

# 2023-11-14T22:13:20Z.
EPOCH_NS = 1_700_000_000 * 10**9


def released_estimate(seq, time_s=None, range_m=1500.0):
    """Key for key as the first release journals one. With no range it has no source."""
    start_ns = EPOCH_NS + round((seq if time_s is None else time_s) * 1e9)
    unknown = dict.fromkeys(["bearing_deg", "x_m", "y_m"])
    place = {"range_m": range_m, "depth_m": 40.0, **unknown, "latitude_deg": None, "longitude_deg": None}
    source = {
        **place,
        "power": 0.9,
        "sigma": {"range_m": 5.0, "depth_m": 0.5, **unknown},
        "ambiguous": False,
        "alternatives": [],
        "on_edge": False,
        "track_id": 1,
        "track": {
            **place,
            "range_rate_m_s": 0.0,
            "depth_rate_m_s": 0.0,
            "x_rate_m_s": None,
            "y_rate_m_s": None,
        },
    }
    return {
        "v": 1,
        "site": "small",
        "site_version": "0123456789ab",
        "seq": seq,
        "start_ns": start_ns,
        "end_ns": start_ns + 2 * 10**9,
        "status": "ok" if range_m else "no_source",
        "reason": None,
        "channels_used": list(range(6)),
        "channels_excluded": {},
        "sources": [source] if range_m else [],
        "calibration": None,
    }


def estimate(seq, time_s=None, range_m=1500.0, *, kind="window", **source):
    message = released_estimate(seq, time_s, range_m) | {"run_id": "a", "kind": kind, "heard": bool(range_m)}
    for each in message["sources"]:
        each |= {"reliable": True, "doubts": [], "fit": 1.0, "emitted_ns": None, "zones": []} | source
    return message


def write_journal(path, messages):
    with path.open("w") as file:
        file.writelines(json.dumps(message) + "\n" for message in messages)


def fetch(url):
    """The status, headers and body."""
    try:
        with direct.open(url, timeout=TIMEOUT_S) as response:
            return response.status, response.headers, response.read()
    except urllib.error.HTTPError as error:
        return error.code, error.headers, error.read()


@contextmanager
def served_lookout(site):
    """The lookout, with the server's `url` and the `metrics` added to it."""
    metrics = Metrics()
    lookout = Lookout(site, metrics)
    server = _aside(HttpServer, "127.0.0.1:0", lookout.routes())
    lookout.url, lookout.metrics = server.url, metrics
    worker = Worker("http", server.step)
    try:
        yield lookout
    finally:
        worker.stop()
        _aside(server.close)


def _aside(function, *arguments):
    """Playwright runs an event loop of its own on the test's thread."""
    with ThreadPoolExecutor() as executor:
        return executor.submit(function, *arguments).result()
