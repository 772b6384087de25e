"""Replicas from a spline table of the whole field, for regions near the array and oceans with inclusions."""

from dataclasses import dataclass

from hydrofix.arrays import Reals
from hydrofix.propagation.near_field.field_table import FieldTable
from hydrofix.propagation.replicas import to_blocks
from hydrofix.table_cache import TableStore


@dataclass(frozen=True)
class NearFieldModel:
    tables: FieldTable
    is_near_field = True

    @property
    def size_bytes(self) -> int:
        return sum(array.nbytes for array in self.tables)

    def replica_blocks(self, points_m: Reals) -> Reals:
        return to_blocks(self.tables.replicas(points_m))

    def fast_scan(self, columns_m: Reals, depths_m: Reals, cache: TableStore) -> None:
        return None
