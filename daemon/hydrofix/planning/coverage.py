"""Where in the region test sources were located, as text."""

from collections.abc import Iterator, Sequence

import numpy as np

from hydrofix.locate.space import FULL_CIRCLE_DEG, Space
from hydrofix.planning.trials import Trial

# Eight columns fit a narrow terminal, and leave each cell six of the default trials.
_COLUMNS, _ROWS = 8, 4
_LABEL_WIDTH, _CELL_WIDTH = 18, 7


def axis_names(space: Space) -> list[tuple[str, str]]:
    """The name and unit of each of the space's axes."""
    if space.polar or space.vertical:
        return [("bearing", "°"), ("range", " m"), ("depth", " m")]
    return [("x", " m"), ("y", " m"), ("depth", " m")]


def coverage_lines(space: Space, trials: Sequence[Trial]) -> Iterator[str]:
    """A map in section, and one in plan unless the array is vertical."""
    yield from _map_lines(space, trials, 2)
    if not space.vertical:
        yield ""
        yield from _map_lines(space, trials, 0)


def _map_lines(space: Space, trials: Sequence[Trial], row_axis: int) -> Iterator[str]:
    axes = [row_axis, 1]
    bins = (_ROWS, _COLUMNS)
    ends = np.column_stack([space.low, space.high])[axes]
    places = space.coordinates(np.array([trial.source_m for trial in trials]))[:, axes]
    verdicts = [float(trial.verdict == "located") for trial in trials]
    tried, (rows, columns) = np.histogramdd(places, bins, ends.tolist())
    located, _ = np.histogramdd(places, bins, ends.tolist(), weights=verdicts)
    if space.polar and row_axis == 0:
        rows = np.where(rows > FULL_CIRCLE_DEG, rows - FULL_CIRCLE_DEG, rows)

    (row_name, row_unit), (column_name, column_unit) = (axis_names(space)[axis] for axis in axes)
    yield f"Share located, by {row_name} and {column_name}:"
    yield _line(f"{column_name} ({column_unit.strip()}) from", [f"{edge:.0f}" for edge in columns[:-1]])
    for row, counts in enumerate(zip(located, tried, strict=True)):
        shares = [f"{hits / count:.0%}" if count else "-" for hits, count in zip(*counts, strict=True)]
        yield _line(f"{rows[row]:.0f} to {rows[row + 1]:.0f}{row_unit}", shares)


def _line(label: str, cells: list[str]) -> str:
    return label.rjust(_LABEL_WIDTH) + "".join(f" {cell}".rjust(_CELL_WIDTH) for cell in cells)
