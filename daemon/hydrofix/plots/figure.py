"""The look that all figures share, and their saving. No window is opened, so no display is needed."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from hydrofix.errors import InputError

COLOUR_MAP = "viridis"
INK = "#1f4e79"
ACCENT = "#d95f02"
GUIDE = "#8a8f98"
SAND = "#d9cbb0"
ZONE = "#b0338f"
# A red and an orange that viridis does not have.
ESTIMATE, RIVAL = "#ff4d5e", "#ff9f43"
_DOTS_PER_INCH = 150


def new_figure(width_in: float, height_in: float, title: str = "") -> Figure:
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def depth_axis(axes: Axes, top_m: float, bottom_m: float) -> None:
    """Make the y axis depth, growing downward."""
    axes.set_ylim(bottom_m, top_m)
    axes.set_ylabel("Depth (m)")


def plan_axes(axes: Axes) -> None:
    """Make the axes a map, with north up."""
    axes.set(xlabel="East, x (m)", ylabel="North, y (m)", aspect="equal")


def require_figure_path(path: Path) -> None:
    """Refuse a name that cannot be saved to, before the work of drawing."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}:
        raise InputError(f"{path}: not the name of an image: end it in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}: make it, or choose another")


def save_figure(figure: Figure, path: Path) -> None:
    """The format follows the file's suffix."""
    require_figure_path(path)
    try:
        figure.savefig(path, dpi=_DOTS_PER_INCH)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}): choose another place") from error
