"""Chooses the propagation model that holds over a region."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol

from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.progress import paced
from hydrofix.propagation.extent import Extent
from hydrofix.propagation.green import near_field_radius_m
from hydrofix.propagation.groups import GroupedModel
from hydrofix.propagation.modes.complete import has_leaky_modes, is_above_cut_off, modes_beyond
from hydrofix.propagation.modes.model import ModalModel, build_modal_tables
from hydrofix.propagation.modes.perturbation import SolvedOcean
from hydrofix.propagation.modes.solver import solve_modes
from hydrofix.propagation.modes.sums import ModalTables
from hydrofix.propagation.replicas import PropagationModel
from hydrofix.table_cache import TableStore, uncached

# The share of the field that the tables may lack at the nearest range. Every mode costs every window.
_LEFT_OUT = 7e-4
_GROUP_DEPTHS = 4


class QuickModels(Protocol):
    def __call__(
        self, ocean: Ocean, hydrophones: Hydrophones, extent: Extent, near: Ocean | None = None
    ) -> PropagationModel:
        """`near` is a similar ocean that many share. Where it can be, its solution is perturbed."""


def build_model(
    ocean: Ocean,
    hydrophones: Hydrophones,
    tones_hz: Sequence[float],
    extent: Extent,
    cache: TableStore,
    *,
    scattered: bool = False,
) -> PropagationModel:
    if hydrophones.groups:
        # A source this near to one group is placed by the others, so no table of the near field is needed.
        if hydrophones.aperture_m > 2 * (beyond_m := _GROUP_DEPTHS * ocean.water_depth_m):
            extent = extent._replace(nearest_range_m=max(extent.nearest_range_m, beyond_m))
        return GroupedModel.of(
            hydrophones,
            lambda group: build_model(ocean, group, tones_hz, extent, uncached, scattered=scattered),
            is_flat=not (ocean.is_range_dependent or ocean.inclusions),
        )
    if ocean.is_range_dependent:
        from hydrofix.propagation.slopes.model import coupled_model

        return coupled_model(ocean, hydrophones, tones_hz, extent, cache)
    near_field_m = max(near_field_radius_m(ocean, tone_hz) for tone_hz in tones_hz)
    if ocean.inclusions or extent.nearest_range_m < near_field_m:
        from hydrofix.propagation.near_field.field_table import FieldTable, build_field_table
        from hydrofix.propagation.near_field.model import NearFieldModel

        def field_table() -> FieldTable:
            receivers_m = hydrophones.leaning_m()
            return build_field_table(ocean, tones_hz, receivers_m, *extent[:2], scattered=scattered)

        return NearFieldModel(cache(FieldTable, field_table))

    def modal_tables() -> ModalTables:
        modes = [
            modes_beyond(ocean, tone_hz, extent.nearest_range_m, _LEFT_OUT)
            if is_above_cut_off(ocean, tone_hz)
            else solve_modes(ocean, tone_hz)
            for tone_hz in paced(tones_hz, "the modes", [tone_hz**2 for tone_hz in tones_hz])
        ]
        return build_modal_tables(ocean, modes, hydrophones, extent.depth_m)

    return ModalModel(cache(ModalTables, modal_tables), has_leaky_modes(ocean, min(tones_hz)))


def quick_models(tones_hz: Sequence[float]) -> QuickModels:
    """Makes models of many similar oceans, for a fit. They lack the steep sound, so hold in the far field."""

    @lru_cache(maxsize=8)
    def solved(ocean: Ocean) -> SolvedOcean:
        return SolvedOcean(ocean, [solve_modes(ocean, tone_hz) for tone_hz in tones_hz])

    def ungrouped(
        ocean: Ocean, hydrophones: Hydrophones, extent: Extent, near: Ocean | None
    ) -> PropagationModel:
        if ocean.is_range_dependent:
            from hydrofix.propagation.slopes.model import adiabatic_model

            return adiabatic_model(ocean, hydrophones, tones_hz, extent)
        perturbed = solved(near).perturbed_to(ocean) if near and near != ocean else None
        modes = perturbed or solved(ocean).modes_by_tone
        return ModalModel(build_modal_tables(ocean, modes, hydrophones, extent.depth_m))

    # One that called itself would be a cycle, and keep its oceans until the next full collection.
    def model_of(
        ocean: Ocean, hydrophones: Hydrophones, extent: Extent, near: Ocean | None = None
    ) -> PropagationModel:
        if hydrophones.groups:
            is_flat = not ocean.is_range_dependent
            return GroupedModel.of(
                hydrophones, lambda group: ungrouped(ocean, group, extent, near), is_flat=is_flat
            )
        return ungrouped(ocean, hydrophones, extent, near)

    return model_of
