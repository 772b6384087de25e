from hydrofix.service.alarms import Alarms
from tests.support.watch import EPOCH_NS, estimate

INSIDE = {"zones": ["near"]}


def test_only_a_reliable_source_raises_an_alarm_and_then_doubts_do_not_lower_it():
    alarms = Alarms()
    assert alarms.record(estimate(0, reliable=False, **INSIDE), 1) == []
    assert alarms.raised() == {}
    assert alarms.record(estimate(1, **INSIDE), 1) == ["near"]
    assert not any(alarms.record(estimate(seq, reliable=seq > 40, **INSIDE), 1) for seq in range(2, 50))
    assert alarms.raised() == {"near": EPOCH_NS + 3 * 10**9}
    assert alarms.record(estimate(50, track_id=2, **INSIDE), 1) == ["near"]


def test_an_alarm_outlasts_missed_windows_and_ends_by_either_clock():
    now_s = 0
    alarms = Alarms(lambda: now_s)
    alarms.record(estimate(0, **INSIDE), 1)
    raised = [bool(alarms.record(estimate(seq, range_m=None), 1) or alarms.raised()) for seq in range(1, 14)]
    assert raised == [True] * 10 + [False] * 3
    alarms.record(estimate(20, kind="event", **INSIDE), None)
    now_s = 59
    assert alarms.raised()
    now_s = 61
    assert not alarms.raised()


def test_an_event_that_is_told_late_does_not_end_the_alarm_of_a_window():
    alarms = Alarms()
    assert alarms.record(estimate(100, **INSIDE), 1) == ["near"]
    alarms.record(estimate(101, 70, kind="event", track_id=2), 1)
    assert alarms.raised()
    assert alarms.record(estimate(102, **INSIDE), 1) == []
