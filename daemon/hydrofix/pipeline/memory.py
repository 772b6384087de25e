"""The most memory that a site will take, and what would bring it inside the limit."""

import gc
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hydrofix import limits
from hydrofix.errors import InputError
from hydrofix.formats.site import Site
from hydrofix.locate.search.cost import TableCost
from hydrofix.stream.grid import Grid

# Self-calibration keeps the tables in use and the next, and tries other oceans. Up to three alternatives have
# tables of a few tones.
KEPT_TABLE_SETS = 2
_SETS_WITH_TRIALS = KEPT_TABLE_SETS + 3
# A window's spectra are copied as they are joined, queued, shown and factorised, and a few are kept to fit.
_WINDOW_COPIES, _FITTED_WINDOW_COPIES = 10, 6
# What Python spends on keeping one snapshot.
_SNAPSHOT_OVERHEAD_BYTES = 1024
# The least piece of work is a block of replicas, with its copies in double precision.
_REPLICA_COPIES = 200
# A changed site gets a grid of its own, so advice leaves this share of the room unused.
_ADVICE_MARGIN = 0.15
_SHARES = 0.97 ** np.arange(1, 400)


def require_room(
    size_bytes: float, reservation: limits.Reservation, remedies_for: Callable[[float], Iterator[str]]
) -> None:
    """`remedies_for` gives edits that would each bring the size down to so many bytes."""
    if size_bytes > reservation.room_bytes:
        gc.collect()  # a site that was replaced may not have been freed yet
    room_bytes, limit_bytes = reservation.room_bytes, limits.memory_limit_bytes()
    if size_bytes <= room_bytes:
        return
    needed_gib = math.ceil(10 * (limit_bytes - room_bytes + size_bytes) / 2**30) / 10
    remedies = list(remedies_for((1 - _ADVICE_MARGIN) * room_bytes))
    beside = ""
    if limits.FIXED_BYTES + size_bytes <= limit_bytes:
        beside, remedies = " beside the site in use", ["restart the daemon", *remedies]
    enough_gib = math.ceil(needed_gib * (1 + _ADVICE_MARGIN))
    remedies.append(f"set {limits.MEMORY_VARIABLE}={enough_gib} in the environment")
    raise InputError(
        f"this site would take the process to {needed_gib:g} GiB{beside}, and the limit is "
        f"{limit_bytes / 2**30:g} GiB: {'; or '.join(remedies)}"
    )


class SiteCost:
    """In bytes, beside the `limits.FIXED_BYTES` that any site takes."""

    def __init__(self, site: Site, tones_hz: Sequence[float], tables: TableCost) -> None:
        self._site, self._tones_hz, self._tables = site, sorted(tones_hz), tables
        self.size_bytes = self._bytes()

    def require_room(self, reservation: limits.Reservation) -> None:
        require_room(self.size_bytes, reservation, self._remedies)

    def _bytes(self, tones: float = 1.0, region: float = 1.0, window: float = 1.0) -> float:
        """With these shares of the tones, of the grid's cells and of the window's length."""
        site, tables = self._site, self._tables
        # The highest tones go first, and what each of the rest takes falls at least in step with the highest.
        highest = self._tones_hz[math.ceil(tones * len(self._tones_hz)) - 1] / self._tones_hz[-1]
        one_set = tones * highest * (tables.model_bytes + region * tables.scan_bytes)
        one_set += region * tables.cell_bytes
        snapshot_bytes = 8 * tones * len(self._tones_hz) * len(site.hydrophones)
        snapshots, held = 1.0, 0.0
        if site.signal.window_s:
            grid = Grid.of(site.signal)
            snapshots, held = window * len(grid.snapshot_starts_ns(0)), window * grid.snapshots_held
        copies = _WINDOW_COPIES + _FITTED_WINDOW_COPIES * bool(site.uncertain)
        return (
            one_set * (_SETS_WITH_TRIALS if site.uncertain else 1)
            + snapshot_bytes * (copies * snapshots + _REPLICA_COPIES)
            + (snapshot_bytes + _SNAPSHOT_OVERHEAD_BYTES) * held
        )

    def _remedies(self, room_bytes: float) -> Iterator[str]:
        """Each is enough by itself."""
        signal, region, tones_hz = self._site.signal, self._site.search.region, self._tones_hz

        def largest(cost_of: Callable[[float], float]) -> float:
            return next((share for share in _SHARES.tolist() if cost_of(share) <= room_bytes), 0.0)

        if count := int(largest(lambda share: self._bytes(tones=share)) * len(tones_hz)):
            if signal.band_hz and count > 1:
                yield f"set band_hz = [{signal.band_hz[0]:g}, {_rounded_down(tones_hz[count - 1]):g}]"
            else:
                yield f"keep only the lowest {count} of the tones"
        edges_m = self._tables.grid.along
        share = largest(lambda share: self._bytes(region=share))
        if cells := int(share * (len(edges_m) - 1)):
            key, span_m = ("range_m", region.range_m) if region.range_m else ("y_m", region.y_m)
            if span_m and span_m[0] == edges_m[0] < _rounded_down(edges_m[cells]):
                yield f"set {key} = [{span_m[0]:g}, {_rounded_down(edges_m[cells]):g}]"
            else:
                yield f"search {share:.0%} of the region or less"
        if signal.window_s and signal.snapshot_s:
            window_s = _rounded_down(largest(lambda share: self._bytes(window=share)) * signal.window_s)
            if window_s >= signal.snapshot_s:
                yield f"set window_s = {window_s:g}"


def _rounded_down(value: float) -> float:
    """To three figures."""
    step: float = 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 2)
    return math.floor(value / step + 1e-9) * step
