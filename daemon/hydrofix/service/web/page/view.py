"""One published estimate, as the plain values that the page draws."""

import base64
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.formats.estimate import Message

if TYPE_CHECKING:
    from hydrofix.pipeline import Observation, Outcome

# A map is sent as one byte a cell; picture.js reads the same two values.
_BRIGHTEST = 254
_OUTSIDE = 255


@dataclass(frozen=True, eq=False)
class Published:
    """A window and what became of it."""

    window: "Observation"
    outcome: "Outcome"
    message: Message
    monotonic_s: float


def describe_latest(latest: Published) -> dict[str, Any]:
    """`estimate` is the published message itself, so the page cannot show other numbers."""
    return {
        "estimate": latest.message,
        "levels_db": [
            level if math.isfinite(level) else None
            for level in np.ravel(getattr(latest.window, "levels_db", ())).tolist()
        ],
        **_describe_maps(latest.outcome),
    }


def _describe_maps(outcome: "Outcome") -> dict[str, Any]:
    surface = outcome.surface()
    if surface is None:
        return {"section": None, "plan": None}
    section = _describe_map(surface.section, surface.ranges_m, surface.depths_m)
    if surface.plan is None or surface.x_m is None or surface.y_m is None:
        return {"section": section, "plan": None}
    return {"section": section, "plan": _describe_map(surface.plan, surface.x_m, surface.y_m)}


def _describe_map(power: Reals, columns_m: Reals, rows_m: Reals) -> dict[str, Any]:
    """`power[row, column]`, scaled from nothing to its peak."""
    inside = np.isfinite(power)
    peak = float(power.max(where=inside, initial=0.0)) or 1.0
    cells = np.where(inside, np.rint(np.clip(power / peak, 0, 1) * _BRIGHTEST), _OUTSIDE).astype(np.uint8)
    return {
        "columns": _describe_axis(columns_m),
        "rows": _describe_axis(rows_m),
        "peak": peak,
        "cells": base64.b64encode(cells.tobytes()).decode(),
    }


def _describe_axis(centres_m: Reals) -> dict[str, Any]:
    half_step_m = float(centres_m[1] - centres_m[0]) / 2
    return {
        "count": len(centres_m),
        "edges_m": [float(centres_m[0]) - half_step_m, float(centres_m[-1]) + half_step_m],
    }
