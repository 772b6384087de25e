"""Steps the amplitudes of local modes along radials: half a step's phase, coupling and loss, the other half.

What is kept is each mode's mean wavenumber since the start, and its envelope, which is its amplitude
without that phase. Both change slowly, so they can be interpolated in range and in bearing.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.jit import allocating_nothing
from hydrofix.propagation.slopes.local_modes import Chain, LocalModes
from hydrofix.propagation.slopes.places import Radials
from hydrofix.simd import SIMD_WIDTH, load, phasor, simd_kernel, store, zeros

# Two terms of exp(C t) keep the energy for this much of the way between nodes.
_LONGEST_TURN = 0.25


class Stops(NamedTuple):
    """Where along a radial the amplitudes are kept, and for how many modes: multiples of `SIMD_WIDTH`."""

    steps: Integers
    kept: Integers
    scanned: Integers  # fewer, and any number
    offsets: Integers  # [stop + 1]: each has room for its neighbours' modes too

    @classmethod
    def of(cls, steps: Integers, kept: Integers, scanned: Integers | None = None) -> "Stops":
        beside = np.pad(kept, 1)
        widths = np.maximum(kept, np.maximum(beside[2:], beside[:-2]))
        return cls(steps, kept, kept if scanned is None else scanned, np.concatenate([[0], widths.cumsum()]))


class Store(NamedTuple):
    """Flat `[radial, stop, slot, 2, mode]` and `[radial, stop, station, mode]`. A slot is a channel."""

    envelopes: Reals
    mean_turns_per_m: Reals
    slots: int
    stations: int

    @classmethod
    def empty(cls, radials: int, stops: Stops, slots: int, stations: int) -> "Store":
        size = radials * stops.offsets[-1]
        return cls(
            np.zeros(size * 2 * slots, np.float32), np.zeros(size * stations, np.float32), slots, stations
        )


class Launch(NamedTuple):
    """Radials from a station, sampled every half step, and the first amplitudes `[radial, channel, mode]`."""

    radials: Radials
    amplitudes: Complexes | Reals
    least_wavenumbers_per_m: Reals  # at the radials' ranges; steeper modes are dropped


def march(local: LocalModes, launch: Launch, stops: Stops, into: Store, slot: int, station: int) -> None:
    radials, amplitudes = launch.radials, launch.amplitudes
    starts = np.empty((len(radials.places), amplitudes.shape[1], 2, local.width), np.float32)
    starts[:, :, 0], starts[:, :, 1] = amplitudes.real, amplitudes.imag
    least = launch.least_wavenumbers_per_m / (2 * math.pi) - local.carrier_turns_per_m
    paths = local.coordinates(radials.places), radials.are_wet.sum(axis=1), least
    work = np.zeros((3, *starts.shape[1:]), np.float32)
    _march(local.chain, local.step_m, *paths, starts, stops, into, slot, station, work)


def marched(local: LocalModes, launch: Launch, steps: Integers) -> tuple[Complexes, Reals]:
    """Envelopes `[radial, stop, channel, mode]` and mean remainders `[radial, stop, 1, mode]`."""
    stops, radials = Stops.of(steps, np.full(len(steps), local.width)), len(launch.radials.places)
    into = Store.empty(radials, stops, launch.amplitudes.shape[1], 1)
    march(local, launch, stops, into, 0, 0)
    parts = into.envelopes.reshape(radials, len(steps), into.slots, 2, -1)
    return parts[..., 0, :] + 1j * parts[..., 1, :], into.mean_turns_per_m.reshape(radials, len(steps), 1, -1)


@allocating_nothing
@simd_kernel
def _add_product(
    matrix: Reals, scale: float, vectors: Reals, count: int, keep: float, base: Reals, out: Reals
) -> None:
    """out = keep × base + scale × matrix · vectors, over the first `count` modes."""
    for slot in range(len(vectors)):
        for mode in range(0, count, SIMD_WIDTH):
            real = imag = odd_real = odd_imag = zeros()
            for pair in range(count // 2):
                even, odd = np.uintp(2 * pair), np.uintp(2 * pair + 1)
                upper, lower = load(matrix, (even, mode)), load(matrix, (odd, mode))
                real, imag = real + upper * vectors[slot, 0, even], imag + upper * vectors[slot, 1, even]
                odd_real += lower * vectors[slot, 0, odd]
                odd_imag += lower * vectors[slot, 1, odd]
            if count % 2:
                upper = load(matrix, (count - 1, mode))
                real, imag = (
                    real + upper * vectors[slot, 0, count - 1],
                    imag + upper * vectors[slot, 1, count - 1],
                )
            store(out, (slot, 0, mode), load(base, (slot, 0, mode)) * keep + (real + odd_real) * scale)
            store(out, (slot, 1, mode), load(base, (slot, 1, mode)) * keep + (imag + odd_imag) * scale)


@allocating_nothing
@simd_kernel
def _advance(chain: Chain, coordinate: float, length_m: float, state: Reals, phases: Reals) -> None:
    node = min(int(coordinate), len(chain.counts) - 2)
    t = coordinate - node
    for mode in range(0, len(phases), SIMD_WIDTH):
        rate = load(chain.remainder_turns_per_m, (node, mode)) * (1 - t)
        rate += load(chain.remainder_turns_per_m, (node + 1, mode)) * t
        turns = (rate - load(chain.bends_per_m, (node, mode)) * (t * (1 - t))) * length_m
        decay = (
            load(chain.decay_np_per_m, (node, mode)) * (1 - t)
            + load(chain.decay_np_per_m, (node + 1, mode)) * t
        )
        store(phases, (mode,), load(phases, (mode,)) + turns)
        cosine, sine = phasor(turns, decay * length_m)
        for slot in range(len(state)):
            real, imag = load(state, (slot, 0, mode)), load(state, (slot, 1, mode))
            store(state, (slot, 0, mode), real * cosine - imag * sine)
            store(state, (slot, 1, mode), real * sine + imag * cosine)


@allocating_nothing
@simd_kernel
def _couple(chain: Chain, start: float, end: float, count: int, state: Reals, scratch: Reals) -> None:
    """Turn the amplitudes from one coordinate to another, stopping at each node on the way."""
    while start != end:
        node = int(start) if end > start else math.ceil(start) - 1
        reached = min(max(end, node, start - _LONGEST_TURN), node + 1, start + _LONGEST_TURN)
        _add_product(chain.turns[node], (reached - start) / 2, state, count, 1.0, state, scratch)
        _add_product(chain.turns[node], reached - start, scratch, count, 1.0, state, state)
        start = reached


@allocating_nothing
@simd_kernel
def _keep(
    state: Reals,
    phases: Reals,
    range_m: float,
    kept: int,
    cell: int,
    width: int,
    into: Store,
    slot: int,
    station: int,
) -> None:
    for mode in range(0, width, SIMD_WIDTH):
        turns = load(phases, (mode,))
        store(into.mean_turns_per_m, (cell * into.stations + station * width + mode,), turns / range_m)
        cosine, sine = phasor(turns, zeros())
        for own in range(len(state) if mode < kept else 0):
            real, imag = load(state, (own, 0, mode)), load(state, (own, 1, mode))
            place = 2 * (cell * into.slots + (slot + own) * width) + mode
            store(into.envelopes, (place,), real * cosine + imag * sine)
            store(into.envelopes, (place + width,), imag * cosine - real * sine)


@allocating_nothing
@simd_kernel
def _march(
    chain: Chain,
    step_m: float,
    coordinates: Reals,
    wet_samples: Integers,
    least_turns_per_m: Reals,
    starts: Reals,
    stops: Stops,
    into: Store,
    slot: int,
    station: int,
    work: Reals,
) -> None:
    state, scratch, phases, width = work[0], work[1], work[2, 0, 0], work.shape[3]
    for radial in range(len(coordinates)):
        path, stop = coordinates[radial], 0
        for mode in range(width):
            phases[mode] = 0
            for own in range(len(state)):
                state[own, 0, mode] = starts[radial, own, 0, mode]
                state[own, 1, mode] = starts[radial, own, 1, mode]
        # A hair of a step gives the first stop its mean wavenumber.
        range_m = 1e-6
        _advance(chain, path[0], range_m, state, phases)
        for step in range(stops.steps[-1] + 1):
            if step:
                middle = path[2 * step - 1]
                node = min(int(middle), len(chain.counts) - 2)
                count = min(chain.counts[node], chain.counts[node + 1]) * (2 * step < wet_samples[radial])
                while (
                    count and chain.remainder_turns_per_m[node, count - 1] < least_turns_per_m[2 * step - 1]
                ):
                    count -= 1
                _advance(chain, middle, step_m / 2, state, phases)
                if len(chain.turns):
                    _couple(chain, path[2 * step - 2], path[2 * step], count, state, scratch)
                if len(chain.fades):
                    t = middle - node
                    _add_product(chain.fades[node], 1 - t, state, count, 0.0, state, scratch)
                    _add_product(chain.fades[node + 1], t, state, count, 1.0, scratch, scratch)
                    _add_product(chain.bulges[node], 4 * t * (1 - t), state, count, 1.0, scratch, scratch)
                    state, scratch = scratch, state
                for own in range(len(state)):
                    for mode in range(count, width):
                        state[own, 0, mode] = state[own, 1, mode] = 0
                _advance(chain, middle, step_m / 2, state, phases)
                range_m = step * step_m
            if step == stops.steps[stop]:
                cell = radial * stops.offsets[-1] + stops.offsets[stop]
                room = stops.offsets[stop + 1] - stops.offsets[stop]
                _keep(state, phases, range_m, stops.kept[stop], cell, room, into, slot, station)
                stop += 1
