import multiprocessing
import os
import signal
import time
from contextlib import closing
from itertools import count, islice

import pytest

from hydrofix.archive import processes
from hydrofix.archive.processes import SpareProcesses


@pytest.fixture
def spare(monkeypatch):
    monkeypatch.setattr(processes, "_ALONE_S", 0)
    with closing(SpareProcesses(1)) as started:
        yield started
    assert not multiprocessing.active_children()


def test_a_short_run_starts_no_process(monkeypatch):
    monkeypatch.setattr(processes, "_ALONE_S", 600)
    with closing(SpareProcesses(4)) as spare:
        assert list(spare.map(abs, [-1, -2])) == [(-1, 1), (-2, 2)]
        assert not multiprocessing.active_children()


def process_ids(spare, code="0"):
    """Of whichever process took each of endless items. The other one runs `code` first."""
    work = f"(time.sleep(0.005), os.getpid() == {os.getpid()} or {code}, os.getpid())[2]"
    return spare.map(
        eval, (f"(lambda os, time: {work})(*map(__import__, ['os', 'time'])) # {n}" for n in count())
    )


def test_work_is_shared_and_keeps_its_order_when_the_other_process_is_killed(spare, caplog):
    results, items = process_ids(spare), []
    for item, process_id in results:
        items.append(item)
        if process_id != os.getpid():
            break
    os.kill(process_id, signal.SIGKILL)
    while "one process" not in caplog.text:
        items.append(next(results)[0])
    items += [item for item, _ in islice(results, 20)]
    assert [int(item.rpartition("#")[2]) for item in items] == list(range(len(items)))


def test_a_process_that_hangs_holds_up_nothing(spare):
    began_s = time.monotonic()
    assert {each for _, each in islice(process_ids(spare, "time.sleep(600)"), 50)} == {os.getpid()}
    spare.close()
    assert time.monotonic() - began_s < 100


def test_a_fault_is_raised_after_the_results_before_it(spare):
    results = spare.map(int, [*"1234", "x", "5"])
    assert [result for _, result in islice(results, 4)] == [1, 2, 3, 4]
    with pytest.raises(ValueError, match="'x'"):
        next(results)
