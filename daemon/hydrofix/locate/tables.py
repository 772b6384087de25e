"""All that a locator keeps warm: a Green's table, a first level, and the means to scan it."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hydrofix.locate.first_level import Mesh, design_mesh
from hydrofix.locate.modal_kernels import ModalTables
from hydrofix.locate.models import ModalModel, NearFieldModel, build_modal_tables
from hydrofix.locate.replicas import Model
from hydrofix.locate.scans import (
    DenseScan,
    ModalScan,
    ScanTables,
    StoredReplicas,
    build_scan_tables,
    build_stored_replicas,
)
from hydrofix.locate.settings import Hydrophones, Search
from hydrofix.locate.space import Space
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.green import near_field_radius_m
from hydrofix.ocean.modes import Modes, solve_modes
from hydrofix.table_cache import Table, load_or_build


@dataclass(frozen=True)
class Tables:
    space: Space
    model: Model
    mesh: Mesh
    scan: ModalScan | DenseScan

    @functools.cached_property
    def tones_and_channels(self) -> tuple[int, ...]:
        return tuple(self.model.replica_blocks(self.space.positions_m(self.space.high[None])).shape[1:3])

    @property
    def size_bytes(self) -> int:
        stored = sum(array.nbytes for array in (*self.model.tables, *self.mesh, *self.scan.tables))
        # A modal scan also holds the reciprocals of its energies.
        return int(stored + (self.scan.tables.energies.nbytes if isinstance(self.scan, ModalScan) else 0))


def build_tables(
    ocean: Ocean, hydrophones: Hydrophones, tones_hz: Sequence[float], search: Search, *, cached: bool
) -> Tables:
    space = Space(search.region, hydrophones)
    coherent = search.processor == "misfit"
    # A function has no description that could go into a key.
    cached &= not any(callable(inclusion.refractive_index) for inclusion in ocean.inclusions)

    def table(kind: type[Table], build: Callable[[], Table]) -> Table:
        inputs = (ocean, hydrophones, tuple(tones_hz), search.region, search.field, coherent)
        return load_or_build(kind, inputs, build) if cached else build()

    def modal_tables() -> ModalTables:
        modes = [solve_modes(ocean, tone_hz) for tone_hz in tones_hz]
        return build_modal_tables(ocean, modes, hydrophones, search.region.depth_m)

    receivers_m = hydrophones.leaning_m()
    near_field_m = max(near_field_radius_m(ocean, tone_hz) for tone_hz in tones_hz)
    model: ModalModel | NearFieldModel
    near = bool(ocean.inclusions) or space.nearest_range_m(np.array(hydrophones.positions_m)) < near_field_m
    if near:
        from hydrofix.ocean.field_table import FieldTable, build_field_table

        box_m, scattered = space.bounding_box_m(), search.field == "scattered"
        model = NearFieldModel(
            table(
                FieldTable,
                lambda: build_field_table(ocean, tones_hz, receivers_m, *box_m, scattered=scattered),
            )
        )
    else:
        model = ModalModel(table(ModalTables, modal_tables))

    def first_level() -> Mesh:
        return design_mesh(model, space, _wavelength_m(ocean, tones_hz), coherent=coherent, near=near)

    mesh = table(Mesh, first_level)
    if isinstance(model, ModalModel) and not coherent:
        modal = model.tables
        scan_tables = table(ScanTables, lambda: build_scan_tables(modal, space, mesh))
        return Tables(space, model, mesh, ModalScan(modal, scan_tables, mesh))
    stored = table(StoredReplicas, lambda: build_stored_replicas(model, space, mesh))
    return Tables(space, model, mesh, DenseScan(stored))


def build_trial_tables(
    ocean: Ocean, modes: Sequence[Modes], hydrophones: Hydrophones, space: Space, mesh: Mesh | None
) -> Tables:
    """Quick, far-field tables for one of many similar oceans, which may share a mesh."""
    model = ModalModel(build_modal_tables(ocean, modes, hydrophones, (space.low[2], space.high[2])))
    mesh = mesh or design_mesh(model, space, _wavelength_m(ocean, [each.frequency_hz for each in modes]))
    return Tables(
        space, model, mesh, ModalScan(model.tables, build_scan_tables(model.tables, space, mesh), mesh)
    )


def _wavelength_m(ocean: Ocean, tones_hz: Sequence[float]) -> float:
    return float(ocean.speed_at(np.linspace(0, ocean.water_depth_m, 64)).min() / max(tones_hz))
