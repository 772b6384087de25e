"""The field scattered by all of an ocean's inclusions together, at one frequency.

The pressure on the bodies solves P = incident/β + K P, which for equal densities is the Lippmann-Schwinger
equation (3.23) of Liu, Xu and Zou. The scattered field, their (3.25), is the same integrals taken outside.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrofix.arrays import Complexes, Flags, Reals
from hydrofix.errors import InputError
from hydrofix.propagation.guide import Guide, describe
from hydrofix.propagation.inclusions.body import cut_into_bodies
from hydrofix.propagation.inclusions.iteration import fixed_point, krylov
from hydrofix.propagation.inclusions.radiator import Radiator
from hydrofix.propagation.near_field.guide_table import bulk_field

# Bounds the array of the guide's field between points and nodes.
_TERMS_AT_ONCE = 16_000_000


class Scattering:
    """The bodies and the coupling between their elements, which serves any number of emitters."""

    def __init__(self, guide: Guide) -> None:
        self.guide = guide
        self.radiators = [Radiator(body) for body in cut_into_bodies(guide.ocean, guide.frequency_hz)]
        ends = np.cumsum([0, *(radiator.to_nodes.shape[1] for radiator in self.radiators)])
        self._rows = [slice(start, end) for start, end in itertools.pairwise(ends)]
        self._element_count = int(ends[-1])

    def inside(self, points_m: Reals) -> Flags:
        inside = np.zeros(len(points_m), bool)
        for radiator in self.radiators:
            inside |= radiator.body.contains(points_m)
        return inside

    def excite(self, emitters_m: Reals) -> "ScatteredField":
        """One solve for each emitter. By reciprocity, an emitter may be a source or a receiver."""
        if (inside := self.inside(emitters_m)).any():
            raise InputError(
                f"{describe(emitters_m[inside][0])} is inside an inclusion, which only one end of a path "
                "may be: move the hydrophone or the inclusion"
            )
        incident = np.empty((self._element_count, len(emitters_m)), complex)
        for rows, radiator in zip(self._rows, self.radiators, strict=True):
            incident[rows] = bulk_field(self.guide, radiator.body.collocation_m, emitters_m)
            incident[rows] /= radiator.body.density_ratio
        # The paper iterates only where there is no boundary equation.
        volume_only = all(radiator.body.density_ratio == 1 for radiator in self.radiators)
        pressures = fixed_point(self._coupling, incident) if volume_only else None
        if pressures is None:
            pressures = krylov(self._coupling, incident)
        return ScatteredField(
            self.guide,
            emitters_m,
            dict(zip(self.radiators, (pressures[rows] for rows in self._rows), strict=True)),
        )

    @cached_property
    def _coupling(self) -> Complexes:
        """K in P = incident/β + K P. Between elements, trapped modes would not do: the field is exact."""
        exact = Guide(self.guide.ocean, self.guide.frequency_hz, exact=True)
        coupling = np.empty((self._element_count, self._element_count), complex)
        for rows, target in zip(self._rows, self.radiators, strict=True):
            for columns, source in zip(self._rows, self.radiators, strict=True):
                source.matrix(exact, target.body.collocation_m, coupling[rows, columns])
            coupling[rows] /= target.body.density_ratio
        return coupling


@dataclass(frozen=True)
class ScatteredField:
    """The solution for some emitters: each body's pressures `[element, emitter]`."""

    guide: Guide
    emitters_m: Reals
    pressures: dict[Radiator, Complexes]

    def at(self, points_m: Reals) -> Complexes:
        """The scattered part of ρG, `[point, emitter]`."""
        field = np.zeros((len(points_m), len(self.emitters_m)), complex)
        for radiator in self.pressures:
            field += self.of_body(radiator, points_m)
        return field

    def of_body(self, radiator: Radiator, points_m: Reals) -> Complexes:
        """One body's share of `at`. It is continuous across the body's faces, as its integrals are not."""
        field = self._integrals(radiator, points_m)
        inside = radiator.body.contains(radiator.nudged(points_m))
        if radiator.body.density_ratio != 1 and inside.any():
            total = bulk_field(self.guide, points_m[inside], self.emitters_m) + field[inside]
            for other in self.pressures:
                if other is not radiator:
                    total += self._integrals(other, points_m[inside])
            field[inside] -= (1 - 1 / radiator.body.density_ratio) * total
        return field

    def _integrals(self, radiator: Radiator, points_m: Reals) -> Complexes:
        batches = np.array_split(points_m, 1 + len(points_m) * len(radiator.nodes_m) // _TERMS_AT_ONCE)
        return np.concatenate(
            [radiator.field(self.guide, batch, self.pressures[radiator]) for batch in batches]
        )
