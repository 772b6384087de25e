"""`/api/v1/estimates`, over journals and over memory."""

import csv
import json
import re
import tracemalloc

import pytest

from hydrofix.formats.site.loader import load_site
from hydrofix.service.history import memory
from hydrofix.service.history.journal_index import JournalIndex
from hydrofix.service.publish.journal import Journal
from tests.support.daemon import direct, running_daemon
from tests.support.small_site import source_spectrum, write_small_site
from tests.support.watch import estimate, fetch, released_estimate, served_lookout, write_journal

JOURNAL = 'journal = "journal"'
ORIGIN = "latitude_deg = 42.8\nlongitude_deg = 10.1"


@pytest.fixture
def lookout(tmp_path):
    with served_lookout(load_site(write_small_site(tmp_path, JOURNAL, array=ORIGIN))) as lookout:
        yield lookout


def get(lookout, query=""):
    return fetch(f"{lookout.url}api/v1/estimates{query}")


def seqs(lookout, query=""):
    status, _, body = get(lookout, query)
    assert status == 200, body
    return [json.loads(line)["seq"] for line in body.splitlines()]


def test_rotated_journals_of_both_releases_come_whole_and_in_order(lookout, tmp_path):
    messages = [released_estimate(seq) for seq in range(30)] + [estimate(seq) for seq in range(30, 60)]
    journal = Journal(tmp_path / "journal", 4000, 99)
    for message in messages:
        journal.write(message)
        if message["seq"] % 7 == 0:
            assert seqs(lookout) == list(range(message["seq"] + 1))
    assert (tmp_path / "journal.11").exists()
    assert [json.loads(line) for line in get(lookout)[2].splitlines()] == messages
    rows = list(csv.DictReader(get(lookout, "?format=csv")[2].decode().splitlines()))
    assert [(int(row["seq"]), float(row["range_m"])) for row in rows] == [(seq, 1500) for seq in range(60)]
    assert len(json.loads(get(lookout, "?format=geojson")[2])["features"]) == 60


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("?since=2023-11-14T22:13:27Z", [7, 8, 9]),
        ("?until=2023-11-14T22:13:22Z", [0, 1]),
        ("?since=2023-11-14T23:13:23.5+01:00&until=2023-11-14T22:13:26&limit=&format=", [4, 5]),
        ("?since=2023-11-14T22:13:22Z&limit=2", [2, 3]),
        ("?since=2023-11-15", []),
    ],
)
def test_a_span(lookout, tmp_path, query, wanted):
    write_journal(tmp_path / "journal", map(estimate, range(10)))
    assert seqs(lookout, query) == wanted


def test_links_lead_through_a_clock_that_stepped_back_and_through_equal_times(lookout, tmp_path):
    write_journal(tmp_path / "journal", map(estimate, range(9), [5, 6, 7, 1, 2, 5, 5, 5, 5]))
    query, found = "?limit=2", []
    while query:
        found += seqs(lookout, query)
        link = get(lookout, query)[1]["Link"]
        query = link and re.fullmatch(r'<(.*)>; rel="next"', link)[1]
    assert found == [3, 4, 0, 5, 6, 7, 8, 1, 2]


def test_damaged_lines_are_left_out_and_logged_and_a_line_being_written_waits(lookout, tmp_path, caplog):
    lines = [json.dumps(estimate(seq) | {"site": "brace {"}) for seq in range(5)]
    whole = json.dumps(estimate(9))
    torn = [whole[:200], whole[: whole.index("}") + 1], whole[:150] + "\0" * 40 + whole[190:], "\0" * 99]
    (tmp_path / "journal").write_text("\n".join([lines[0], *torn, lines[1], lines[2][:300]]))
    assert seqs(lookout) == [0, 1]
    assert "4 damaged lines" in caplog.text
    with (tmp_path / "journal").open("a") as file:
        file.write(lines[2][300:] + "\n")
    assert seqs(lookout) == [0, 1, 2]
    (tmp_path / "journal").write_text(lines[4] + "\n")
    assert seqs(lookout) == [4]


def test_a_rotation_in_the_middle_of_an_answer_loses_nothing(tmp_path):
    journal, index = Journal(tmp_path / "journal", 100_000, 99), JournalIndex(tmp_path / "journal")
    for seq in range(600):
        journal.write(estimate(seq))
    assert index.catch_up()
    found = []
    for message in index.select(None, None).messages():
        found.append(message["seq"])
        journal.write(estimate(600 + message["seq"]))
    assert found == list(range(600))


def test_what_is_lost_after_it_was_indexed_is_logged(tmp_path, caplog):
    path = tmp_path / "journal"
    write_journal(path, map(estimate, range(3)))
    path.write_text(path.read_text().replace('"seq": 1,', '"seq": ?,'))
    index = JournalIndex(path)
    assert index.catch_up()
    selection = index.select(None, None)
    assert [each["seq"] for each in selection.messages()] == [0, 2]
    assert "a damaged line" in caplog.text
    path.unlink()
    assert not list(selection.lines())
    assert "lacks 3 estimates" in caplog.text


def test_a_long_answer_is_never_held_in_memory(lookout, tmp_path):
    write_journal(tmp_path / "journal", map(estimate, range(30_000)))
    assert len(seqs(lookout)) == 10_000
    tracemalloc.start()
    with direct.open(f"{lookout.url}api/v1/estimates?limit=1000000") as response:
        count = sum(1 for _ in response)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 30_000
    assert peak_bytes < (tmp_path / "journal").stat().st_size / 6


def test_memory_keeps_the_newest(monkeypatch):
    monkeypatch.setattr(memory, "MEMORY_BYTES", 10_000)
    history = memory.Memory()
    for seq in range(100):
        history.record(estimate(seq))
    kept = list(history.select(None, None).lines())
    assert 9000 < sum(map(len, kept)) <= 10_000
    assert json.loads(kept[-1]) == estimate(99)


def test_mistakes_are_named(tmp_path):
    with served_lookout(load_site(write_small_site(tmp_path))) as lookout:
        for query, mend in [
            ("?since=yesterday", "such as 2024"),
            ("?since=2024-01-02&until=2024-01-01", "swap"),
            ("?limit=0", "whole number"),
            ("?limit=1e3", "whole number"),
            ("?format=xml", "jsonl, csv, geojson"),
            ("?format=geojson", "latitude_deg"),
            ("?from=2024-01-01", "since, until"),
        ]:
            status, _, body = get(lookout, query)
            assert (status, mend in body.decode()) == (400, True), query
        assert seqs(lookout) == []


def test_a_subscriber_fetches_what_was_published_before_and_after_a_restart(tmp_path):
    site_file, published = write_small_site(tmp_path, JOURNAL), []
    for run in range(2):
        with running_daemon(site_file) as daemon, daemon.publisher() as publisher:
            estimates = daemon.subscribe()
            for seq in range(3):
                publisher.send(source_spectrum(site_file, 3 * run + seq))
            published += estimates.take(3)
            _, text = daemon.get("/api/v1/estimates")
            assert list(map(json.loads, text.splitlines())) == published
