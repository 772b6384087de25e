"""Prints the oldest version of each dependency that pyproject.toml admits, as constraints for pip."""

import re
import tomllib
from pathlib import Path


def floors():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [
        each for name, listed in project["optional-dependencies"].items() if name != "dev" for each in listed
    ]
    for requirement in project["dependencies"] + extras:
        floor = re.match(r"([\w.-]+)(?:\[.*])?>=([\d.]+)", requirement)
        assert floor, f"{requirement} states no floor"
        yield f"{floor[1]}=={floor[2]}"


if __name__ == "__main__":
    print(*floors(), sep="\n")
