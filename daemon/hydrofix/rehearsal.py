"""Compiling on two cores: a second process runs the later kernels on made-up data, which fills their cache.

A first start compiles the modes, the tables and then the search. The second process begins at the other end.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numba.core import event

from hydrofix.arrays import Reals
from hydrofix.cores import usable_threads
from hydrofix.jit import has_cache
from hydrofix.locate.ambient import share_likelihoods
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.match import unit_match
from hydrofix.locate.detection.result import Detection
from hydrofix.locate.search.grid import SearchGrid
from hydrofix.locate.search.leading import leading_powers
from hydrofix.locate.search.multilevel import multilevel_search
from hydrofix.locate.settings import Region
from hydrofix.locate.space import Space
from hydrofix.locate.uncertainty.covariance import bartlett_spread, probe_points
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.replicas import to_blocks
from hydrofix.tracking.tracker import Tracker


class _Starter(event.Listener):  # type: ignore[misc]
    process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: object) -> None:
        if self.process is None and usable_threads() > 1 and has_cache(probe_points):
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                command = [sys.executable, "-P", "-m", __name__]
                self.process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Starts the second process if anything has to be compiled inside. Nothing ever waits for it."""
    starter = _Starter()
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        if starter.process:
            starter.process.kill()
            starter.process.wait()


def rehearse() -> None:
    tracker, detection = Tracker(), Detection(np.ones(3), 1.0, np.eye(3), (1.0, 1.0), 0.1, False, ())
    for second in range(2):
        tracker.update(second * 10**9, [detection])

    space = Space(Region((0, 1), range_m=(0, 1)), Hydrophones(((0.0, 0.0, 1.0), (0.0, 0.0, 2.0))))
    fields = np.random.default_rng(0).random((4, 4, 8), np.float32).view(np.complex64)
    data = DataVectors.of(fields)
    bartlett_spread(space, data, probe_points(np.full((1, 7), 0.5), space.upper_edge), fields)
    share_likelihoods(fields, np.ones((4, 4, 4)), np.ones((4, 4)))
    unit_match(fields[0], data.vectors, data.used, data.tones_heard)

    def score(points: Reals) -> Reals:
        return np.asarray(2 - (points**2).sum(axis=1))

    grid = SearchGrid(np.zeros(2), np.linspace(0, 1, 3), np.linspace(0, 1, 3))
    first_level = leading_powers(lambda _: np.ones(grid.shape, np.float32), data.vectors, data.channels)
    multilevel_search(score, space, grid, first_level)
    data.bartlett_powers(to_blocks(fields))


if __name__ == "__main__":
    rehearse()
