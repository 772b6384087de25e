"""The density at a source, by which ρG is divided to give G."""

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.ocean.environment import Ocean


def density_maps(ocean: Ocean) -> tuple[Reals, Reals]:
    """Rows of (bottom, density) for the layers, and of (low corner, high corner, density) for inclusions."""
    bottoms_m = np.array([*(layer.bottom_m for layer in ocean.layers), np.inf])
    boxes = [[*box.corners_m.ravel(), box.density_kg_m3] for box in ocean.inclusions if box.density_kg_m3]
    return np.column_stack([bottoms_m, ocean.density_at(bottoms_m)]), np.array(boxes).reshape(-1, 7)


def densities_at(layers: Reals, boxes: Reals, points_m: Reals) -> Reals:
    densities: Reals = layers[np.searchsorted(layers[:-1, 0], points_m[:, 2]), 1]
    for box in boxes:
        densities[((points_m > box[:3]) & (points_m < box[3:6])).all(axis=1)] = box[6]
    return densities
