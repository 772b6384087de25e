"""`make bench`: every timing, side by side in one run. Name parts to run only those."""

import sys
from pkgutil import resolve_name

from tests.benchmarks.report import report

# Each is "file:function", gives rows of the report, and is imported only when it runs.
PARTS = {
    "shelf": "search:shelf",
    "faithfulness": "search:faithfulness",
    "volume": "search:volume",
    "scaling": "search:scaling",
    "paper": "paper:speed",
    "first-fit": "calibration:first_fit",
    "long-line": "calibration:long_line",
    "modes": "modes:run",
    "slope-window": "slopes:window",
    "slope-build": "slopes:build",
    "ingest": "ingest:run",
    "memory": "memory:run",
    "watch": "watch:run",
    "events": "events:cost",
    "archive": "archive:run",
    "start-up": "start_up:run",
    "first-minute": "start_up:first_minute",
}


def _part(place):
    return lambda: resolve_name(f"tests.benchmarks.{place}")()


if __name__ == "__main__":
    sys.exit(report({name: _part(place) for name, place in PARTS.items()}, sys.argv[1:]))
