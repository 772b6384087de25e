import logging
import os
import signal

import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from hydrofix.archive import processes, recording_windows, workers
from hydrofix.archive.survey import Survey
from hydrofix.archive.workers import open_workers
from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_site
from hydrofix.pipeline import Pipeline
from tests.support.archive import simulated_archive

SITE = """
ocean.water = [{bottom_m = 60, speed_m_s = 1500}]
ocean.basement = {speed_m_s = 1700, density_kg_m3 = 1800, attenuation_db_per_wavelength = 0.3}
array.depths_m = [8, 14, 20, 26, 32, 38, 44, 50]
signal = {tones_hz = [90, 130, 170], window_s = 2, snapshot_s = 1, hop_s = 1}
search = {range_m = [400, 1500], depth_m = [2, 55]}
uncertain.water_depth_m = 2
"""
MINUTES = 8


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    (folder / "bay.toml").write_text(SITE)
    paths = simulated_archive(folder / "bay.toml", folder, MINUTES, "--mismatch", "water_depth_m=1")
    return load_site(folder / "bay.toml"), paths


@pytest.fixture(scope="module")
def in_one_process(archive):
    site, paths = archive
    return list(Survey(site, pytest.fail).estimates(paths))


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster


def test_one_process_takes_the_daemons_path(archive, in_one_process):
    site, paths = archive
    with threadpool_limits(1):
        pipeline = Pipeline(site)
        processed = [pipeline.process(window).estimate for window in recording_windows(site, paths[0])]
    assert in_one_process[:59] == processed
    assert len(in_one_process) == 60 * MINUTES - 1
    assert in_one_process[-1].calibration.water_depth_m == pytest.approx(61, abs=0.3)
    assert in_one_process[-1].sources[0].track_id == in_one_process[30].sources[0].track_id


def test_two_workers_give_the_estimates_of_one_process_though_one_is_killed(archive, in_one_process, cluster):
    site, paths = archive
    estimates = []
    with Client(cluster, set_as_default=False) as client:
        pids = set(client.run(os.getpid).values())
        for estimate in Survey(site, pytest.fail).estimates(paths, scheduler=cluster.scheduler_address):
            estimates.append(estimate)
            if estimate.seq == 60:
                held = client.has_what()
                busiest = max(held, key=lambda worker: len(held[worker]))
                assert held[busiest]
                os.kill(client.run(os.getpid)[busiest], signal.SIGKILL)
        assert set(client.run(os.getpid).values()) != pids
    assert estimates == in_one_process


def test_work_in_flight_is_bounded_and_results_keep_their_order(cluster):
    items = iter(range(0, -1000, -1))
    with open_workers(scheduler=cluster.scheduler_address) as in_order:
        results = in_order(abs, items)
        assert [next(results) for _ in range(20)] == [(-count, count) for count in range(20)]
    assert next(items) > -30


def test_an_address_that_is_no_scheduler():
    with (
        pytest.raises(InputError, match="--scheduler nonsense://: cannot connect"),
        open_workers(1, "nonsense://"),
    ):
        pass


def test_a_second_process_gives_the_estimates_of_one(archive, in_one_process, monkeypatch):
    monkeypatch.setattr(processes, "_ALONE_S", 0)
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    # However slowly the other process starts, its results are then the ones that count.
    monkeypatch.setattr(processes, "wait", lambda futures, timeout: futures[0].exception())
    site, paths = archive
    estimates = list(Survey(site, pytest.fail).estimates(paths[:3], workers=2))
    assert len(estimates) > 170
    assert estimates == in_one_process[: len(estimates)]
