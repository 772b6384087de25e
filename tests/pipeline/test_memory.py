import gc
import re
import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest

from hydrofix import limits
from hydrofix.errors import InputError
from hydrofix.features.events.picker import Picker
from hydrofix.features.spectra import window_from_spectra
from hydrofix.formats.site.loader import load_site
from hydrofix.inversion.calibration import Calibration
from hydrofix.locate.search import tables
from hydrofix.pipeline import Pipeline
from hydrofix.pipeline.site_tables import SiteTables
from hydrofix.propagation.modes.solver import Modes
from hydrofix.table_cache import uncached
from tests.support.events import event_site
from tests.support.small_site import write_small_site

MIB = 2**20
BROAD = {"tones_hz": "band_hz = [50, 449]", "range_m": "range_m = [1000, 9000]"}
LONG = {"tones_hz": "band_hz = [50, 249]", "window_s": "window_s = 600"}


def site_with(folder, lines):
    """The small site, with the lines that begin with these keys replaced."""
    path = write_small_site(folder)
    # Leaky modes would only make these long lists of tones slow.
    trapped = "[ocean]\nmax_phase_speed_m_s = 1700\n[[ocean.water]]"
    path.write_text(path.read_text().replace("[[ocean.water]]", trapped))
    for key, line in lines.items():
        path.write_text(re.sub(rf"(?m)^{key} = .*$", line, path.read_text()))
    return load_site(path)


def leave_room(monkeypatch, room_bytes):
    monkeypatch.setenv(limits.MEMORY_VARIABLE, str((limits.FIXED_BYTES + room_bytes) / 2**30))


def admitted(site):
    site_tables = SiteTables(site)
    site_tables(site.signal.tones_hz, Calibration())
    return site_tables


@contextmanager
def peak_bytes():
    tracemalloc.start()
    try:
        yield lambda: tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_broad_band_is_refused_before_its_model_is_built(tmp_path, monkeypatch):
    site = site_with(tmp_path, {"tones_hz": "band_hz = [50, 2049]", "range_m": "range_m = [1000, 50000]"})
    monkeypatch.setattr(tables, "build_model", None)
    with pytest.raises(InputError, match=r"site\.toml: .* the limit is 4 GiB: set band_hz = \[50, "):
        admitted(site)


@pytest.mark.parametrize(
    ("lines", "keys"),
    [(BROAD, ["band_hz", "range_m"]), (LONG, ["band_hz", "window_s"])],
    ids=["broad", "long"],
)
def test_each_piece_of_advice_is_enough_by_itself(tmp_path, monkeypatch, lines, keys):
    leave_room(monkeypatch, 48 * MIB)
    with pytest.raises(InputError) as refusal:
        admitted(site_with(tmp_path, lines))
    *edits, setting = re.findall(r"set ([^;]+)", str(refusal.value))
    assert [edit.split()[0] for edit in edits] == keys
    for edit in edits:
        site_tables = admitted(site_with(tmp_path, lines | {edit.split()[0].replace("band", "tones"): edit}))
        assert site_tables.memory_bytes <= limits.memory_limit_bytes()
    monkeypatch.setenv(*setting.split()[0].split("="))
    assert admitted(site_with(tmp_path, lines)).memory_bytes > limits.FIXED_BYTES + 48 * MIB


@pytest.mark.parametrize("lines", [BROAD, LONG], ids=["broad", "long"])
def test_the_cost_bounds_what_is_then_taken_and_is_not_far_above_it(tmp_path, monkeypatch, lines):
    Pipeline(site_with(tmp_path, {}))  # compiles the kernels
    site, rng = site_with(tmp_path, lines), np.random.default_rng(0)
    monkeypatch.setenv("HYDROFIX_CACHE_DIR", str(tmp_path))
    shape = (round(2 * site.signal.window_s - 1), len(site.signal.tones_hz), 12)
    with peak_bytes() as peak:
        pipeline = Pipeline(site)
        for dead_channel in range(2):
            spectra = rng.standard_normal(shape, np.float32).view(np.complex64)
            spectra[..., dead_channel] = 0
            pipeline.process(window_from_spectra(spectra, site.signal.tones_hz, site.signal, site.wiring))
        taken_bytes = peak()
    cost_bytes = pipeline.memory_bytes - limits.FIXED_BYTES
    assert cost_bytes / 3 < taken_bytes < cost_bytes + 3 * limits.PIECE_BYTES


def test_the_scan_of_leaky_modes_takes_no_more_than_their_model_again(tmp_path):
    site = load_site(write_small_site(tmp_path, tones_hz=(380.0, 390.0, 400.0, 410.0)))
    model = admitted(site)(site.signal.tones_hz, Calibration()).model
    assert model.may_leak
    with peak_bytes() as peak:
        model.fast_scan(np.array([[0, 1500.0, 0]]), np.array([50.0]), uncached)
        assert peak() < 1.2 * model.size_bytes


def test_the_sound_that_events_keep_is_counted_and_their_advice_is_enough(monkeypatch):
    leave_room(monkeypatch, 100 * MIB)
    with pytest.raises(InputError, match="narrow band_hz") as refusal:
        Pipeline(event_site("shallow", band_hz=(10_000, 90_000), period_s=None))
    width_hz = int(re.search(r"width of (\d+)", str(refusal.value))[1])
    pipeline = Pipeline(site := event_site("shallow", band_hz=(30_000, 30_000 + width_hz), period_s=None))
    band, channels, rng = site.events.band, len(site.hydrophones), np.random.default_rng(0)
    with peak_bytes() as peak:
        picker = Picker(band, None, channels, pipeline.events.finder.placer.network.reaches_s.max())
        for _ in range(round(2.5e9 * picker.memory_s / band.hop_ns)):
            picker.add(rng.standard_normal((channels, 2 * band.hop_samples), np.float32).view(np.complex64))
            list(picker.steps())
        assert 25 * MIB < peak() < pipeline.memory_bytes - limits.FIXED_BYTES < 100 * MIB


def test_a_site_that_is_replaced_is_freed_without_a_collection(tmp_path):
    def solved_oceans():
        return sum(type(each) is Modes for each in gc.get_objects())

    site = site_with(tmp_path, {})
    Pipeline(site)
    gc.collect()
    gc.disable()
    try:
        before = solved_oceans()
        Pipeline(site)
        assert solved_oceans() <= before
    finally:
        gc.enable()


def test_a_reload_must_fit_beside_the_site_in_use(tmp_path, monkeypatch):
    leave_room(monkeypatch, 100 * MIB)
    sites = [site_with(tmp_path, {"window_s": "window_s = 600", "snapshot_s": "snapshot_s = 0.04"})]
    sites.append(site_with(tmp_path, {"window_s": "window_s = 600", "snapshot_s": "snapshot_s = 0.05"}))
    running = Pipeline(sites[0], background=True)
    with pytest.raises(InputError, match=r"beside the site in use, .*: restart the daemon"):
        running.successor(sites[1])
    del running
    assert Pipeline(sites[1], background=True).memory_bytes <= limits.memory_limit_bytes()


@pytest.mark.parametrize("text", ["4G", "0", "nan", "inf", "1"])
def test_a_limit_that_makes_no_sense_is_a_mistake(monkeypatch, text):
    monkeypatch.setenv(limits.MEMORY_VARIABLE, text)
    with pytest.raises(InputError, match="give a number of GiB above"):
        limits.memory_limit_bytes()
