"""The far field of a flat ocean, as a sum of normal modes.

G = exp(iπ/4) / (ρ(z_s) √(8πr)) · Σ_m ψ_m(z_s) ψ_m(z) exp(i k_m r) / √k_m
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.limits import require_table_fits
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.modes.scan import ModalScan, ScanTables, build_scan_tables
from hydrofix.propagation.modes.solver import Modes
from hydrofix.propagation.modes.sums import ModalTables, points_to_replicas
from hydrofix.simd import SIMD_WIDTH, padded
from hydrofix.table_cache import TableStore

# i/4 times the constant of the Hankel function's far-field form
FAR_FIELD = np.exp(0.25j * np.pi) / np.sqrt(8 * np.pi)
# Cubic interpolation of the steepest mode is then good to 3e-4.
_ROWS_PER_VERTICAL_WAVELENGTH = 18
# A mode's evanescent tail is cut here, before it reaches the slow denormal numbers.
_NEGLIGIBLE_SHAPE = 1e-7
# Of a shape's energy. The scan leaves out more than this in other ways.
_NEGLIGIBLE_IMAGINARY = 0.02


@dataclass(frozen=True)
class ModalModel:
    tables: ModalTables
    may_leak: bool = False
    is_near_field = False

    @property
    def size_bytes(self) -> int:
        return sum(array.nbytes for array in self.tables)

    def replica_blocks(self, points_m: Reals) -> Reals:
        return points_to_replicas(self.tables, np.ascontiguousarray(points_m))  # or numba compiles it again

    def fast_scan(self, columns_m: Reals, depths_m: Reals, cache: TableStore) -> ModalScan:
        tables = _with_real_shapes(self.tables) if self.may_leak else self.tables
        scan_tables = cache(ScanTables, lambda: build_scan_tables(tables, columns_m, depths_m))
        # The scan has its own shapes now, so a copy that was made for it need not be kept.
        return ModalScan(tables._replace(shapes=self.tables.shapes), scan_tables)


def build_modal_tables(
    ocean: Ocean, modes_by_tone: Sequence[Modes], hydrophones: Hydrophones, depth_m: tuple[float, float]
) -> ModalTables:
    """Tables for sources between two depths, at any range in the far field."""
    counts = [len(modes) for modes in modes_by_tone]
    if not any(counts):
        raise InputError("no mode propagates at any tone: use higher tones, or raise max_phase_speed_m_s")
    wavenumbers = np.concatenate([modes.wavenumbers_per_m for modes in modes_by_tone])
    carriers = np.array(
        [abs(modes.wavenumbers_per_m.real).mean() if len(modes) else 1.0 for modes in modes_by_tone]
    )
    remainders = wavenumbers.real - np.repeat(carriers, counts)
    depths_m = _table_depths_m(ocean, modes_by_tone, depth_m)
    require_table_fits(16 * (len(depths_m) + len(hydrophones)) * len(wavenumbers))

    stations = hydrophones.stations()
    everywhere_m = np.concatenate([depths_m, stations.depths_m])
    shapes = np.hstack([modes.shapes(everywhere_m).astype(np.complex64) for modes in modes_by_tone])
    shapes[np.abs(shapes) < _NEGLIGIBLE_SHAPE * np.abs(shapes).max()] = 0
    receivers = shapes[len(depths_m) :] * (FAR_FIELD / np.sqrt(wavenumbers))
    if stations.leans_m.any():
        receivers *= np.exp(-1j * np.outer(stations.leans_m, wavenumbers))

    return ModalTables(
        tone_starts=np.cumsum([0, *counts]),
        carrier_turns_per_m=carriers / (2 * np.pi),
        remainder_turns_per_m=(remainders / (2 * np.pi)).astype(np.float32),
        decay_np_per_m=wavenumbers.imag.astype(np.float32),
        depths_m=depths_m,
        shapes=_split_parts(shapes[: len(depths_m)]),
        inverse_density=(1 / ocean.density_at(depths_m)).astype(np.float32),
        receivers=_split_parts(receivers),
        stations_m=stations.places_m,
        station_starts=stations.starts,
        channels=stations.channels,
    )


def _table_depths_m(ocean: Ocean, modes_by_tone: Sequence[Modes], depth_m: tuple[float, float]) -> Reals:
    slowest_m_s = ocean.speed_at(np.linspace(*depth_m, 64)).min()
    steepest_squared = max(
        (2 * np.pi * modes.frequency_hz / slowest_m_s) ** 2 - (modes.wavenumbers_per_m**2).real.min()
        for modes in modes_by_tone
        if len(modes)
    )
    span_m = max(depth_m[1] - depth_m[0], 0.01)
    rows = np.sqrt(abs(steepest_squared)) * span_m / (2 * np.pi) * _ROWS_PER_VERTICAL_WAVELENGTH
    return np.linspace(depth_m[0], depth_m[0] + span_m, int(rows) + 32)


def _with_real_shapes(tables: ModalTables) -> ModalTables:
    """The same sum, for a scan that reads real shapes alone: a leaky mode's a + ib becomes two modes."""
    count = tables.tone_starts[-1]
    real, imag = tables.shapes[:, 0, :count], tables.shapes[:, 1, :count]
    real_real, imag_imag, real_imag = (
        np.einsum("rm,rm->m", *pair, dtype=float) for pair in ((real, real), (imag, imag), (real, imag))
    )
    # Each shape is turned until Σψ² is real. Twice the energies of its parts are then Σ|ψ|² ± |Σψ²|.
    squares, energies = real_real - imag_imag + 2j * real_imag, real_real + imag_imag
    copies = 1 + (energies - abs(squares) > _NEGLIGIBLE_IMAGINARY * (energies + abs(squares)))
    modes = np.repeat(np.arange(count), copies)
    turns = np.exp(0.5j * np.angle(squares))[modes] * np.where(np.diff(modes, prepend=-1) == 0, 1j, 1)
    shapes = np.zeros((len(real), 1, padded(len(modes) + SIMD_WIDTH)), np.float32)
    for row in range(len(real)):
        shapes[row, 0, : len(modes)] = real[row, modes] * turns.real + imag[row, modes] * turns.imag
    return tables._replace(
        tone_starts=modes.searchsorted(tables.tone_starts),
        remainder_turns_per_m=tables.remainder_turns_per_m[modes],
        decay_np_per_m=tables.decay_np_per_m[modes],
        shapes=shapes,
        receivers=_split_parts((tables.receivers[:, 0, modes] + 1j * tables.receivers[:, 1, modes]) * turns),
    )


def _split_parts(values: np.ndarray) -> Reals:
    """Complex `[row, mode]` as `[row, 2, mode]`, with room for a vector load at the last mode."""
    parts = np.zeros((len(values), 2, padded(values.shape[1] + SIMD_WIDTH)), np.float32)
    parts[:, 0, : values.shape[1]] = values.real
    parts[:, 1, : values.shape[1]] = values.imag
    return parts
