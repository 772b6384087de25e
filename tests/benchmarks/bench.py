"""`make bench`: every timing, side by side in one run. Name parts to run only those."""

import sys

from tests.benchmarks import archive, ingest, modes, search, start_up
from tests.benchmarks.report import report

PARTS = {
    "shelf": search.shelf,
    "faithfulness": search.faithfulness,
    "volume": search.volume,
    "scaling": search.scaling,
    "modes": modes.run,
    "ingest": ingest.run,
    "archive": archive.run,
    "start-up": start_up.run,
}

if __name__ == "__main__":
    sys.exit(report(PARTS, sys.argv[1:]))
