"""Two ways to solve P = incident + K P, for several columns of incident pressure."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from hydrofix.arrays import Complexes
from hydrofix.errors import InputError

# The paper stops when a step changes the field by less than this share.
_FIXED_POINT_STOP = 1e-3
# If a step shrinks the change by less than this, the stop would leave an error well above itself.
_SLOWEST_CONTRACTION = 0.7
_KRYLOV_TOLERANCE = 1e-7
_KRYLOV_VECTORS, _KRYLOV_RESTARTS = 300, 3


def fixed_point(coupling: Complexes, incident: Complexes) -> Complexes | None:
    """The Born series P ← incident + K P, (3.24) of Liu, Xu and Zou. None if it diverges or crawls."""
    pressures, last_change = incident, np.inf
    while True:
        following = incident + coupling @ pressures
        sizes = np.maximum(np.linalg.norm(following, axis=0), np.finfo(float).tiny)
        change = (np.linalg.norm(following - pressures, axis=0) / sizes).max(initial=0.0)
        if change < _FIXED_POINT_STOP:
            return following
        if not change < _SLOWEST_CONTRACTION * last_change:
            return None
        pressures, last_change = following, change


def krylov(coupling: Complexes, incident: Complexes) -> Complexes:
    """GMRES, which needs no weak contrast."""
    system = LinearOperator(coupling.shape, lambda pressure: pressure - coupling @ pressure, dtype=complex)
    pressures = np.empty_like(incident)
    for column in range(incident.shape[1]):
        pressures[:, column], failed = gmres(
            system,
            incident[:, column],
            rtol=_KRYLOV_TOLERANCE,
            restart=_KRYLOV_VECTORS,
            maxiter=_KRYLOV_RESTARTS,
        )
        if failed:
            raise InputError(
                "the field in the inclusions does not converge: check their speed_m_s, refractive_index "
                "and density_kg_m3, or use lower tones"
            )
    return pressures
