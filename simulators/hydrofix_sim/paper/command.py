"""`hydrofix-sim paper`."""

import importlib.util
import os
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated

import typer

from hydrofix.cli.progress import progress
from hydrofix.errors import InputError

if TYPE_CHECKING:
    from hydrofix_sim.paper.trials import Outcome

_FIGURES = Path("paper-figures")
_KEY = """\
As printed: the scattered field at 75 Hz, the misfit indicator and the cut-off search.
Multilevel: the same data and indicator, with hydrofix's search.
Five tones: the total field at 45, 75, 110, 160 and 230 Hz, with Bartlett and hydrofix's search.
Five, misfit: the same with the misfit indicator, which is told the source's amplitude and phase."""
_THREE_CUBE_KEY = """\
All three use the misfit indicator, on what three cubes scatter at the same five tones.
Cut-off: the paper's search, as printed. Looser: the same with a {:g} m mesh and a cut-off of {:g}.
Each gives the share of the paper's source and of random ones, and the random ones' median error.
Bound: the Cramér-Rao bound on the error, as the median over the region. One cube: the same, as printed."""


def paper(
    example: Annotated[
        list[str] | None, typer.Option(help="1a, 1b, 2a, 2b, 3, 4a or 4b. May be repeated. All if left out.")
    ] = None,
    trials: Annotated[int, typer.Option(min=1, max=100_000, help="For each figure in the table.")] = 100,
    noise: Annotated[float, typer.Option(help="The paper's noise level, from 0 to 1.")] = 0.1,
    seed: Annotated[int, typer.Option(min=0, help="Of the sources and the noise.")] = 0,
    figures: Annotated[Path, typer.Option(metavar="FOLDER", help="Where figures go.")] = _FIGURES,
) -> None:
    """Run the paper's examples. Prints the share of sources located, and draws the surviving cells."""
    from hydrofix_sim.paper.examples import EXAMPLES
    from hydrofix_sim.paper.trials import run_three_cubes, run_trials

    if unknown := [name for name in example or () if name not in EXAMPLES]:
        raise InputError(f"--example {unknown[0]}: choose from {', '.join(EXAMPLES)}")
    if not 0 <= noise <= 1:
        raise InputError(f"--noise {noise}: give a share from 0 to 1, such as 0.1 for 10%")
    can_draw = _prepare_to_draw(figures)
    names = list(dict.fromkeys(example or EXAMPLES))
    printed, mended = (
        {name: run(EXAMPLES[name], trials, noise, seed) for name in progress(names, label, len(names))}
        for run, label in ((run_trials, "One cube"), (run_three_cubes, "Three cubes"))
    )
    _print_table(printed, trials, noise)
    _print_three_cubes(mended, printed)
    if can_draw:
        from hydrofix_sim.paper.figures import draw_levels

        for name in names:
            draw_levels(EXAMPLES[name], "as printed", printed[name].drawn, figures / f"example-{name}.png")
            draw_levels(
                EXAMPLES[name].with_three_cubes(),
                "with three cubes, five tones and the looser cut-off",
                mended[name].drawn,
                figures / f"example-{name}-three-cubes.png",
            )
        typer.echo(f"The figures are in {figures}", err=True)


def _prepare_to_draw(folder: Path) -> bool:
    if importlib.util.find_spec("matplotlib") is None:
        typer.echo(
            'No figures will be drawn: they need the "plot" extra, from pip install ".[plot]"', err=True
        )
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--figures {folder}: cannot make it ({error.strerror}): choose another") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"--figures {folder}: cannot write there: choose another")
    return True


def _print_table(outcomes: dict[str, "Outcome"], trials: int, noise: float) -> None:
    from hydrofix_sim.paper.trials import HIT_M, WAYS

    width = max(map(len, WAYS)) + 2
    group = width * len(WAYS)
    typer.echo(f"Share located within {HIT_M:g} m, in {trials} trials each with {100 * noise:g}% noise\n")
    typer.echo(" " * 7 + "The paper's source".center(group) + "Random sources".center(group).rstrip())
    typer.echo("Example" + "".join(way.rjust(width) for way in 2 * WAYS))
    for name, outcome in outcomes.items():
        errors_m = (*outcome.own_source_errors_m, *outcome.random_source_errors_m)
        shares = ((way_m <= HIT_M).mean() for way_m in errors_m)
        typer.echo(name.ljust(7) + "".join(f"{share:{width}.0%}" for share in shares))
    typer.echo(f"\n{_KEY}")


def _print_three_cubes(outcomes: dict[str, "Outcome"], printed: dict[str, "Outcome"]) -> None:
    from hydrofix_sim.paper.trials import HIT_M, LOOSER_CUTOFF, LOOSER_MESH_M, THREE_CUBE_WAYS

    typer.echo("\nWith three cubes and five tones\n")
    typer.echo(
        "Example" + "".join(f"{way:>22}" for way in THREE_CUBE_WAYS) + f"{'Bound':>10}{'One cube':>12}"
    )
    for name, outcome in outcomes.items():
        ways = (
            f"{(own_m <= HIT_M).mean():8.0%}{(random_m <= HIT_M).mean():6.0%}{median(random_m):6.2f} m"
            for own_m, random_m in zip(
                outcome.own_source_errors_m, outcome.random_source_errors_m, strict=True
            )
        )
        typer.echo(f"{name:7}{''.join(ways)}{outcome.bound_m:8.2f} m{printed[name].bound_m:10.0f} m")
    typer.echo(f"\n{_THREE_CUBE_KEY.format(LOOSER_MESH_M, LOOSER_CUTOFF)}")
