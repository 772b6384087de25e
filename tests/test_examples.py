"""The worked examples of the manual, run as they are printed, against their simulators' truth."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import hydrofix.cli.main
import hydrofix_sim.cli
from hydrofix.plots import estimates as plots
from tests.support.outside import ROOT

MANUAL = (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
PROGRAMS = {"hydrofix": hydrofix.cli.main.app, "hydrofix-sim": hydrofix_sim.cli.app}


def follow(name):
    """A block of TOML goes at the end of the site file."""
    (section,) = (each for each in MANUAL.split("\n## ") if f"--plot {name}.png" in each)
    for language, text in re.findall(r"```(\w+)\n(.*?)```", section, re.DOTALL):
        if language == "toml":
            with Path(f"{name}.toml").open("a") as file:
                file.write(text)
            continue
        for program, *arguments in map(shlex.split, text.replace("\\\n", "").splitlines()):
            result = CliRunner().invoke(PROGRAMS[program], arguments, catch_exceptions=False)
            assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("name", "keys", "within_m"),
    [("ship", ["range_m"], 50), ("calls", ["x_m", "y_m"], 100), ("pinger", ["x_m", "y_m"], 10)],
)
def test_an_example_draws_its_sound_and_finds_its_source(tmp_path, monkeypatch, name, keys, within_m):
    drawn, plot = [], plots.plot_estimates
    monkeypatch.setattr(plots, "plot_estimates", lambda *given: (drawn.extend(given), plot(*given)))
    monkeypatch.chdir(tmp_path)
    follow(name)
    _, messages, _, sound, path = drawn
    assert path.read_bytes().startswith(b"\x89PNG")
    assert sound.start_ns <= messages[0]["start_ns"] and np.isfinite(sound.levels_db[:, 2:]).all()

    truth = list(csv.DictReader(Path(f"{name}.truth.csv").read_text().splitlines()))
    times_ns = np.array([int(row.get("start_ns") or row["emitted_ns"]) for row in truth])
    errors_m = []
    for message in messages:
        for source in filter(lambda each: each["reliable"], message["sources"]):
            row = truth[np.abs(times_ns - (source["emitted_ns"] or message["start_ns"])).argmin()]
            errors_m.append(np.linalg.norm([source[key] - float(row[key]) for key in keys]))
    assert len(errors_m) >= 0.75 * len(truth) and max(errors_m) < within_m
