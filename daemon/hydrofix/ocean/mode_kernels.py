"""Shooting for the modes of ψ″ = (k² − q(z)) ψ, where q is the square of the medium's wavenumber.

Each step of the mesh is crossed by a transfer matrix that is exact for constant q and of second order
in its slope (Ixaru's constant-perturbation method). One solution is shot down from the surface and one
up from the bottom, and they are joined where their product is largest. Each is thus kept only where it
has been growing, which is stable through any barrier. The kink at the joint gives Newton's step, and
the zeros of the joined function say which mode it is.

The unknown is the decay rate in the basement, γ, with k² = q_basement + γ². Unlike k² it has no branch
point at a mode's cut-off. A state is (ψ, ψ′/ρ), which is continuous across interfaces.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel
from hydrofix.ocean.mode_mesh import Mesh

# Series of Ixaru's η₂ and η₃, highest power first. Eight terms give twelve digits on a step of two radians.
_ETA_2, _ETA_3 = (
    tuple(1 / (2**n * math.factorial(n) * math.prod(range(1, 2 * (n + m) + 2, 2))) for n in range(7, -1, -1))
    for m in (2, 3)
)
_LARGE = 1e30  # A state is scaled down past this, so that the square of a product of two stays finite.
_CONVERGED = 1e-13  # Of γ's range: just above rounding, so that close pairs are told apart.
_NEWTON_TRIES = 30  # After these only halving is left, which cannot fail.
_CORRECTIONS = 6  # A root that needs more was predicted too badly to be trusted.
_SMALLEST_LOSS_STEP = 1e-9
_ANY_JOINT = np.int64(-1)


class _Work(NamedTuple):
    matrices: Complexes  # [entry, step]: the transfer matrix, and then its derivative by k²
    down: Complexes  # [node, 2]: states shot from the surface; afterwards, the joined function
    up: Complexes  # [node, 2]
    shrunk: Reals  # [node, 2]: the factors that `down` and `up` were scaled by on reaching a node


class _Shot(NamedTuple):
    """The joined function, scaled to 1 at the joint."""

    joint: int
    zeros: int
    newton: complex  # the step in γ toward the root
    norm: complex  # ∫ψ²/ρ over the mesh
    tail: complex  # 2γ ∫ψ²/ρ over the basement
    drift: complex  # of k² with the share of the loss


def new_work(mesh: Mesh) -> _Work:
    nodes = len(mesh.depths_m)
    down, up = np.empty((2, nodes, 2), complex)
    return _Work(np.empty((8, nodes), complex), down, up, np.ones((nodes, 2)))


@kernel
def _size2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def _scale(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@kernel
def _inverse(z: complex) -> complex:
    """Unlike numba's complex division, this never raises."""
    return _scale(z.conjugate(), 1 / _size2(z))


@kernel
def _with_loss(z: complex, share: float) -> complex:
    return complex(z.real, z.imag * share)


@kernel
def _transfer(z: complex, tilt: complex) -> tuple[complex, ...]:
    """The matrix for y″ = (z + tilt (2x − 1)) y from x = 0 to 1, row by row, and twice its derivative by z."""
    eta2 = eta3 = 0j
    for n in range(len(_ETA_2)):
        eta2 = eta2 * z + _ETA_2[n]
        eta3 = eta3 * z + _ETA_3[n]
    eta1 = z * eta3 + _scale(eta2, 5.0)
    eta0 = z * eta2 + _scale(eta1, 3.0)
    cosh = z * eta1 + eta0
    first, second = _scale(tilt, 0.5), _scale(tilt * tilt, 1 / 24)
    diagonal = cosh - second * eta2
    return (
        diagonal - first * eta1,
        eta0 - second * eta3,
        z * eta0 - second * (eta1 + _scale(eta2, 7.0)),
        diagonal + first * eta1,
        eta0 - first * eta2,
        eta1,
        cosh + eta0,
        eta0 + first * eta2,
    )


@kernel
def _fill_matrices(mesh: Mesh, k2: complex, loss: float, matrices: Complexes) -> None:
    for step in range(len(mesh.q)):
        h = mesh.depths_m[step + 1] - mesh.depths_m[step]
        mass = h * mesh.densities[step]
        z = _scale(k2 - _with_loss(mesh.q[step], loss), h * h)
        m = _transfer(z, _scale(_with_loss(mesh.q_rise[step], loss), -h * h / 2))
        matrices[0, step] = m[0]
        matrices[1, step] = _scale(m[1], mass)
        matrices[2, step] = _scale(m[2], 1 / mass)
        matrices[3, step] = m[3]
        matrices[4, step] = _scale(m[4], h * h / 2)
        matrices[5, step] = _scale(m[5], h * h / 2 * mass)
        matrices[6, step] = _scale(m[6], h * h / 2 / mass)
        matrices[7, step] = _scale(m[7], h * h / 2)


@kernel
def _sweep(work: _Work, bottom_flux: complex) -> None:
    """Shoot both ways at once."""
    m, down, up, shrunk = work
    last = len(down) - 1
    p, u, r, v = 0j, 1 + 0j, 1 + 0j, bottom_flux
    down[0, 0], down[0, 1], up[last, 0], up[last, 1] = p, u, r, v
    for i in range(last):
        j = last - 1 - i
        p, u = m[0, i] * p + m[1, i] * u, m[2, i] * p + m[3, i] * u
        r, v = m[3, j] * r - m[1, j] * v, m[0, j] * v - m[2, j] * r
        shrunk[i + 1, 0] = shrunk[j, 1] = 1.0
        if _size2(p) > _LARGE**2:
            p, u, shrunk[i + 1, 0] = _scale(p, 1 / _LARGE), _scale(u, 1 / _LARGE), 1 / _LARGE
        if _size2(r) > _LARGE**2:
            r, v, shrunk[j, 1] = _scale(r, 1 / _LARGE), _scale(v, 1 / _LARGE), 1 / _LARGE
        down[i + 1, 0], down[i + 1, 1], up[j, 0], up[j, 1] = p, u, r, v


@kernel
def _best_joint(work: _Work) -> int:
    _, down, up, shrunk = work
    joint, largest, unit = 1, 0.0, 1.0
    for node in range(1, len(down)):
        unit *= (shrunk[node - 1, 1] / shrunk[node, 0]) ** 2
        product = _size2(down[node, 0]) * _size2(up[node, 0]) * unit
        if product > largest:
            joint, largest = node, product
    return joint


@kernel
def _join(work: _Work, joint: int) -> complex:
    """Leave the joined function in `work.down`, and return the jump of ψ′/ρ at the joint."""
    _, down, up, shrunk = work
    factor = _inverse(down[joint, 0])
    flux_above = down[joint, 1] * factor
    for node in range(joint - 1, -1, -1):
        factor = _scale(factor, shrunk[node + 1, 0])
        down[node, 0], down[node, 1] = down[node, 0] * factor, down[node, 1] * factor
    factor = _inverse(up[joint, 0])
    for node in range(joint, len(down)):
        down[node, 0], down[node, 1] = up[node, 0] * factor, up[node, 1] * factor
        factor = _scale(factor, shrunk[node, 1])
    return complex(down[joint, 1] - flux_above)


@kernel
def _count_zeros(work: _Work, joint: int) -> int:
    """Before joining, when no value has underflowed. A step is too short to hold two zeros."""
    _, down, up, _ = work
    zeros = 0
    for node in range(joint):
        zeros += (down[node, 0].real < 0) != (down[node + 1, 0].real < 0)
    for node in range(joint, len(up) - 1):
        zeros += (up[node, 0].real < 0) != (up[node + 1, 0].real < 0)
    return zeros


@kernel
def _shoot(mesh: Mesh, work: _Work, gamma: complex, loss: float, joint: int) -> _Shot:
    """Try one γ, with the share `loss` of the ocean's loss."""
    m, states = work.matrices, work.down
    _fill_matrices(mesh, _with_loss(mesh.basement_q, loss) + gamma * gamma, loss, m)
    _sweep(work, _scale(gamma, -1 / mesh.basement_density))
    if joint == _ANY_JOINT:
        joint = _best_joint(work)
    zeros = _count_zeros(work, joint)
    jump = _join(work, joint)
    norm = lost = 0j
    for i in range(len(mesh.q)):
        p, u = states[i, 0], states[i, 1]
        # ∫ψ²/ρ over a step is the Wronskian, at its end, of ψ and its derivative by k².
        flux = states[i + 1, 1] - jump if i + 1 == joint else states[i + 1, 1]
        part = states[i + 1, 0] * (m[6, i] * p + m[7, i] * u) - flux * (m[4, i] * p + m[5, i] * u)
        norm += part
        lost += _scale(part, mesh.q[i].imag)
    tail = _scale(states[-1, 0] * states[-1, 0], 1 / mesh.basement_density)
    per_weight = _inverse(2 * gamma * norm + tail)
    drift = 1j * (2 * gamma * lost + tail * mesh.basement_q.imag) * per_weight
    return _Shot(joint, zeros, jump * per_weight, norm, tail, drift)


@kernel
def count_modes(mesh: Mesh, work: _Work, gamma: float) -> int:
    """How many modes of the ocean without its loss have a larger γ."""
    shot = _shoot(mesh, work, complex(gamma), 0.0, _ANY_JOINT)
    return shot.zeros + (shot.newton.real > 0)


@kernel
def find_lossless(mesh: Mesh, work: _Work, lowest: float, highest: float, roots: Reals) -> None:
    """Fill `roots` with every γ between the bounds, falling. Counts keep each one bracketed."""
    for mode in range(len(roots)):
        low, above_low = lowest, len(roots)
        high, above_high = roots[mode - 1] if mode else highest, mode
        gamma = 3 * (high - roots[mode - 2]) + roots[mode - 3] if mode >= 3 else high
        tries = 0
        while high - low > _CONVERGED * highest:
            if tries > _NEWTON_TRIES:
                gamma = (low + high) / 2
            elif not low < gamma < high:
                gamma = high - (high - low) * (mode + 0.5 - above_high) / (above_low - above_high)
            tries += 1
            shot = _shoot(mesh, work, complex(gamma), 0.0, _ANY_JOINT)
            above = shot.zeros + (shot.newton.real > 0)
            if above > mode:
                low, above_low = gamma, above
            else:
                high, above_high = gamma, above
            if shot.zeros == mode:
                gamma += shot.newton.real
                if abs(shot.newton.real) < _CONVERGED * highest:
                    break
        roots[mode] = min(max(gamma, low), high)


@kernel
def follow_into_loss(mesh: Mesh, work: _Work, root: float, spacing: float, care: float) -> complex:
    """Follow a lossless root as the loss is turned up. NaN if it is lost on the way.

    A step stands only if it ends within `care` times the modes' `spacing` (in k²) of where it was
    predicted, with a norm that changed by no more than that share. Otherwise it may have jumped to
    another mode. A root that stops decaying in the basement is no longer a mode, and is left there.
    """
    gamma, loss, stride = complex(root), 0.0, 1.0
    known = _shoot(mesh, work, gamma, loss, _ANY_JOINT)
    tolerance2 = _CONVERGED**2 * (root * root + spacing)
    while loss < 1 and gamma.real > 0:
        if stride < _SMALLEST_LOSS_STEP:
            return complex(math.nan)
        target = min(loss + stride, 1.0)
        predicted = gamma * gamma + (known.drift - 1j * mesh.basement_q.imag) * (target - loss)
        trial, shot, sound = cmath.sqrt(predicted), known, False
        for _ in range(_CORRECTIONS):
            shot = _shoot(mesh, work, trial, target, known.joint)
            trial += shot.newton
            sound = _size2(trial * trial - predicted) < (care * spacing) ** 2
            if not sound or _size2(shot.newton) < tolerance2:
                break
        sound &= _size2(shot.newton) < tolerance2
        if sound and _size2(shot.norm - known.norm) < care**2 * _size2(known.norm):
            gamma, loss, stride = trial, target, 1.5 * stride
            if loss < 1:
                known = _shoot(mesh, work, gamma, loss, _ANY_JOINT)
        else:
            stride = (target - loss) / 2
    return gamma


@kernel
def fill_shapes(mesh: Mesh, work: _Work, gammas: Complexes, depths_m: Reals, shapes: Complexes) -> None:
    """Fill `shapes[depth, mode]`, normalised. Each starts out positive from the surface, if it is real."""
    steps = np.empty(len(depths_m), np.int64)
    for row in range(len(depths_m)):
        step = steps[row - 1] if row and depths_m[row] >= depths_m[row - 1] else 0
        while step < len(mesh.q) and depths_m[row] > mesh.depths_m[step + 1]:
            step += 1
        steps[row] = step
    for mode in range(len(gammas)):
        gamma = gammas[mode]
        shot = _shoot(mesh, work, gamma, 1.0, _ANY_JOINT)
        unit = _inverse(cmath.sqrt(shot.norm + shot.tail * _inverse(2 * gamma)))
        if (unit * work.down[0, 1]).real < 0:
            unit = -unit
        for row in range(len(depths_m)):
            step = steps[row]
            h = depths_m[row] - mesh.depths_m[step]
            p, u = work.down[step, 0], work.down[step, 1]
            if step == len(mesh.q):
                shapes[row, mode] = unit * p * cmath.exp(-gamma * h)
                continue
            share = h / (mesh.depths_m[step + 1] - mesh.depths_m[step])
            q = mesh.q[step] + _scale(mesh.q_rise[step], (share - 1) / 2)
            z = _scale(mesh.basement_q + gamma * gamma - q, h * h)
            m = _transfer(z, _scale(mesh.q_rise[step], -share * h * h / 2))
            shapes[row, mode] = unit * (m[0] * p + m[1] * _scale(u, h * mesh.densities[step]))
