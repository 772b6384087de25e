"""All that was released keeps working, and its files open whole. Anything may be added.

record.py wrote released/ from the release itself.
"""

import json
import re
import shutil

import numpy as np
import pytest

import hydrofix
from tests.compatibility import interface, uses
from tests.compatibility.interface import RELEASED, SITES, STARTER, leaves

# A fraction of a peak's width, so that a better field, or another way to the same peak, passes.
TOLERANCES = {
    "range_m": 3,
    "depth_m": 0.3,
    "bearing_deg": 0.2,
    "x_m": 6,
    "y_m": 6,
    "latitude_deg": 6e-5,
    "longitude_deg": 8e-5,
    "power": 0.02,
}
OLD_JOURNAL = (RELEASED / "journal.jsonl").read_text()
OLD_PUBLISHED = [json.loads(line) for line in OLD_JOURNAL.splitlines()]


def released(name):
    return json.loads((RELEASED / f"{name}.json").read_text())


def gone(old, new):
    return sorted(set(old) - set(new))


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    return uses.printed(tmp_path_factory.mktemp("printed"))


@pytest.fixture(scope="module")
def estimates(tmp_path_factory, printed):
    return uses.estimates(tmp_path_factory.mktemp("estimates")) | {"recording": printed[0]}


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "journal.jsonl"
    shutil.copy(RELEASED / path.name, path)
    return path


@pytest.fixture(scope="module")
def served(journal):
    return uses.serve(journal)


@pytest.mark.parametrize("name", released("commands"))
def test_a_command_takes_what_it_took_and_needs_no_more(name):
    old, new = released("commands")[name], interface.commands()[name]
    for key, takes in old["takes"].items():
        assert not gone(takes, new["takes"][key]), key
    assert not gone(new["required"], old["required"])


def test_csv_keeps_its_columns(printed):
    assert not gone(released("names")["columns"], printed[1])


@pytest.mark.parametrize("name", released("signatures"))
def test_a_python_name_takes_what_it_took_and_needs_no_more(name):
    old, new = released("signatures")[name], interface.signatures()[name]
    assert new["by_position"][: len(old["by_position"])] == old["by_position"]
    assert not gone(old["by_name"], new["by_name"])
    assert not gone(old["defaults"].items(), new["defaults"].items())
    assert not gone(new["required"], old["required"])


def test_an_ocean_modes_and_a_field_keep_their_attributes():
    env = hydrofix.read_env(SITES / "mud.env")
    assert (env.frequency_hz, env.ocean.water[0].bottom_m) == (200, 80)
    modes = hydrofix.solve_modes(env.ocean, 50)
    assert modes.shapes(depths_m=[10, 20, 30, 40, 50]).shape == (5, len(modes.wavenumbers_per_m))
    assert hydrofix.Green(env.ocean, 50).between([(0, 0, 30)], [(0, 900, 20), (0, 950, 20)]).shape == (1, 2)
    with pytest.raises(hydrofix.InputError):
        hydrofix.load_site(SITES / "absent.toml")


def test_an_estimator_keeps_its_attributes(tmp_path):
    estimator = uses.estimator_for("cutoff", tmp_path)
    estimate, old = estimator.estimate(uses.recorded_spectra("cutoff")), released("estimates")["cutoff"]
    assert isinstance(estimate, hydrofix.Estimate)
    assert not gone(old, [*dir(estimate), "v"])
    assert not gone(old["sources"][0], dir(estimate.sources[0]))
    assert not gone(old["sources"][0]["track"], dir(estimate.sources[0].track))
    assert estimate.sources[0].sigma["range_m"] > 0

    surface = estimator.surface()
    assert surface.section.shape == (len(surface.depths_m), len(surface.ranges_m))
    assert surface.plan.shape == (len(surface.y_m), len(surface.x_m))
    levels = estimator.surviving_cells()
    assert [np.max(level.size_m) for level in levels] == [4, 2, 1]
    assert {level.centres_m.shape[1] for level in levels} == {3}


@pytest.mark.parametrize("name", released("sites"))
def test_a_site_file_means_what_it_meant(name):
    old = dict(leaves(released("sites")[name]))
    new = dict(leaves(interface.site_as_read(interface.SITE_FILES[name])))
    assert {path: new.get(path, "gone") for path in old} == pytest.approx(old)


def test_the_keys_that_init_offered_in_comments_still_load(tmp_path):
    text, count = re.subn(r"^# (?=\w+ = |\[\w+]$)(?!positions_m)", "", STARTER.read_text(), flags=re.M)
    (tmp_path / "site.toml").write_text(text)
    assert count == 17
    assert hydrofix.load_site(tmp_path / "site.toml").name == "my-array"


@pytest.mark.parametrize("name", released("estimates"))
def test_sources_are_where_the_release_put_them(name, estimates):
    old, new = released("estimates")[name], estimates[name]
    for key in ("v", "site", "status", "channels_used", "channels_excluded", "calibration"):
        assert new[key] == old[key]
    assert new["end_ns"] - new["start_ns"] == old["end_ns"] - old["start_ns"]
    assert len(new["sources"]) == len(old["sources"]) > 0
    for was, now in zip(old["sources"], new["sources"], strict=True):
        # Rounding decides which of two mirror images comes first.
        places = [now, *now["alternatives"]] if was["ambiguous"] else [now]
        expected = {key: pytest.approx(was[key], abs=tolerance) for key, tolerance in TOLERANCES.items()}
        if name in ("misfit", "cutoff"):  # Their region is only 24 m wide.
            expected |= {key: pytest.approx(was[key], abs=0.3) for key in ("x_m", "y_m")}
        assert expected in [{key: place[key] for key in TOLERANCES} for place in places]


def test_messages_keep_their_keys_and_types(estimates, served):
    old = uses.message_keys([*released("estimates").values(), *OLD_PUBLISHED])
    assert not gone(old, uses.message_keys([*estimates.values(), *served.estimates]))


def test_a_released_sender_gets_the_same_answers(served):
    assert [each["status"] for each in served.estimates[-3:]] == ["ok", "no_source", "insufficient_data"]
    from_frames = next(each for each in served.estimates if each["sources"])
    for estimate in (from_frames, served.estimates[-3]):
        source = estimate["sources"][0]
        assert (0, source["range_m"], source["depth_m"]) == pytest.approx(
            uses.CASES["bartlett"].sources_m[0], rel=0.01
        )
    assert len(from_frames["channels_used"]) == 16


@pytest.mark.parametrize("kind", ["routes", "metrics"])
def test_the_daemon_serves_what_it_served(kind, served):
    assert not gone(released("names")[kind], getattr(served, kind))


def test_a_released_journal_is_kept_whole_and_carried_on(journal, served):
    text = journal.read_text()
    assert text.startswith(OLD_JOURNAL)
    added = [json.loads(line) for line in text.removeprefix(OLD_JOURNAL).splitlines()]
    assert added[: len(served.estimates)] == served.estimates
