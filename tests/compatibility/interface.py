"""What scripts, notebooks and site files can rely on, in whichever hydrofix is imported."""

import inspect
from dataclasses import asdict
from enum import EnumType
from operator import attrgetter
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer

import hydrofix
from hydrofix.cli.main import app
from hydrofix_sim.cli import app as simulator_app

SITES = Path(__file__).parent / "sites"
RELEASED = Path(__file__).parent / "released"
STARTER = RELEASED / "starter.toml"
SITE_FILES = {path.stem: path for path in (STARTER, *sorted(SITES.glob("*.toml")))}

_METHODS = (
    "Estimate.to_message",
    "Estimator.estimate",
    "Estimator.surface",
    "Estimator.surviving_cells",
    "Green.between",
)


def commands():
    """For each command, what its flags and numbered arguments take, and which of them must be given."""
    found = {}
    for program, each in (("hydrofix", app), ("hydrofix-sim", simulator_app)):
        for name, command in typer.main.get_command(each).commands.items():
            if command.callback is None:  # a group of commands, of which the release has none
                continue
            arguments = [param for param in command.params if param.param_type_name == "argument"]
            params = {f"argument {number}": param for number, param in enumerate(arguments, 1)}
            for option in (param for param in command.params if param not in arguments):
                params |= dict.fromkeys(option.opts + option.secondary_opts, option)
            kinds = get_type_hints(command.callback)
            found[f"{program} {name}"] = {
                "takes": {key: _takes(param, kinds[param.name]) for key, param in params.items()},
                "required": [key for key, param in params.items() if param.required],
            }
    return found


def _takes(param, kind):
    if getattr(param, "is_flag", False):
        return ["nothing"]
    return (_choices(kind) or ["a value"]) + ["several"] * (param.multiple or param.nargs == -1)


def _choices(kind):
    if isinstance(kind, EnumType):
        return [str(member.value) for member in kind]
    if get_origin(kind) is Literal:
        return list(map(str, get_args(kind)))
    return [choice for inner in get_args(kind) for choice in _choices(inner)]


def signatures():
    """For each public name and documented method, the arguments that it takes by position and by name."""
    found = {}
    for name in (*hydrofix.__all__, *_METHODS):
        target = attrgetter(name)(hydrofix)
        is_error = isinstance(target, type) and issubclass(target, Exception)
        params = [] if is_error else inspect.signature(target).parameters.values()
        found[name] = {
            "by_position": [each.name for each in params if each.kind <= each.POSITIONAL_OR_KEYWORD],
            "by_name": [each.name for each in params if each.kind != each.POSITIONAL_ONLY],
            "required": [each.name for each in params if each.default is each.empty],
            "defaults": {each.name: repr(each.default) for each in params if each.default is not each.empty},
        }
    return found


def site_as_read(path):
    site = hydrofix.load_site(path)
    return {
        "name": site.name,
        "ocean": asdict(site.ocean),
        "positions_m": site.hydrophones.positions_m,
        "tones_hz": site.signal.tones_hz,
    }


def leaves(value, path=""):
    """Each plain value inside maps and lists, with a path such as `.sources[0].sigma.range_m`."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from leaves(each, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        for index, each in enumerate(value):
            yield from leaves(each, f"{path}[{index}]")
    else:
        yield path, value
