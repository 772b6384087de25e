"""Several arrays with no common phase, as one model.

Each group at each tone is a row of its own, with its own unknown amplitude and phase. Replicas and spectra
are `[tone × group, channel of the group]`, so a processor's mean over tones is also its mean over groups:

    B(x) = mean over tones f and groups g of  w_fgᴴ K_fg w_fg / tr K_fg
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.replicas import FastScan, PropagationModel
from hydrofix.table_cache import TableStore, uncached

# A scan along range has this many steps to the distance between two columns.
_STEPS_A_COLUMN = 3


def by_group(spectra: Complexes, hydrophones: Hydrophones) -> Complexes:
    """From `[snapshot, tone, channel]`. A group that is down to one channel would match anything."""
    groups = hydrophones.groups
    if not groups:
        return spectra
    rows = np.zeros((*spectra.shape[:2], len(groups), max(map(len, groups))), spectra.dtype)
    for index, group in enumerate(groups):
        own = spectra[:, :, list(group)]
        rows[:, :, index, : len(group)] = own * (own.any(axis=0).sum(axis=1, keepdims=True) > 1)
    return rows.reshape(len(spectra), spectra.shape[1] * len(groups), rows.shape[3])


def rows_of(tones: Integers, hydrophones: Hydrophones) -> Integers:
    """The rows that some tones have."""
    count = len(hydrophones.groups) or 1
    return (count * tones[:, None] + np.arange(count)).ravel()


def group_arrays(hydrophones: Hydrophones) -> list[Hydrophones]:
    """Each leans about its own foot, and none takes its sources to lie along one bearing."""
    places = (tuple(hydrophones.positions_m[channel] for channel in group) for group in hydrophones.groups)
    return [replace(hydrophones, positions_m=each, over_grid=True, groups=()) for each in places]


def placing_error_m2(hydrophones: Hydrophones, position_m: Reals, error_m: float) -> Reals:
    """How far a source seems moved if each group, and so each range, is off by `error_m`."""
    toward = position_m[:2] - np.array(
        [each.leaning_m()[:, :2].mean(axis=0) for each in group_arrays(hydrophones)]
    )
    toward /= np.linalg.norm(toward, axis=1, keepdims=True) + 1e-9
    # In line with the groups, ranges say nothing of the way across, and the peak's own width takes over.
    return np.pad(error_m**2 * np.linalg.inv(toward.T @ toward + 0.01 * np.eye(2)), (0, 1))


@dataclass(frozen=True)
class GroupedModel:
    """`is_flat` says that the ocean sounds the same along every bearing."""

    arrays: list[Hydrophones]
    models: list[PropagationModel]
    is_flat: bool

    @classmethod
    def of(
        cls, hydrophones: Hydrophones, model_of: Callable[[Hydrophones], PropagationModel], *, is_flat: bool
    ) -> "GroupedModel":
        arrays = group_arrays(hydrophones)
        return cls(arrays, [model_of(each) for each in arrays], is_flat)

    @property
    def size_bytes(self) -> int:
        return sum(model.size_bytes for model in self.models)

    @property
    def is_near_field(self) -> bool:
        return any(model.is_near_field for model in self.models)

    def replica_blocks(self, points_m: Reals) -> Reals:
        parts = [model.replica_blocks(points_m) for model in self.models]
        count, tones, _, *lanes = parts[0].shape
        blocks = np.zeros((count, tones, len(parts), max(map(len, self.arrays)), *lanes), np.float32)
        for index, part in enumerate(parts):
            blocks[:, :, index, : part.shape[2]] = part
        return blocks.reshape(count, tones * len(parts), *blocks.shape[3:])

    def fast_scan(self, columns_m: Reals, depths_m: Reals, cache: TableStore) -> FastScan | None:
        """A vertical group is scanned along one line, and each column takes the power at its own range."""
        parts = []
        for array, model in zip(self.arrays, self.models, strict=True):
            places_m, own_m, lookup = array.leaning_m()[:, :2], columns_m, None
            if self.is_flat and not np.ptp(places_m, axis=0).any():
                ranges_m = np.hypot(*(columns_m[:, :2] - places_m[0]).T)
                step_m = max(
                    np.sqrt(np.ptp(columns_m[:, :2], axis=0).prod() / len(columns_m)) / _STEPS_A_COLUMN, 0.1
                )
                steps, lookup = np.unique(ranges_m // step_m, return_inverse=True)
                own_m = np.r_[places_m[0], 0] + np.outer(steps + 0.5, [step_m, 0, 0])
            if (scan := model.fast_scan(own_m, depths_m, uncached)) is None:
                return None
            parts.append(_Part(scan, len(array), len(own_m), lookup))
        return _GroupedScan(parts)


@dataclass(frozen=True)
class _Part:
    scan: FastScan
    channels: int
    columns: int
    lookup: Integers | None


@dataclass(frozen=True)
class _GroupedScan:
    parts: list[_Part]

    @property
    def size_bytes(self) -> int:
        return sum(
            each.scan.size_bytes + (0 if each.lookup is None else each.lookup.nbytes) for each in self.parts
        )

    def powers(self, data_vectors: Complexes, used: Reals, out: Reals) -> None:
        out[:] = 0
        for index, part in enumerate(self.parts):
            vectors = np.ascontiguousarray(data_vectors[index :: len(self.parts), :, : part.channels])
            if vectors.any():
                own = np.empty((part.columns, out.shape[1]), np.float32)
                part.scan.powers(vectors, used[: part.channels].copy(), own)
                out += own if part.lookup is None else own.take(part.lookup, axis=0)
