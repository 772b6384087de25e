"""Shooting for the modes of ψ″ = (k² − q(z)) ψ, where q is the square of the medium's wavenumber.

Each step of the mesh is crossed by a transfer matrix that is exact for constant q and corrected for
a cubic (Ixaru's constant-perturbation method). One solution is shot down from the surface and one
up from the bottom, and they are joined where their product is largest. Each is thus kept only where it
has been growing, which is stable through any barrier. The kink at the joint gives Newton's step, and
the zeros of the joined function say which mode it is.

The unknown is the decay rate in the basement, γ, with k² = q_basement + γ². Unlike k² it has no branch
point at a mode's cut-off. A state is (ψ, ψ′/ρ), which is continuous across interfaces.
"""

import cmath
import math
from typing import NamedTuple, cast

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.jit import kernel
from hydrofix.propagation.modes.mesh import Mesh
from hydrofix.propagation.modes.steps import Steps

# Series of Ixaru's η₂ and η₃, highest power first. Ten terms give twelve digits on the longest step.
_ETA_2, _ETA_3 = (
    np.array(
        [1 / (2**n * math.factorial(n) * math.prod(range(2 * (n + m) + 1, 0, -2))) for n in range(9, -1, -1)]
    )
    for m in (2, 3)
)
# Matrices are stored flat, as [block of steps, entry, real or imaginary part, lane]. With strides that
# are not constants, or with complex stores, the compiler does not vectorise their making.
_LANES = 32
_PARTS = 8 * 2
_LARGE = 1e30  # A state is scaled down past this, so that the square of a product of two stays finite.
_CONVERGED = 1e-13  # Of γ's range: just above rounding, so that close pairs are told apart.
_NEWTON_TRIES = 30  # After these only halving is left, which cannot fail.
_CORRECTIONS = 6  # A root that needs more was predicted too badly to be trusted.
_SMALLEST_STRIDE = 1e-14
_ANY_JOINT = cast(int, np.int64(-1))  # Not a literal, for which numba would compile `_shoot` again.


class Tolerances(NamedTuple):
    """How far a root may stray from its predicted path as the loss is turned up.

    Its room starts as the gap to its nearest neighbour, and widens up to the usual spacing.
    """

    share: float  # of the room, by which a prediction may be off
    parting: float  # how much the room widens for the distance that the root has moved


class Lossless(NamedTuple):
    """The roots without loss, and what the last shot at each told. A root found by halving has any joint."""

    roots: Reals
    joints: Integers
    drifts: Complexes

    @classmethod
    def empty(cls, count: int) -> "Lossless":
        return cls(np.empty(count), np.empty(count, np.int64), np.empty(count, complex))


class Work(NamedTuple):
    matrices: Reals  # eight entries a step: the transfer matrix by rows, and then its derivative by k²
    down: Complexes  # [node, 2]: states shot from the surface; afterwards, the joined function
    up: Complexes  # [node, 2]
    shrunk: Reals  # [node, 2]: the factors that `down` and `up` were scaled by on reaching a node


class _Shot(NamedTuple):
    """The joined function, scaled to 1 at the joint."""

    joint: int
    zeros: int
    above: int  # how many modes have a larger γ; like `zeros`, it has a meaning only without loss
    newton: complex  # the step in γ toward the root
    norm: complex  # ∫ψ²/ρ, the basement included
    drift: complex  # of γ² with the share of the loss


def new_work(mesh: Mesh) -> Work:
    nodes = len(mesh.depths_m)
    down, up = np.empty((2, nodes, 2), complex)
    return Work(_new_matrices(nodes), down, up, np.ones((nodes, 2)))


def _new_matrices(count: int) -> Reals:
    return np.empty((count + _LANES) * _PARTS)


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
def _root_near(square: complex, guide: complex) -> complex:
    root = cmath.sqrt(square)
    return root if (root * guide.conjugate()).real >= 0 else -root


@kernel
def _with_loss(z: complex, share: float) -> complex:
    return complex(z.real, z.imag * share)


@kernel
def _store(matrices: Reals, place: int, entry: int, value: complex) -> None:
    matrices[np.uint64(place + 2 * entry * _LANES)] = value.real
    matrices[np.uint64(place + (2 * entry + 1) * _LANES)] = value.imag


@kernel
def _entry(matrices: Reals, step: int, entry: int) -> complex:
    lane = step & (_LANES - 1)
    place = (step - lane) * _PARTS + lane + 2 * entry * _LANES
    return complex(matrices[np.uint64(place)], matrices[np.uint64(place + _LANES)])


@kernel
def _fill_matrices(steps: Steps, k2: complex, loss: float, matrices: Reals) -> None:
    heights_m, densities, q = steps
    for start in range(0, len(heights_m), _LANES):
        for lane in range(min(_LANES, len(heights_m) - start)):
            step, place = np.uint64(start + lane), start * _PARTS + lane
            mass, half_h2 = heights_m[step] * densities[step], heights_m[step] ** 2 / 2
            z = _scale(k2 - _with_loss(q[0, step], loss), 2 * half_h2)
            eta2 = eta3 = 0j
            for n in range(len(_ETA_2)):
                eta2 = eta2 * z + _ETA_2[n]
                eta3 = eta3 * z + _ETA_3[n]
            eta1 = z * eta3 + _scale(eta2, 5.0)
            eta0 = z * eta2 + _scale(eta1, 3.0)
            cosh = z * eta1 + eta0
            v1 = _scale(_with_loss(q[1, step], loss), half_h2)
            v2 = _scale(_with_loss(q[2, step], loss), half_h2)
            v3 = _scale(_with_loss(q[3, step], loss), half_h2)
            squared, v1_v3, five_v3 = _scale(v1 * v1, 1 / 6), v1 + v3, _scale(v3, 5.0)
            even = cosh - squared * eta2
            odd = v1_v3 * eta1 - five_v3 * eta2
            odd_rate = v1_v3 * eta2 - five_v3 * eta3
            stiffness = z * (eta0 - v2 * eta2) - squared * (eta1 + _scale(eta2, 7.0))
            _store(matrices, place, 0, even + odd)
            _store(matrices, place, 1, _scale(eta0 + v2 * eta2 - squared * eta3, mass))
            _store(matrices, place, 2, _scale(stiffness, 1 / mass))
            _store(matrices, place, 3, even - odd)
            _store(matrices, place, 4, _scale(eta0 + odd_rate, half_h2))
            _store(matrices, place, 5, _scale(eta1 + v2 * eta3, half_h2 * mass))
            _store(matrices, place, 6, _scale(cosh + eta0 - v2 * (eta1 - _scale(eta2, 3.0)), half_h2 / mass))
            _store(matrices, place, 7, _scale(eta0 - odd_rate, half_h2))


@kernel
def _sweep(work: Work, bottom_flux: complex) -> None:
    """Shoot both ways at once."""
    m, down, up, shrunk = work
    last = len(down) - 1
    p, u, r, v = 0j, 1 + 0j, 1 + 0j, bottom_flux
    down[0, 0], down[0, 1], up[last, 0], up[last, 1] = p, u, r, v
    for i in range(last):
        j = last - 1 - i
        p, u = _entry(m, i, 0) * p + _entry(m, i, 1) * u, _entry(m, i, 2) * p + _entry(m, i, 3) * u
        r, v = _entry(m, j, 3) * r - _entry(m, j, 1) * v, _entry(m, j, 0) * v - _entry(m, j, 2) * r
        shrunk[i + 1, 0] = shrunk[j, 1] = 1.0
        if _size2(p) > _LARGE**2:
            p, u, shrunk[i + 1, 0] = _scale(p, 1 / _LARGE), _scale(u, 1 / _LARGE), 1 / _LARGE
        if _size2(r) > _LARGE**2:
            r, v, shrunk[j, 1] = _scale(r, 1 / _LARGE), _scale(v, 1 / _LARGE), 1 / _LARGE
        down[i + 1, 0], down[i + 1, 1], up[j, 0], up[j, 1] = p, u, r, v


@kernel
def _best_joint(work: Work) -> int:
    _, down, up, shrunk = work
    joint, largest, unit = 1, 0.0, 1.0
    for node in range(1, len(down)):
        unit *= (shrunk[node - 1, 1] / shrunk[node, 0]) ** 2
        product = _size2(down[node, 0]) * _size2(up[node, 0]) * unit
        if product > largest:
            joint, largest = node, product
    return joint


@kernel
def _join(work: Work, joint: int) -> complex:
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
def _count_zeros(work: Work, joint: int) -> int:
    """Before joining, when no value has underflowed. A step is too short to hold two zeros."""
    _, down, up, _ = work
    zeros = 0
    for node in range(joint):
        zeros += (down[node, 0].real < 0) != (down[node + 1, 0].real < 0)
    for node in range(joint, len(up) - 1):
        zeros += (up[node, 0].real < 0) != (up[node + 1, 0].real < 0)
    return zeros


@kernel
def _shoot(mesh: Mesh, work: Work, gamma: complex, loss: float, joint: int) -> _Shot:
    """Try one γ, with the share `loss` of the ocean's loss."""
    m, states = work.matrices, work.down
    basement_q = mesh.basement_q - (1 - loss) * mesh.basement_shift
    _fill_matrices(mesh.steps, basement_q + gamma * gamma, loss, m)
    _sweep(work, _scale(gamma, -1 / mesh.basement_density))
    if joint == _ANY_JOINT:
        joint = _best_joint(work)
    zeros = _count_zeros(work, joint) if loss == 0 else 0
    jump = _join(work, joint)
    norm = lost = 0j
    for i in range(len(states) - 1):
        p, u = states[i, 0], states[i, 1]
        # ∫ψ²/ρ over a step is the Wronskian, at its end, of ψ and its derivative by k².
        flux = states[i + 1, 1] - jump if i + 1 == joint else states[i + 1, 1]
        dp, du = _entry(m, i, 4) * p + _entry(m, i, 5) * u, _entry(m, i, 6) * p + _entry(m, i, 7) * u
        part = states[i + 1, 0] * du - flux * dp
        norm += part
        lost += _scale(part, mesh.steps.q[0, i].imag)
    # The basement's part of the norm is tail / 2γ, which is kept undivided, because γ may be 0.
    tail = _scale(states[-1, 0] * states[-1, 0], 1 / mesh.basement_density)
    weight = 2 * gamma * norm + tail
    drift = 2 * gamma * (1j * lost - norm * mesh.basement_shift) * _inverse(weight)
    above = zeros + (jump.real > 0)
    return _Shot(joint, zeros, above, jump * _inverse(weight), weight * _inverse(2 * gamma), drift)


def count_modes(mesh: Mesh, work: Work, gamma: float) -> int:
    """How many modes of the ocean without its loss have a larger γ."""
    return _shoot(mesh, work, complex(gamma), 0.0, _ANY_JOINT).above


@kernel
def find_lossless(
    mesh: Mesh, work: Work, lowest: float, highest: float, unchecked: float, found: Lossless
) -> None:
    """Find every γ between the bounds, falling. Counts keep each one bracketed.

    A last step that is shorter than `unchecked` need not be checked by another.
    """
    roots = found.roots
    for mode in range(len(roots)):
        low, above_low = lowest, len(roots)
        high, above_high = roots[mode - 1] if mode else highest, mode
        gamma = 3 * (high - roots[mode - 2]) + roots[mode - 3] if mode >= 3 else high
        tries, last_step, found.joints[mode] = 0, 0.0, _ANY_JOINT
        while high - low > _CONVERGED * highest:
            if tries > _NEWTON_TRIES:
                gamma = (low + high) / 2
            elif not low < gamma < high:
                gamma = high - (high - low) * (mode + 0.5 - above_high) / (above_low - above_high)
            tries += 1
            shot = _shoot(mesh, work, complex(gamma), 0.0, _ANY_JOINT)
            if shot.above > mode:
                low, above_low = gamma, shot.above
            else:
                high, above_high = gamma, shot.above
            if shot.zeros == mode:
                gamma, step = gamma + shot.newton.real, abs(shot.newton.real)
                # Once each step is about the square of the last, the next need not be taken.
                is_foretold = step < unchecked and step**3 < _CONVERGED * highest * last_step**2
                if is_foretold or step < _CONVERGED * highest:
                    found.joints[mode], found.drifts[mode] = shot.joint, shot.drift
                    break
                last_step = step
        roots[mode] = min(max(gamma, low), high)


@kernel
def follow_into_loss(
    mesh: Mesh,
    work: Work,
    found: Lossless,
    roots: Complexes,
    gaps: Reals,
    spacings: Reals,
    tolerances: Tolerances,
) -> None:
    """Move lossless `roots` to where the loss puts them, turning it up in strides. NaN is a lost root.

    A stride stands only if each of its ends predicts the other to within a share of the root's room in
    k²: else it may have jumped to another mode. A root that stops decaying in the basement is left there.
    """
    for mode in range(len(roots)):
        gamma, loss, stride = roots[mode], 0.0, 1.0
        known = _Shot(found.joints[mode], 0, 0, 0j, 0j, found.drifts[mode])
        if known.joint == _ANY_JOINT:
            known = _shoot(mesh, work, gamma, loss, _ANY_JOINT)
        # After a Newton step δ, the error is about δ² over the gap.
        tolerance2 = _CONVERGED * gaps[mode] / 2
        while loss < 1 and gamma.real > 0 and stride > _SMALLEST_STRIDE:
            target = min(loss + stride, 1.0)
            ahead = gamma * gamma + known.drift * (target - loss)
            moved = abs(gamma * gamma + loss * mesh.basement_shift - roots[mode] * roots[mode])
            leeway2 = (tolerances.share * min(gaps[mode] + tolerances.parting * moved, spacings[mode])) ** 2
            trial, shot, sound = _root_near(ahead, gamma), known, False
            for _ in range(_CORRECTIONS):
                shot = _shoot(mesh, work, trial, target, known.joint)
                trial += shot.newton
                near = _size2(trial * trial - ahead) < leeway2
                sound = near and _size2(shot.newton) < tolerance2
                if sound or not near:
                    break
            if sound and _size2(trial * trial - shot.drift * (target - loss) - gamma * gamma) < leeway2:
                gamma, loss, stride = trial, target, 1.5 * stride
                known = _shoot(mesh, work, gamma, loss, _ANY_JOINT) if loss < 1 else shot
            else:
                stride = (target - loss) / 2
        roots[mode] = gamma if stride > _SMALLEST_STRIDE else math.nan


def shapes_at(mesh: Mesh, gammas: Complexes, depths_m: Reals) -> Complexes:
    """Normalised ψ `[depth, mode]`. Each is positive just under the surface, if it is real."""
    shapes = np.empty((len(gammas), len(depths_m)), complex)
    floor_m = mesh.depths_m[-1]
    nodes, rest = mesh.steps_to(np.minimum(depths_m, floor_m))
    _fill_shapes(mesh, new_work(mesh), gammas, nodes, rest, _new_matrices(len(nodes)), shapes)
    below = depths_m > floor_m
    if below.any():
        shapes[:, below] *= np.exp(np.outer(gammas, floor_m - depths_m[below]))
    return shapes.T.copy()


@kernel
def _fill_shapes(
    mesh: Mesh, work: Work, gammas: Complexes, nodes: Integers, rest: Steps, m: Reals, shapes: Complexes
) -> None:
    for mode in range(len(gammas)):
        gamma = gammas[mode]
        unit = _inverse(cmath.sqrt(_shoot(mesh, work, gamma, 1.0, _ANY_JOINT).norm))
        if (unit * work.down[0, 1]).real < 0:
            unit = -unit
        _fill_matrices(rest, mesh.basement_q + gamma * gamma, 1.0, m)
        for row in range(len(nodes)):
            node = np.uint64(nodes[row])
            p, u = work.down[node, 0], work.down[node, 1]
            shapes[mode, row] = unit * (_entry(m, row, 0) * p + _entry(m, row, 1) * u)
