import sys

import pytest

from hydrofix.cli.progress import progress


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_bar_shows_on_terminals_only_and_never_among_the_results(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    for item in progress("ab", "Counting"):
        print(item)
    output = capsys.readouterr()
    assert (output.out, "Counting" in output.err) == ("a\nb\n", is_terminal)
