import json
import resource

import pytest

from hydrofix.errors import InputError
from hydrofix.service.publish.journal import Journal


def seqs_in(path):
    return [json.loads(line)["seq"] for line in path.read_text().splitlines()]


def test_files_rotate_and_the_oldest_go(tmp_path):
    journal = Journal(tmp_path / "j", max_bytes=25, keep=2)
    for seq in range(9):
        journal.write({"seq": seq})
    assert {path.name: seqs_in(path) for path in tmp_path.iterdir()} == {
        "j": [8],
        "j.1": [6, 7],
        "j.2": [4, 5],
    }


def test_a_torn_line_spoils_no_other(tmp_path):
    (tmp_path / "j").write_text('{"seq": 0}\n{"se')
    Journal(tmp_path / "j", 1000, 1).write({"seq": 2})
    assert (tmp_path / "j").read_text() == '{"seq": 0}\n{"se\n{"seq": 2}\n'


def test_a_write_that_is_cut_short_leaves_nothing_and_the_next_works(tmp_path):
    journal = Journal(tmp_path / "j", 1000, 1)
    journal.write({"seq": 0})
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (15, usual[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            journal.write({"seq": 1})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    journal.write({"seq": 2})
    assert seqs_in(tmp_path / "j") == [0, 2]


def test_a_path_that_cannot_be_written_is_a_mistake(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        Journal(tmp_path, 1000, 1)
