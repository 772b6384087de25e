"""A live daemon under ten browsers and a query of a million estimates: what it skips, and what they cost."""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from tests.benchmarks.report import Row
from tests.support.browser import chromium
from tests.support.daemon import direct, running_daemon
from tests.support.outside import SITES
from tests.support.watch import EPOCH_NS, estimate

PAGES = 10
FILES, IN_FILE = 16, 62_500
AS_CSV = 100_000
SPELL_S = 10


def write_journals(path):
    pattern = json.dumps(estimate(0) | {"seq": "%d", "start_ns": "%d", "end_ns": "%d"}).replace('"%d"', "%d")
    for index in range(FILES):
        with path.with_name(f"{path.name}.{FILES - index}").open("w") as file:
            for seq in range(index * IN_FILE, (index + 1) * IN_FILE):
                file.write(pattern % (seq, EPOCH_NS + seq * 10**9, EPOCH_NS + (seq + 2) * 10**9) + "\n")


def download(daemon, query):
    """Its lines, and the seconds that it took."""
    began_s = time.monotonic()
    with direct.open(f"{daemon.url}/api/v1/estimates?{query}") as response:
        lines = sum(block.count(b"\n") for block in iter(lambda: response.read(2**20), b""))
    return lines, time.monotonic() - began_s


def share_of_core(process):
    began_s, used_s = time.monotonic(), sum(process.cpu_times()[:2])
    time.sleep(SPELL_S)
    return (sum(process.cpu_times()[:2]) - used_s) / (time.monotonic() - began_s)


def measure(daemon, browser):
    process = psutil.Process(daemon.process.pid)
    daemon.wait_for_metric("hydrofix_windows_total", 2, outcome="ok")
    closed_share, closed_bytes = share_of_core(process), process.memory_info().rss
    _, first_s = download(daemon, "limit=1")
    context = browser.new_context()
    pages = [context.new_page() for _ in range(PAGES)]
    for page in pages:
        page.goto(daemon.url)
        page.wait_for_selector("#track-range .fix", state="attached")
    open_share, most_bytes = share_of_core(process), 0
    _, hour_s = download(daemon, "since=2023-11-20T12:00:00Z&until=2023-11-20T13:00:00Z")
    queries = [f"limit={FILES * IN_FILE}", f"limit={AS_CSV}&format=csv"]
    with ThreadPoolExecutor(1) as executor:
        answers = [executor.submit(download, daemon, query) for query in queries]
        while not answers[-1].done():
            most_bytes = max(most_bytes, process.memory_info().rss)
            time.sleep(0.2)
    (lines, lines_s), (rows, rows_s) = (answer.result() for answer in answers)
    live = sum(page.text_content("#state") == "Live" for page in pages)
    skipped, built = (
        daemon.metric("hydrofix_windows_total", outcome="skipped"),
        daemon.metric("hydrofix_windows_built_total"),
    )
    return [
        Row(
            f"The shelf live, with no page open and with {PAGES}",
            f"{closed_share:.1%} and {open_share:.1%} of a core",
        ),
        Row(
            "A journal of a million estimates",
            f"first query {first_s:.1f} s; then an hour of it in {hour_s:.2f} s",
        ),
        Row(
            f"All of it as JSON, then {AS_CSV:,} as CSV, with the pages open",
            f"{lines_s:.0f} s and {rows_s:.0f} s, in {(most_bytes - closed_bytes) / 2**20:.0f} MiB more; "
            f"{skipped:.0f} of {built:.0f} windows skipped, and {live} pages live",
            "none skipped",
            (skipped, live, lines, rows) == (0, PAGES, FILES * IN_FILE, AS_CSV + 1),
        ),
    ]


def run():
    with tempfile.TemporaryDirectory() as folder:
        site_file = Path(folder) / "site.toml"
        site_file.write_text(
            (SITES / "shelf.toml").read_text() + '[daemon]\njournal = "log"\njournal_keep = 99\n'
        )
        write_journals(Path(folder) / "log")
        with running_daemon(site_file) as daemon, chromium() as browser:
            command = [
                sys.executable,
                "-m",
                "hydrofix_sim",
                "stream",
                site_file,
                "--endpoint",
                daemon.frames[0],
            ]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL) as feed:
                try:
                    return measure(daemon, browser)
                finally:
                    feed.terminate()
