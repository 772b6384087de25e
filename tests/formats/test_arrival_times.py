import pytest

from hydrofix import InputError, load_site
from hydrofix.formats import wire
from hydrofix.formats.arrival_times import read_arrivals
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import Arrivals
from tests.support.events import FILES

NOON_NS = 1_706_702_400 * 10**9


def read(tmp_path, text):
    (tmp_path / "arrivals.csv").write_text(text)
    return [(each.channels, each.times_ns) for each in read_arrivals(tmp_path / "arrivals.csv", 4)]


@pytest.mark.parametrize(
    "text",
    [
        "event,channel,time\nb,0,2024-01-31T12:00:05Z\na,3,2024-01-31T12:00:00.123456789Z\na,1,2024-01-31T12:00:00Z",
        "Time (s);SNR;Channel;Event\n1706702400;9;1;7\n1706702400,123456789;9;3;7\n;;2;7\n1706702405;9;0;8\n",
        "Tag 7\n\nevent\tchannel\ttime\n1\t1\t2024-01-31 13:00:00+01:00\n# a note\n"
        "1\t3\t2024-01-31 12:00:00.123456789\n"
        "2\t0\t2024-01-31 12:00:05 UTC",
    ],
)
def test_events_come_in_order_and_to_the_nanosecond(tmp_path, text):
    assert read(tmp_path, text) == [
        ((1, 3), (NOON_NS, NOON_NS + 123_456_789)),
        ((0,), (NOON_NS + 5 * 10**9,)),
    ]


@pytest.mark.parametrize(
    ("rows", "text"),
    [
        ("1,4,0.5", "line 2: '4' is not one of the site's channels"),
        ("1,0,01/02/2024 12:00", "line 2: '01/02/2024 12:00' is not a time"),
        ("1,0,inf", "is not a time"),
        ("1,0,0,5", "4 values where there should be 3"),
        (",0,1", "names no event"),
        ("#REF!,0,1", "names no event"),
        ("", "no arrival times"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, text):
    with pytest.raises(InputError, match=text):
        read(tmp_path, f"event,channel,time\n{rows}")


def test_arrivals_on_the_wire():
    sent = Arrivals(sender="tags", seq=3, channels=(2, 0), times_ns=(NOON_NS, NOON_NS + 1))
    assert vars(wire.unpack(wire.pack(sent))) == vars(sent)
    with pytest.raises(RefusedError, match="for each channel"):
        wire.unpack(wire.pack(Arrivals(sender="tags", seq=3, channels=(2, 0), times_ns=(1,))))


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("duration_s = 0.01", "", "give both band_hz and duration_s"),
        ("[36000, 39000]", "[37480, 37520]", "100 Hz wide or more"),
        ("period_s = 1.0", "period_s = 0.015", "at least twice duration_s"),
        ("# recorders", "groups = [[0, 1, 2], [2, 3, 4, 5]]\n#", "channel 2 is in two groups"),
        ("# recorders", "groups = [[0, 1, 2], [3, 4]]\n#", "channel 5 is in no group"),
        ("# recorders", "groups = [[0, 1, 2], [3, 4, 5, 6]]\n#", "no channel 6"),
    ],
)
def test_a_mistake_in_the_site_is_named(tmp_path, old, new, text):
    (tmp_path / "site.toml").write_text(FILES["shallow"].read_text().replace(old, new))
    with pytest.raises(InputError, match=text):
        load_site(tmp_path / "site.toml")
