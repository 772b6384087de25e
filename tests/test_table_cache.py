import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from hydrofix import table_cache
from hydrofix.propagation import models
from hydrofix.table_cache import load_or_build
from tests.support.scenes import locator_of, site_named


class Squares(NamedTuple):
    values: np.ndarray


class Builder:
    def __init__(self):
        self.builds = 0

    def get(self, count):
        def build():
            self.builds += 1
            return Squares(np.arange(count) ** 2)

        table = load_or_build(Squares, count, build)
        assert table.values.tolist() == [each**2 for each in range(count)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HYDROFIX_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, _: b"",
        lambda data, _: data[: len(data) // 2],
        lambda data, _: data[:2000] + b"\xff" + data[2001:],
        lambda _, another_table: another_table,
    ],
)
def test_a_damaged_or_misplaced_table_is_rebuilt_once(folder, damage):
    builder = Builder()
    builder.get(999)
    (other,) = folder.iterdir()
    builder.get(1000)
    (path,) = set(folder.iterdir()) - {other}
    path.write_bytes(damage(path.read_bytes(), other.read_bytes()))
    builder.get(1000)
    builder.get(1000)
    assert builder.builds == 3


def test_changed_code_makes_tables_stale(folder, monkeypatch):
    builder = Builder()
    builder.get(5)
    monkeypatch.setattr(table_cache, "_code_digest", lambda: "another release")
    builder.get(5)
    assert builder.builds == 2


def test_an_unwritable_cache_is_a_warning(folder, caplog):
    folder.write_text("a file where the folder should be")
    Builder().get(5)
    assert "HYDROFIX_CACHE_DIR" in caplog.text


def test_a_user_with_no_home_gets_a_warning(monkeypatch, caplog):
    for name in ("HYDROFIX_CACHE_DIR", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "getuid", lambda: 2**31 - 7)
    Builder().get(5)
    assert "HYDROFIX_CACHE_DIR" in caplog.text


def test_old_tables_make_room_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(table_cache, "MAX_CACHE_BYTES", 20_000)
    folder.mkdir()
    (folder / "mine.npz").write_bytes(bytes(50_000))
    for count in range(1000, 1010):
        Builder().get(count)
    assert len(list(folder.iterdir())) == 4
    assert (folder / "mine.npz").exists()


def test_a_site_is_solved_once_and_again_when_its_ocean_changes(folder, monkeypatch):
    solved, modes_beyond = [], models.modes_beyond
    monkeypatch.setattr(models, "modes_beyond", lambda *given: solved.append(given) or modes_beyond(*given))
    site = site_named("soak")
    built, loaded = (locator_of(site).tables.replicas([(0, 1000, 30)]) for _ in range(2))
    assert len(solved) == 4
    assert (built == loaded).all()
    locator_of(replace(site, ocean=site.ocean.adjusted(water_depth_m=0.001)))
    assert len(solved) == 8
