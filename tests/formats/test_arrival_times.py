import pytest

from hydrofix import InputError
from hydrofix.formats.arrival_times import read_arrivals
from tests.support.damage import assert_finite_or_refused

NOON_NS = 1_706_702_400 * 10**9


@pytest.mark.parametrize(
    "text",
    [
        "event,channel,time\nb,0,2024-01-31T12:00:05Z\na,3,2024-01-31T12:00:00.123456789Z\na,1,2024-01-31T12:00:00Z",
        "Time (s);SNR;Channel;Event\n1706702400;9;1;7\n1706702400,123456789;9;3;7\n;;2;7\n1706702405;9;0;8\n",
        "Tag 7\n\nevent\tchannel\ttime\n1\t1\t2024-01-31 13:00:00+01:00\n# a note\n"
        "1\t3\t2024-01-31 12:00:00.123456789\n"
        "2\t0\t2024-01-31 12:00:05 UTC",
        'event, ch, time_s\n"a\nb",1,1706702400\n'
        '"a\nb",3,"1,706,702,400.123456789"\nc,0,1706702405\nTotal,4,',
        "# event channel time (s)\na 1 1706702400\na 3 1706702400.123456789\nb 0 1706702405",
    ],
)
def test_events_come_in_order_and_to_the_nanosecond(saved, text):
    assert [(each.channels, each.times_ns) for each in read_arrivals(saved(text), 4)] == [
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
        ("a,R1,2024-01-31T12:00:00.1Z", "line 2: 'R1' is not one of the site's channels"),
        ('1,0,"1,500"', "could mark decimals or thousands"),
        ("1,0,1.7067E+09\n1,1,1.7067E+09", "only by whole seconds"),
        ("1,0,2024-01-31 12:00:00\n1,1,2024-01-31 12:00:01", "only by whole seconds"),
        ("", "no arrival times"),
    ],
)
def test_a_bad_row_is_named(saved, rows, text):
    with pytest.raises(InputError, match=text):
        read_arrivals(saved(f"event,channel,time\n{rows}"), 4)


@pytest.mark.parametrize("heading", ["time (ms)", "time_us", "Time (local)", "Time (UTC+2)"])
def test_a_time_in_another_unit_or_zone_is_refused(saved, heading):
    with pytest.raises(InputError, match="may not be in seconds or UTC"):
        read_arrivals(saved(f"event,channel,{heading}\n1,0,0.5"), 4)


def test_any_bytes_give_times_or_are_refused(tmp_path):
    sample = "event,channel,time\na,0,1.25\na,1,1970-01-01T00:00:01.5Z\n"
    assert_finite_or_refused(lambda path: read_arrivals(path, 4)[0].times_ns, sample, tmp_path / "table")
