"""How every command starts and fails: logs on standard error, and status 2 for a user's mistake."""

import io
import logging
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from hydrofix.errors import InputError

_EXTRA_OF_MODULE = {"matplotlib": "plot", "dask": "cluster", "distributed": "cluster"}


class Commands(TyperGroup):
    """A group of commands that shows no traceback for a mistake."""

    def invoke(self, ctx: Any) -> Any:
        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
        for package in ("hydrofix", "hydrofix_sim"):
            logging.getLogger(package).setLevel(logging.INFO)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # tables have ± and °, which not every locale does
        try:
            return super().invoke(ctx)
        except InputError as error:
            mistake = str(error)
        except ModuleNotFoundError as error:
            extra = _EXTRA_OF_MODULE.get((error.name or "").partition(".")[0])
            if extra is None:
                raise
            mistake = f'this needs the "{extra}" extra: run pip install ".[{extra}]" in the hydrofix checkout'
        typer.echo(f"error: {mistake}", err=True)
        raise typer.Exit(2)


def new_app(summary: str) -> typer.Typer:
    return typer.Typer(
        cls=Commands,
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # rich would double the time that --help takes
    )
