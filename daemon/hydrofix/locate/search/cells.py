"""The search's bookkeeping of cells, in kernels: in numpy it would cost more than the scoring.

Cells are rows of seven: the centre, the size of the first-level cell around it, and the score.
"""

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.jit import kernel

CENTRE, SIZE, SCORE = slice(0, 3), slice(3, 6), 6


@kernel
def _rank(index: int, value: float, indices: Integers, values: Reals, count: int) -> int:
    """Insert into a list of the best, which is kept in falling order. Returns its new length."""
    place = min(count, len(values) - 1)
    if count == len(values) and value <= values[place]:
        return count
    while place > 0 and values[place - 1] < value:
        indices[place], values[place] = indices[place - 1], values[place - 1]
        place -= 1
    indices[place], values[place] = index, value
    return min(count + 1, len(values))


@kernel
def first_survivors(
    surface: Reals, edges: tuple[Reals, Reals, Reals], best: float, margin: float, flank: float, budget: int
) -> tuple[Reals, float]:
    """The first level's cells that may hold the peak, best first, and the level's mean.

    `margin` is how far below the best a cell may be, and `flank` how far below a neighbour, each as a share
    of the best's height above the mean.
    """
    values, shape = surface.reshape(-1), surface.shape
    background = 0.0
    for index in range(len(values)):
        background += values[index]
    background /= len(values)
    height = max(best - background, 0.0)
    indices, kept, count = np.empty(budget, np.int64), np.empty(budget), 0
    strides = (shape[1] * shape[2], shape[2], 1)
    for index in range(len(values)):
        if values[index] < best - margin * height:
            continue
        highest = values[index]
        for axis in range(3):
            place = index // strides[axis] % shape[axis]
            highest = max(highest, values[index - strides[axis] * (place > 0)])
            highest = max(highest, values[index + strides[axis] * (place < shape[axis] - 1)])
        if values[index] >= highest - flank * height:
            count = _rank(index, np.float64(values[index]), indices, kept, count)
    cells = np.empty((count, 7))
    for cell in range(count):
        for axis in range(3):
            place = indices[cell] // strides[axis] % shape[axis]
            cells[cell, 3 + axis] = edges[axis][place + 1] - edges[axis][place]
            cells[cell, axis] = edges[axis][place] + cells[cell, 3 + axis] / 2
        cells[cell, SCORE] = kept[cell]
    return cells, background


@kernel
def child_centres(cells: Reals, offsets: Reals) -> Reals:
    """`offsets[child, axis]` are in first-level cells."""
    centres = np.empty((len(cells) * len(offsets), 3))
    for child in range(len(centres)):
        cell, offset = cells[child // len(offsets)], offsets[child % len(offsets)]
        for axis in range(3):
            centres[child, axis] = cell[axis] + offset[axis] * cell[3 + axis]
    return centres


@kernel
def child_survivors(
    parents: Reals, centres: Reals, scores: Reals, background: float, margin: float, flank: float, budget: int
) -> Reals:
    """The children that may hold the peak, best first. A child's neighbours are its siblings."""
    siblings = len(scores) // len(parents)
    highest, best = np.full(len(parents), -np.inf), -np.inf
    for child in range(len(scores)):
        highest[child // siblings] = max(highest[child // siblings], scores[child])
        best = max(best, scores[child])
    height = max(best - background, 0.0)
    indices, kept, count = np.empty(budget, np.int64), np.empty(budget), 0
    for child in range(len(scores)):
        if scores[child] >= max(best - margin * height, highest[child // siblings] - flank * height):
            count = _rank(child, scores[child], indices, kept, count)
    cells = np.empty((count, 7))
    for cell in range(count):
        for axis in range(3):
            cells[cell, axis] = centres[indices[cell], axis]
            cells[cell, 3 + axis] = parents[indices[cell] // siblings, 3 + axis]
        cells[cell, SCORE] = kept[cell]
    return cells


@kernel
def separate_peaks(cells: Reals, wraps: bool, most: int) -> Reals:
    """The best cell, then the best that is over a first-level cell from it, and so on."""
    peaks, taken, count = np.empty((most, 7)), np.zeros(len(cells), np.bool_), 0
    while count < most:
        best = -1
        for cell in range(len(cells)):
            if not taken[cell] and (best < 0 or cells[cell, SCORE] > cells[best, SCORE]):
                best = cell
        if best < 0:
            break
        for column in range(7):
            peaks[count, column] = cells[best, column]
        for cell in range(len(cells)):
            taken[cell] |= is_within(cells[cell], cells[best], 1.0, wraps)
        count += 1
    return peaks[:count]


@kernel
def is_within(cell: Reals, other: Reals, sizes: float, wraps: bool) -> bool:
    """Whether a cell is within so many of another's sizes on every axis. The first may be a full circle."""
    for axis in range(3):
        apart = cell[axis] - other[axis]
        if axis == 0 and wraps:
            apart = (apart + 180) % 360 - 180
        if abs(apart) > sizes * other[3 + axis]:
            return False
    return True
