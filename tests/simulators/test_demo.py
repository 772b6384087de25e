import re
import signal
import subprocess
import sys
import urllib.request

import psutil
import pytest

from tests.support.daemon import TIMEOUT_S

DEMO = [sys.executable, "-m", "hydrofix_sim", "demo"]


@pytest.fixture
def start(tmp_path):
    """Starts the demo, and gives its process, its daemon and the address that it printed."""
    started = []

    def start(*options):
        demo = subprocess.Popen([*DEMO, *options], stdout=subprocess.PIPE, text=True, cwd=tmp_path)
        started.append(psutil.Process(demo.pid))
        address = next(line.strip() for line in demo.stdout if line.startswith("http://"))
        (daemon,) = started[0].children()
        started.append(daemon)
        return demo, daemon, address

    yield start
    for process in filter(psutil.Process.is_running, started):
        process.kill()


def test_the_demo_calibrates_and_finds_its_source_and_ends_by_itself(start):
    demo, daemon, address = start()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
        assert page.headers["Content-Type"].startswith("text/html")
    printed = demo.stdout.read()
    assert demo.wait(TIMEOUT_S) == 0
    assert not daemon.is_running()
    rows = [line.split() for line in printed.splitlines() if re.match(r" +\d+ +\d", line)]
    assert "calibrating" in printed
    _, range_m, true_range_m, depth_m, true_depth_m, _, water_m, true_water_m = map(float, rows[-1])
    assert range_m == pytest.approx(true_range_m, rel=0.02)
    assert depth_m == pytest.approx(true_depth_m, abs=2)
    assert water_m == pytest.approx(true_water_m, abs=1)
    assert "the median error is" in printed


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_demo_and_its_daemon(start, how):
    demo, daemon, _ = start("--keep-running")
    demo.send_signal(how)
    assert demo.wait(TIMEOUT_S) == 0
    assert not daemon.is_running()


def test_the_demo_fails_if_its_daemon_dies(start):
    demo, daemon, _ = start("--keep-running")
    daemon.kill()
    assert demo.wait(TIMEOUT_S) == 1
